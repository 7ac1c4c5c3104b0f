import { Config, Cp0 } from '../cp0.js';
import { isCached, physicalWord } from '../segments.js';
import type { BusUnit } from './bus-unit.js';
import type { TimingContext } from './context.js';
import { InstructionCache } from './instruction-cache.js';
import type { Model } from './model.js';
import { Field, type ModelState } from './state.js';

export const enum Mapping {
  /** No segment's mapping is odd. */
  Uncached = 1,
}

/** Answers questions about a fetch, without making it. */
export class FetchUnit {
  readonly cache: InstructionCache;

  constructor(
    private readonly context: TimingContext,
    private readonly state: ModelState,
    private readonly model: Model,
    private readonly bus: BusUnit,
  ) {
    this.cache = new InstructionCache(state);
  }

  /** What to XOR into an address on the page of `pc` to get the physical one, or `Mapping.Uncached`. */
  mappingOf(pc: number): number {
    return this.usesCache(pc) ? physicalWord(pc) ^ pc : Mapping.Uncached;
  }

  /** The place in the cache that a fetch would hit, or -1. */
  lookUp(pc: number): number {
    return this.usesCache(pc) ? this.cache.find(physicalWord(pc)) : -1;
  }

  /** Whether the fetch would start a refill that runs into a bus error. */
  refillFails(pc: number): boolean {
    const bytes = this.model.instructionRefillBytes(0);
    return this.bus.reach(pc & -bytes, bytes) < bytes && this.usesCache(pc) && this.lookUp(pc) < 0;
  }

  reset(): void {
    this.cache.reset();
    this.state.set(Field.BurstLastAt, 0);
  }

  private usesCache(pc: number): boolean {
    return (this.context.cpu.cp0[Cp0.Config] & Config.ICE) !== 0 && isCached(pc);
  }
}
