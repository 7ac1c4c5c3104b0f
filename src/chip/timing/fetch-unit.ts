import type { Core } from '../core.js';
import { Config, Cp0 } from '../cp0.js';
import { isCached, physicalWord } from '../segments.js';
import { type BusUnit, MISS_CYCLES } from './bus-unit.js';
import { InstructionCache } from './instruction-cache.js';
import { type Pipeline, Stall } from './pipeline.js';

export interface FetchUnitState {
  /** The address that follows the last fetch. Any other means that there has been a jump. */
  sequentialPc: number;
  /** The last refill: its first address, when its first and last words can issue, and the cycles between words. */
  burstPc: number;
  burstFirstAt: number;
  burstLastAt: number;
  burstPace: number;
}

/** No segment's offset is odd. */
export const UNCACHED: number = 1;

/** Instruction fetch through the cache. */
export class FetchUnit implements FetchUnitState {
  readonly cache: InstructionCache = new InstructionCache();
  sequentialPc: number = 0;
  burstPc: number = 0;
  burstFirstAt: number = 0;
  burstLastAt: number = 0;
  burstPace: number = 0;
  readonly #core: Core;
  readonly #bus: BusUnit;
  readonly #pipeline: Pipeline;

  constructor(core: Core, bus: BusUnit, pipeline: Pipeline) {
    this.#core = core;
    this.#bus = bus;
    this.#pipeline = pipeline;
  }

  /** What to add to an address on the page of `pc` to get the physical one, or `UNCACHED`. */
  physicalOffset(pc: number): number {
    return this.usesCache(pc) ? (physicalWord(pc) - pc) | 0 : UNCACHED;
  }

  /** The place in the cache that a fetch would hit, or -1. */
  lookUp(pc: number): number {
    return this.usesCache(pc) ? this.cache.find(physicalWord(pc)) : -1;
  }

  /** Whether the fetch would start a refill that runs into a bus error. */
  refillFails(pc: number): boolean {
    const bytes = this.refillBytes();
    return this.usesCache(pc) && this.lookUp(pc) < 0 && this.#core.reachableBytes(pc & -bytes, bytes) < bytes;
  }

  /** Waits until the instruction at `pc` has been fetched. */
  fetch(pc: number): void {
    const { cpu, memory } = this.#core;
    if (cpu.cycles < this.burstLastAt) this.awaitBurst(pc);
    this.sequentialPc = (pc + 4) | 0;
    const paddr = physicalWord(pc);
    if (!this.usesCache(pc)) {
      const cycles = this.#bus.firstWordCycles(paddr, memory.indexOf(pc));
      this.#pipeline.waitUntil(this.#bus.claim(cpu.cycles, paddr, 4, true, cycles) + cycles + MISS_CYCLES, Stall.Fetch);
    } else if (this.cache.find(paddr) >= 0) this.cache.hits++;
    else this.refill(pc);
  }

  reset(): void {
    this.cache.reset();
    this.burstLastAt = 0;
  }

  private usesCache(pc: number): boolean {
    return (this.#core.cpu.cp0[Cp0.Config] & Config.ICE) !== 0 && isCached(pc);
  }

  /** Config.IRSize. */
  private refillBytes(): number {
    return 16 << ((this.#core.cpu.cp0[Cp0.Config] >> 2) & 3);
  }

  /** Straight-line code takes each word as it arrives. After a jump, the fetch waits for the whole burst (7.3). */
  private awaitBurst(pc: number): void {
    const arrival = this.burstFirstAt + ((pc - this.burstPc) >> 2) * this.burstPace;
    const streams = pc === this.sequentialPc && arrival <= this.burstLastAt;
    this.#pipeline.waitUntil(streams ? arrival : this.burstLastAt, Stall.Fetch);
  }

  private refill(pc: number): void {
    const core = this.#core;
    const bus = this.#bus;
    const size = this.refillBytes();
    const first = pc & -size;
    const paddr = physicalWord(first);
    const index = core.memory.indexOf(first);
    const reached = core.reachableBytes(first, size);
    const latency = bus.firstWordCycles(paddr, index);
    this.burstPace = bus.nextWordCycles(index);
    const rest = this.burstPace * (Math.min(reached, size - 4) >> 2);
    this.burstPc = first;
    this.burstFirstAt = bus.claim(core.cpu.cycles, paddr, size, false, latency + rest) + latency + MISS_CYCLES;
    this.burstLastAt = this.burstFirstAt + rest;
    for (let at = 0; at < (reached & -16); at += 4) this.cache.fill(paddr + at, core.readWord(first + at, -1));
    this.cache.misses++;
    this.sequentialPc = pc;
    this.awaitBurst(pc);
    this.sequentialPc = (pc + 4) | 0;
  }
}
