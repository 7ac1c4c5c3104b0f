import { Layout, type Memory } from './memory.js';

const COUNTER_BYTES: number = 8;
/** More than one module of translated code can use. */
const SPARE_COUNTERS: number = 60_000;

/** How often each word of memory has been run as an instruction, and how often each branch was taken. */
export class ExecutionCounts {
  /** Indexed like `Memory.words`. What translated code has run is only here after `collect`. */
  readonly counts: Float64Array;
  /** The same for branches that were taken. */
  readonly taken: Float64Array;
  private readonly counters: BigUint64Array;
  /** The straight runs of instructions that translated code counts, by the number of their counter. */
  private runs: { readonly pc: number; readonly length: number; readonly totals: Float64Array }[] = [];
  private attemptedAt: number = -1;
  private attemptedPc: number = 0;

  constructor(private readonly memory: Memory) {
    this.counts = new Float64Array(memory.flags.length);
    this.taken = new Float64Array(memory.flags.length);
    const size = (Layout.Descriptions - Layout.Counters) / COUNTER_BYTES;
    this.counters = new BigUint64Array(memory.arena.buffer, Layout.Counters, size);
  }

  /** When this is true, translated code must be dropped and the counters released. */
  get full(): boolean {
    return this.runs.length + SPARE_COUNTERS > this.counters.length;
  }

  /** The arena offset of a new 64-bit counter for a run. */
  counterFor(pc: number, length: number): number {
    return this.newCounter(pc, length, this.counts);
  }

  /** The same for the times that a branch is taken. */
  takenCounterFor(pc: number): number {
    return this.newCounter(pc, 1, this.taken);
  }

  add(pc: number, length: number, times: number, totals: Float64Array = this.counts): void {
    for (let n = 0; n < length; n++) totals[this.memory.indexOf(pc + 4 * n)] += times;
  }

  /** For an instruction that may trap or stop. Tried again at the same count, it still counts once. */
  attempt(pc: number, instructions: number): void {
    if (instructions !== this.attemptedAt || pc !== this.attemptedPc) this.add(pc, 1, 1);
    this.attemptedAt = instructions;
    this.attemptedPc = pc;
  }

  collect(): void {
    for (const [n, { pc, length, totals }] of this.runs.entries()) {
      if (this.counters[n] !== 0n) this.add(pc, length, Number(this.counters[n]), totals);
    }
    this.counters.fill(0n, 0, this.runs.length);
  }

  releaseCounters(): void {
    this.collect();
    this.runs = [];
  }

  private newCounter(pc: number, length: number, totals: Float64Array): number {
    return Layout.Counters + COUNTER_BYTES * (this.runs.push({ pc, length, totals }) - 1);
  }
}
