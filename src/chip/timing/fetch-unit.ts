import { Config, Cp0 } from '../cp0.js';
import { isCached, physicalWord } from '../segments.js';
import { BusCycle, type BusUnit } from './bus-unit.js';
import type { TimingContext } from './context.js';
import { InstructionCache } from './instruction-cache.js';
import { type Pipeline, Stall } from './pipeline.js';

export const enum Mapping {
  /** No segment's mapping is odd. */
  Uncached = 1,
}

/** Instruction fetch through the cache. */
export class FetchUnit {
  readonly cache: InstructionCache;
  /** The last refill: the address that streams from it next, when that and its last word can issue, and their pace. */
  streamPc: number = 0;
  streamAt: number = 0;
  burstLastAt: number = 0;
  burstPace: number = 0;
  readonly #context: TimingContext;
  readonly #bus: BusUnit;
  readonly #pipeline: Pipeline;

  constructor(context: TimingContext, bus: BusUnit, pipeline: Pipeline) {
    this.cache = new InstructionCache(context.memory.arena.buffer);
    this.#context = context;
    this.#bus = bus;
    this.#pipeline = pipeline;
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
    const bytes = this.refillBytes();
    return this.#bus.reach(pc & -bytes, bytes) < bytes && this.usesCache(pc) && this.lookUp(pc) < 0;
  }

  /** Waits until the instruction at `pc` has been fetched. */
  fetch(pc: number): void {
    if (this.#context.cpu.cycles < this.burstLastAt) this.awaitBurst(pc);
    if (this.lookUp(pc) >= 0) this.cache.hits++;
    else this.miss(pc);
  }

  reset(): void {
    this.cache.reset();
    this.burstLastAt = 0;
  }

  private usesCache(pc: number): boolean {
    return (this.#context.cpu.cp0[Cp0.Config] & Config.ICE) !== 0 && isCached(pc);
  }

  /** Config.IRSize. */
  private refillBytes(): number {
    return 16 << ((this.#context.cpu.cp0[Cp0.Config] >> 2) & 3);
  }

  /** Straight-line code takes each word as it arrives. After a jump, the fetch waits for the whole burst (7.3). */
  private awaitBurst(pc: number): void {
    this.#pipeline.waitUntil(pc === this.streamPc ? this.streamAt : this.burstLastAt, Stall.Fetch);
    this.streamPc = (pc + 4) | 0;
    this.streamAt += this.burstPace;
  }

  private readonly miss = (pc: number): void => {
    const context = this.#context;
    const bus = this.#bus;
    const cached = this.usesCache(pc);
    const size = cached ? this.refillBytes() : 4;
    const first = pc & -size;
    const paddr = physicalWord(first);
    const index = context.memory.indexOf(first);
    const reached = bus.reach(first, size);
    const pace = bus.nextWordCycles(index);
    const rest = pace * (Math.min(reached, size - 4) >> 2);
    bus.claim(paddr, size, !cached, bus.firstWordCycles(paddr, index) + rest);
    this.burstPace = pace;
    this.burstLastAt = bus.readEndsAt + BusCycle.MissExtra;
    this.streamPc = pc;
    this.streamAt = this.burstLastAt - Math.max(0, rest - pace * ((pc - first) >> 2));
    this.awaitBurst(pc);
    if (!cached) return;
    this.cache.misses++;
    const plain = bus.isPlain(first);
    for (let at = 0; at < (reached & -16); at += 16) {
      if (plain) this.cache.fill(paddr + at, context.memory.words, index + (at >> 2));
      else this.cache.fill(paddr + at, this.readLine(first + at), 0);
    }
  };

  private readLine(vaddr: number): Int32Array {
    return Int32Array.from([0, 4, 8, 12], (at) => this.#context.decoder.readWord(vaddr + at, -1));
  }
}
