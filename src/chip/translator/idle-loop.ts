import type { Core } from '../core.js';
import type { Interpreter } from '../interpreter.js';
import { Bcond, Funct, Op, Reg } from '../opcodes.js';
import { toPhysical } from '../segments.js';

const LONGEST_LOOP: number = 48;
const REGISTERS: number = 32;
/** A place is a register, or one of a few words of memory. */
const PLACES: number = REGISTERS + 8;
/** The origin of a value that depends only on pinned places. Register 0 serves, since it never changes. */
const CONSTANT: number = 0;

/**
 * Skips the turns of a loop that only waits for an interrupt, as `b .` does, or that only counts while it waits.
 *
 * It runs one real turn, and follows where each value comes from. A value is either the one that its `origin` had at
 * the start plus a constant, or is worked out from `pinned` places, as every address and every branch's operand is.
 * If no pinned place has changed, the next turn takes the same path. If every place has also changed by as much as
 * its origin, so it will in each later turn, and any number of them is one multiplication.
 * A device's register counts as a constant for as long as the bus says that it is steady.
 */
export class IdleLoop {
  /** The addresses of the loop that was last skipped. */
  private readonly known: Int32Array = new Int32Array(LONGEST_LOOP);
  private knownLength: number = 0;
  private readonly path: Int32Array = new Int32Array(LONGEST_LOOP);
  private readonly before: Int32Array = new Int32Array(PLACES);
  private readonly changes: Int32Array = new Int32Array(PLACES);
  private readonly origins: Uint8Array = new Uint8Array(PLACES);
  private readonly pinned: Uint8Array = new Uint8Array(PLACES);
  /** For each place, its index in `Memory.words`, where the registers are too. */
  private readonly indexes: Int32Array = Int32Array.from({ length: PLACES }, (_, n) => n);
  private places: number = REGISTERS;
  /** The instruction count at which a device that the loop reads may change, and where it was last read. */
  private steadyUntil: number = 0;
  private polledAt: number = -1;

  constructor(
    private readonly core: Core,
    private readonly interpreter: Interpreter,
  ) {}

  holds(pc: number): boolean {
    for (let n = 0; n < this.knownLength; n++) if (this.known[n] === pc) return true;
    return false;
  }

  /** Runs a few instructions, and then as many whole turns as fit before `Core.limit`. Returns how many it skipped. */
  skip(): number {
    const { cpu, memory, limit } = this.core;
    const { changes, indexes } = this;
    const length = limit - cpu.instructions > 4 * LONGEST_LOOP ? this.runTurn() : 0;
    if (length === 0 || !this.isSteady()) return 0;
    const turns = Math.floor((Math.min(this.core.limit, this.steadyUntil) - cpu.instructions) / length);
    if (turns <= 0) return 0;
    for (let place = 1; place < this.places; place++) {
      if (changes[place] === 0) continue;
      const value = (memory.words[indexes[place]] + Math.imul(changes[place], turns)) | 0;
      if (place < REGISTERS) cpu.regs[place] = value;
      else memory.write(indexes[place], value, -1);
    }
    for (let n = 0; n < length; n++) this.known[n] = this.path[n];
    this.knownLength = length;
    cpu.instructions += turns * length;
    return turns * length;
  }

  /** Returns the length of the turn, or 0 if the PC does not come back by plain instructions. */
  private runTurn(): number {
    const { cpu, memory, intercepts } = this.core;
    this.places = REGISTERS;
    this.steadyUntil = Number.POSITIVE_INFINITY;
    this.polledAt = -1;
    for (let place = 0; place < REGISTERS; place++) this.begin(place);
    for (let length = 0; length < LONGEST_LOOP; ) {
      const { pc } = cpu;
      this.path[length++] = pc;
      const index = memory.indexOf(pc);
      if (index === 0 || intercepts.has(pc) || !this.follow(memory.words[index])) return 0;
      if (!this.interpreter.advance(1) && !this.hasPolled()) return 0;
      if (cpu.pc === this.path[0] && !cpu.inDelaySlot) return length;
    }
    return 0;
  }

  private isSteady(): boolean {
    const { before, changes, origins, pinned, indexes, places } = this;
    const { words } = this.core.memory;
    for (let place = 0; place < places; place++) changes[place] = words[indexes[place]] - before[place];
    for (let place = 0; place < places; place++) {
      if (changes[place] !== changes[origins[place]] || (pinned[place] && changes[place] !== 0)) return false;
    }
    return true;
  }

  private begin(place: number): void {
    this.before[place] = this.core.memory.words[this.indexes[place]];
    this.origins[place] = place;
    this.pinned[place] = 0;
  }

  /** Notes what the instruction is about to do. False if it is of a kind that an idle loop does not have. */
  private follow(word: number): boolean {
    const op: Op = word >>> 26;
    const [rs, rt] = [(word >> 21) & 31, (word >> 16) & 31];
    if (op === Op.SPECIAL) return this.followSpecial(word & 63, rs, rt, (word >> 11) & 31);
    if (op >= Op.LB) return this.followAccess(op, rs, rt, (word << 16) >> 16);
    if (op === Op.ADDIU) return this.copy(rt, rs);
    if (op >= Op.ADDI && op <= Op.LUI) return this.compute(rt, rs, CONSTANT);
    if (op === Op.J || op === Op.JAL) return this.compute(op === Op.JAL ? Reg.ra : 0, CONSTANT, CONSTANT);
    if (op === Op.BCOND)
      return (rt & Bcond.Unassigned) === 0 && this.compute(rt & Bcond.Link ? Reg.ra : 0, rs, CONSTANT);
    return (op & ~0x13) === Op.BEQ && this.compute(0, rs, rt);
  }

  private followSpecial(funct: Funct, rs: number, rt: number, rd: number): boolean {
    if ((funct === Funct.ADDU || funct === Funct.OR) && rt === 0) return this.copy(rd, rs);
    if (funct === Funct.JR || funct === Funct.SYNC) return this.compute(0, rs, CONSTANT);
    return (funct <= Funct.JALR || funct >= Funct.ADD) && this.compute(rd, rs, rt);
  }

  private followAccess(op: Op, base: number, rt: number, offset: number): boolean {
    const { cpu, memory } = this.core;
    const vaddr = (cpu.regs[base] + offset) | 0;
    const index = memory.indexOf(vaddr);
    if (index === 0) return op <= Op.LHU && op !== Op.LWL && this.followPoll(vaddr, base, rt);
    let place = REGISTERS;
    while (place < this.places && this.indexes[place] !== index) place++;
    if (place === PLACES) return false;
    if (place === this.places) {
      this.indexes[this.places++] = index;
      this.begin(place);
    }
    this.compute(0, base, CONSTANT);
    if (op === Op.LW) return this.copy(rt, place);
    if (op === Op.SW) return this.copy(place, rt);
    return op < Op.SB ? this.compute(rt, place, CONSTANT) : this.compute(place, place, rt);
  }

  private followPoll(vaddr: number, base: number, rt: number): boolean {
    const { cpu, decoder, watchesDevices } = this.core;
    const clocks = watchesDevices ? 0 : (decoder.bus.steadyFor?.(toPhysical(vaddr & ~3)) ?? 0);
    this.steadyUntil = Math.min(this.steadyUntil, cpu.instructions + Math.floor(clocks / cpu.clockDivider));
    this.polledAt = cpu.instructions;
    return clocks > 0 && this.compute(rt, base, CONSTANT);
  }

  /** Whether the last instruction was a load from a steady register, and nothing else came of it. */
  private hasPolled(): boolean {
    const { cpu, exceptionAt, limit } = this.core;
    return this.polledAt === cpu.instructions - 1 && exceptionAt !== this.polledAt && limit > cpu.instructions;
  }

  private copy(to: number, from: number): true {
    if (to !== 0) this.origins[to] = this.origins[from];
    return true;
  }

  private compute(to: number, left: number, right: number): true {
    this.pinned[this.origins[left]] = this.pinned[this.origins[right]] = 1;
    return this.copy(to, CONSTANT);
  }
}
