import type { Cpu } from '../cpu.js';
import { Field, type ModelState } from './state.js';

export const enum Stall {
  Fetch,
  LoadUse,
  LoadMiss,
  WriteBuffer,
  Multiply,
  Divide,
  NullifiedSlot,
  Exception,
}

/** Indexed by `Stall`. */
export const STALL_NAMES: readonly string[] = [
  'fetch',
  'load-use',
  'load-miss',
  'write-buffer',
  'multiply',
  'divide',
  'nullified-slot',
  'exception',
];

/** Cycles from an instruction's issue. */
export const enum Latency {
  /** To that of one that uses what it loads from the cache, or multiplies. */
  Result = 2,
  Divide = 35,
  Handler = 3,
}

/** The pipeline's state, between the instructions that `rules/interlocks.ts` times. */
export class Pipeline {
  constructor(
    private readonly cpu: Cpu,
    private readonly state: ModelState,
  ) {
    state.set(Field.LateCause, Stall.LoadUse);
  }

  /** The cycles lost so far, by `Stall`. */
  get stalls(): number[] {
    return STALL_NAMES.map((_, cause) => this.state.get(Field.Stalls + cause));
  }

  /** The divider pauses with the core. */
  sleep(cycles: number): void {
    const until = this.state.get(Field.DivideUntil);
    if (until > this.cpu.cycles) this.state.set(Field.DivideUntil, until + cycles);
  }

  reset(): void {
    for (const time of [Field.LateUntil, Field.LoadUntil, Field.RefillUntil, Field.DivideUntil])
      this.state.set(time, 0);
  }
}
