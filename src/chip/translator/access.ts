import type { Core } from '../core.js';
import { Flag, Layout, Page } from '../memory.js';
import { Op } from '../opcodes.js';
import { Apu } from '../protection-unit.js';
import { KSEG0, KSEG1 } from '../segments.js';
import { W } from '../wasm/encoding.js';
import { type Access, accessOf, anchorOf, type Destination, type Group, groupAccesses } from './access-groups.js';
import type { Instruction } from './decode.js';
import type { ExecutionProfile } from './execution-profile.js';
import type { Mode } from './mode.js';
import type { TimedWriter } from './timed/timed-writer.js';
import { Local, type Writer } from './writer.js';

const OPERATIONS: Readonly<Record<number, W>> = {
  [Op.LB]: W.Load8S,
  [Op.LBU]: W.Load8U,
  [Op.LH]: W.Load16S,
  [Op.LHU]: W.Load16U,
  [Op.LW]: W.Load,
  [Op.SB]: W.Store8,
  [Op.SH]: W.Store16,
  [Op.SW]: W.Store,
};

/** An access's address in the arena is `local` + `delta` + `start`, where `start` is a multiple of 4. */
interface Location {
  readonly local: number;
  readonly delta: number;
  readonly start: number;
}

/** Writes loads and stores. Whatever is not a plain access to memory leaves for the interpreter. */
export class AccessWriter {
  private groups: Map<Instruction, Group> = new Map();
  private readonly flags: number;

  constructor(
    private readonly out: Writer,
    core: Core,
    private readonly mode: Mode,
    private readonly profile: ExecutionProfile,
    private readonly timed: TimedWriter | undefined,
  ) {
    this.flags = core.memory.flags.byteOffset;
  }

  /** Names the instructions that come next, all of which run unless one leaves. */
  expect(run: readonly Instruction[]): void {
    this.groups = groupAccesses(run, (access) => this.destinationOf(access));
  }

  write(instruction: Instruction): void {
    const access = accessOf(instruction);
    const group = this.groups.get(instruction) as Group;
    this.checkProtection(access);
    const location = this.locate(access, group);
    if (OPERATIONS[access.op] === undefined) this.movePart(access, location);
    else this.move(access, location);
  }

  private locate(access: Access, group: Group): Location {
    const { destination } = group;
    if (!this.timed) return destination ? this.inWindow(access, group, destination) : this.byPageTable(access);
    this.timed.access(access, this.mode);
    return { local: Local.Address, delta: 0, start: 0 };
  }

  private destinationOf({ instruction, base }: Access): Destination | undefined {
    const guess = this.profile.guessAccess(instruction.pc, base);
    return guess.kind === 'window' && !(this.mode.user && guess.window.vaddr >= KSEG0) ? guess : undefined;
  }

  private pushAddress({ base, offset }: Access): void {
    this.out.read(base).apply(W.Add, offset);
  }

  private checkProtection(access: Access): void {
    const { code } = this.out;
    const channels = access.store ? this.mode.storeChannels : this.mode.loadChannels;
    if (channels === 0) return;
    for (const channel of [0, 1].filter((n) => channels & (1 << n))) {
      const registers = Layout.Protection + 4 * channel * Apu.ChannelStride;
      this.pushAddress(access);
      code.loadFrom(registers + 4 * Apu.BAddr).op(W.Xor);
      code.loadFrom(registers + 4 * Apu.BMsk).op(W.And);
      code.op(W.Eqz);
    }
    if (channels === 3) code.op(this.mode.exclusive ? W.Xor : W.Or);
    this.out.guard();
  }

  /** The first member checks the whole group. Rotating makes one comparison test both range and alignment. */
  private inWindow(access: Access, group: Group, { window, aliased }: Destination): Location {
    const { out } = this;
    const { members } = group;
    const { alignment, offset: anchor } = anchorOf(group);
    const lowest = Math.min(...members.map(({ offset }) => offset));
    const low = anchor - Math.ceil((anchor - lowest) / alignment) * alignment;
    const local = Local.Bases + access.base;
    if (members[0].instruction === access.instruction) {
      const span = Math.max(...members.map((member) => member.offset + member.alignment)) - low;
      const shift = Math.log2(alignment);
      if (aliased) {
        out.read(access.base).apply(W.Add, low);
        out.code.apply(W.And, ~(KSEG0 ^ KSEG1)).apply(W.Sub, window.vaddr);
      } else out.read(access.base).apply(W.Add, (low - window.vaddr) | 0);
      out.code.tee(local).apply(W.Rotr, shift).tee(Local.Temp);
      out.code.apply(W.GeU, Math.max(0, ((window.size - span) >> shift) + 1));
      out.guard(access.instruction.pc, this.profile.guessAt(access.instruction.pc));
      if (alignment === 4) this.checkWordFlags(members, low, window.offset);
    }
    const location = { local, delta: access.offset - low, start: window.offset };
    if (alignment < 4) this.checkFlag(access, location);
    return location;
  }

  /** Tests the flags of up to four words at once. `Local.Temp` holds the number of the word at `low`. */
  private checkWordFlags(members: readonly Access[], low: number, start: number): void {
    const { code } = this.out;
    const tested = members.filter(({ store }) => store || this.mode.watchesReads);
    const first = Math.min(...tested.map(({ offset }) => (offset - low) >> 2));
    const quads = new Map<number, { mask: number; wanted: number }>();
    for (const { offset, store } of tested) {
      const word = ((offset - low) >> 2) - first;
      const { mask, wanted } = quads.get(word >> 2) ?? { mask: 0, wanted: 0 };
      quads.set(word >> 2, {
        mask: mask | ((store ? 0xff : Flag.ReadWatched) << (8 * word)),
        wanted: wanted | ((store ? Flag.Open : 0) << (8 * word)),
      });
    }
    for (const [n, [quad, { mask, wanted }]] of [...quads].entries()) {
      code.get(Local.Temp).memory(mask >>> 8 === 0 ? W.Load8U : W.Load, this.flags + start / 4 + first + 4 * quad);
      if (mask !== 0xff && mask !== -1) code.apply(W.And, mask);
      code.apply(W.Xor, wanted);
      if (n > 0) code.op(W.Or);
    }
    if (quads.size > 0) this.out.guard();
  }

  private checkFlag({ store }: Access, { local, delta, start }: Location): void {
    const { code } = this.out;
    if (!store && !this.mode.watchesReads) return;
    code.get(local).apply(W.Add, delta).apply(W.ShrU, 2);
    code.memory(W.Load8U, this.flags + start / 4);
    if (store) code.apply(W.Xor, Flag.Open);
    else code.apply(W.And, Flag.ReadWatched);
    this.out.guard();
  }

  private byPageTable(access: Access): Location {
    const { code } = this.out;
    const forbidden = (access.alignment - 1) | (this.mode.user ? 1 << 31 : 0);
    this.pushAddress(access);
    code.tee(Local.Address).apply(W.ShrU, Page.Shift).apply(W.Shl, 2).memory(W.Load, Layout.PageTable);
    code.tee(Local.Temp).op(W.Eqz);
    if (forbidden !== 0) code.get(Local.Address).apply(W.And, forbidden).op(W.Or);
    this.out.guard();
    code.get(Local.Address).apply(W.And, Page.Mask).get(Local.Temp).op(W.Add).set(Local.Address);
    const location = { local: Local.Address, delta: 0, start: 0 };
    this.checkFlag(access, location);
    return location;
  }

  private move({ instruction, op, alignment, store }: Access, { local, delta, start }: Location): void {
    const { out } = this;
    const rt = (instruction.word >> 16) & 31;
    const swizzle = this.mode.byteSwizzle & -alignment;
    out.code.get(local);
    if (swizzle !== 0) out.code.apply(W.Add, delta & 3).apply(W.Xor, swizzle);
    if (store) out.read(rt);
    out.code.memory(OPERATIONS[op], start + (swizzle === 0 ? delta : delta & ~3));
    if (!store) out.write(rt);
  }

  /** LWL, LWR, SWL and SWR. Each shifts its source, and keeps the part of its destination that the shift empties. */
  private movePart({ instruction, op, store }: Access, { local, delta, start }: Location): void {
    const { out } = this;
    const { code } = out;
    const rt = (instruction.word >> 16) & 31;
    const left = op === Op.LWL || op === Op.SWL;
    const shift = left === store ? W.ShrU : W.Shl;
    const pushWord = (): unknown => code.get(Local.Address).memory(W.Load, start);
    code.get(local).apply(W.Add, delta).tee(Local.Address);
    code.apply(W.Xor, this.mode.byteSwizzle ^ (left ? 3 : 0));
    code.apply(W.Shl, 3).set(Local.Temp);
    code.get(Local.Address).apply(W.And, ~3).set(Local.Address);
    if (store) code.get(Local.Address);
    store ? out.read(rt) : pushWord();
    code.get(Local.Temp).op(shift);
    store ? pushWord() : out.read(rt);
    code.const(-1).get(Local.Temp).op(shift).apply(W.Xor, -1).op(W.And).op(W.Or);
    if (store) code.memory(W.Store, start);
    else out.write(rt);
  }
}
