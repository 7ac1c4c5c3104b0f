import { Pc } from '../chip/cpu.js';
import type { Memory } from '../chip/memory.js';
import type { AddressSpace } from '../machine/address-space.js';
import { withProgram } from '../machine/program-list.js';
import type { Program } from '../program/image.js';
import { covers, unalias } from '../program/segments.js';

const MAX_RANGES: number = 1024;
/** Up to this many bytes may be a few instructions that were typed in. */
const TYPED_BYTES: number = 32;
/** From this many on, bytes in the middle of a program are another program. */
const PATCH_BYTES: number = 4096;

interface Range {
  readonly address: number;
  size: number;
  /** The client read the registers next, as GDB does after `set` and not during `load`. */
  assigned?: boolean;
}

/** What the tracker needs of a machine. */
interface Loaded {
  readonly core: { readonly memory: Memory };
  readonly space: AddressSpace;
  programs: readonly Program[];
}

/**
 * Recognises GDB's `load`, which the protocol does not announce, and adds what it wrote to the machine's programs.
 * A load is a batch of memory writes that leaves the PC at an entry point inside them, and is not a patch.
 * docs/gdb.md states the rule.
 */
export class LoadTracker {
  private ranges: Range[] = [];
  /** The range of the last write, until the client turns to the registers. */
  private latest: Range | undefined;
  /** The PC that the client has written during this stop. */
  private writtenPc: number | undefined;

  constructor(private readonly machine: Loaded) {}

  /** Call it before the memory changes. */
  willWrite(address: number, size: number, pc: number): void {
    // A load writes no byte twice, so this is a patch to one that has ended without a word, or the next load.
    const isRewrite = this.ranges.some((range) => !range.assigned && holds(range, address, size));
    if (isRewrite && this.isEntry(pc) && this.isLoad(pc, false)) this.finish(pc);
    if (this.latest && this.latest.address + this.latest.size === address) this.latest.size += size;
    else if (this.ranges.length < MAX_RANGES) {
      this.latest = { address, size };
      this.ranges.push(this.latest);
    }
  }

  readRegisters(): void {
    if (this.latest && this.latest.size <= TYPED_BYTES) this.latest.assigned = true;
    this.latest = undefined;
  }

  /** GDB reads the registers back after writing one, which says nothing about the memory before that. */
  wroteRegister(): void {
    this.latest = undefined;
  }

  wrotePc(pc: number): void {
    this.end(pc, this.isLoad(pc, true));
    this.writtenPc = pc;
  }

  /** Ends the batch with the PC where it was: GDB does not write one that is right already. */
  finish(pc: number): void {
    this.end(pc, this.isEntry(pc) && this.isLoad(pc, false));
  }

  covers(address: number, size: number): boolean {
    return union(this.ranges).some((range) => holds(range, address, size));
  }

  /** The batch as a program, without the assignments that came before it. */
  program(entry: number): Program {
    const { core, space, programs } = this.machine;
    const first = programs.length === 0 ? 0 : this.ranges.findIndex(({ assigned }) => !assigned);
    const segments = union(this.ranges.slice(Math.max(first, 0)))
      .filter(({ address }) => core.memory.windowAt(address))
      .map(({ address, size }) => ({ address, size, bytes: space.read(address, size) }));
    return { name: 'The loaded program', entry, segments, fromDebugger: true };
  }

  private end(entry: number, isLoad: boolean): void {
    const program = isLoad ? this.program(entry) : undefined;
    this.ranges = [];
    this.latest = this.writtenPc = undefined;
    if (program) this.machine.programs = withProgram(this.machine.programs, program);
  }

  private isEntry(pc: number): boolean {
    const { programs } = this.machine;
    const known = [this.writtenPc, Pc.ResetVector >>> 0, ...programs.map(({ entry }) => entry)];
    return programs.length === 0 || known.includes(pc);
  }

  private isLoad(entry: number, pcWritten: boolean): boolean {
    const { programs } = this.machine;
    if (programs.length === 0) return this.covers(entry, 4);
    const written = union(this.ranges.filter(({ assigned }) => !assigned));
    if (!written.some((range) => holds(range, entry, 4))) return false;
    const home = programs.flatMap(({ segments }) => segments).findLast((segment) => covers([segment], entry));
    if (!home) return true;
    const total = written.reduce((sum, { size }) => sum + size, 0);
    const fromStart = written.find((range) => holds(range, home.address, 1));
    if (!fromStart) return total >= PATCH_BYTES;
    return pcWritten || total > TYPED_BYTES || holds(fromStart, home.address, home.bytes.length);
  }
}

function holds(range: Range, address: number, size: number): boolean {
  const offset = unalias(address) - unalias(range.address);
  return offset >= 0 && offset + size <= range.size;
}

/** The same bytes, as sorted ranges that neither touch nor overlap. */
function union(ranges: readonly Range[]): Range[] {
  const merged: Range[] = [];
  for (const { address, size } of ranges.toSorted((a, b) => a.address - b.address)) {
    const last = merged.at(-1);
    if (last && address <= last.address + last.size) last.size = Math.max(last.size, address + size - last.address);
    else merged.push({ address, size });
  }
  return merged;
}
