import type { Core } from '../core.js';
import { Cache, Config, Cp0 } from '../cp0.js';
import { isCached, isOnChip, physicalWord } from '../segments.js';
import { BUFFER_DEPTH, type BusUnit, MISS_CYCLES } from './bus-unit.js';
import { DataCache } from './data-cache.js';
import type { InstructionCache } from './instruction-cache.js';
import { type Pipeline, Stall } from './pipeline.js';

/** From a load's issue to that of an instruction that uses it, when it hits. */
const LOAD_CYCLES: number = 2;

/** Loads and stores through the cache and the write buffer. `index` is that of the word in memory, or 0. */
export class DataUnit {
  readonly cache: DataCache = new DataCache();

  constructor(
    private readonly core: Core,
    private readonly bus: BusUnit,
    private readonly pipeline: Pipeline,
    private readonly instructionCache: InstructionCache,
  ) {}

  /** The slot of the cache that an access would hit, or -1. */
  lookUp(vaddr: number): number {
    return this.usesCache(vaddr) ? this.cache.find(physicalWord(vaddr)) : -1;
  }

  /** Whether a load would start a refill that runs into a bus error. */
  refillFails(vaddr: number): boolean {
    const bytes = this.refillBytes();
    return this.usesCache(vaddr) && this.lookUp(vaddr) < 0 && this.core.reachableBytes(vaddr & -bytes, bytes) < bytes;
  }

  /** Returns the whole word at once; the pipeline holds back whatever uses `register` too soon. */
  load(vaddr: number, index: number, lanes: number, register: number): number {
    const slot = this.lookUp(vaddr);
    return slot >= 0 ? this.hit(slot, register) : this.miss(vaddr, index, lanes, register);
  }

  hit(slot: number, register: number): number {
    const { cache } = this;
    cache.hits++;
    cache.touch(slot, this.autoLocks());
    this.pipeline.delayResult(register, Stall.LoadUse);
    return cache.data[slot];
  }

  private readonly miss = (vaddr: number, index: number, lanes: number, register: number): number => {
    const { core, bus, cache } = this;
    const cached = this.usesCache(vaddr);
    const size = cached ? this.refillBytes() : 4;
    const first = vaddr & -size;
    const paddr = physicalWord(first);
    const reached = core.reachableBytes(first, size);
    const latency = bus.firstWordCycles(paddr, index);
    const pace = size === 4 ? 0 : bus.nextWordCycles(index);
    const rest = pace * (Math.min(reached, size - 4) >> 2);
    const start = bus.claim(core.cpu.cycles, paddr, size, !cached, latency + rest);
    const firstAt = start + latency + MISS_CYCLES + LOAD_CYCLES;
    this.pipeline.startLoad(register, firstAt + Math.min(rest, pace * ((vaddr - first) >> 2)), firstAt + rest);
    if (!cached) return reached === 0 ? 0 : core.readWord(first, lanes);
    cache.misses++;
    for (let at = 0; at < reached; at += 4) cache.fill(paddr + at, core.readWord(first + at, -1), this.autoLocks());
    return reached < size ? 0 : cache.data[cache.find(physicalWord(vaddr))];
  };

  readonly store = (vaddr: number, index: number, value: number, lanes: number): void => {
    const { core, bus, cache } = this;
    const paddr = physicalWord(vaddr);
    const cached = this.usesCache(vaddr);
    const slot = cached ? cache.find(paddr) : -1;
    if (slot >= 0) {
      cache.data[slot] = (cache.data[slot] & ~lanes) | (value & lanes);
      if (cache.isLocked(slot)) return;
      cache.touch(slot, this.autoLocks());
    }
    bus.advance(core.cpu.cycles);
    if (bus.count === BUFFER_DEPTH) {
      bus.drain(1);
      this.pipeline.waitUntil(bus.lastWriteEndedAt, Stall.WriteBuffer);
    }
    const write = bus.enqueue(index === 0 || this.leavesStale(paddr, cached));
    write.paddr = paddr;
    write.index = index;
    write.value = value;
    write.lanes = lanes;
    write.uncached = !cached;
    write.enteredAt = core.cpu.cycles + 1;
    write.cycles = bus.firstWordCycles(paddr, index);
    if (index !== 0 && core.memory.regionOf(index).writable) return;
    // The chip's own registers change at once. Like ROM and empty addresses, they still take a bus cycle.
    if (isOnChip(paddr >>> 0)) core.writeDevice(paddr >>> 0, value, lanes);
    if (index !== 0 || !core.bus.answers(paddr >>> 0)) write.lanes = 0;
  };

  private leavesStale(paddr: number, cached: boolean): boolean {
    return this.instructionCache.find(paddr) >= 0 || (!cached && this.cache.find(paddr) >= 0);
  }

  private usesCache(vaddr: number): boolean {
    return (this.core.cpu.cp0[Cp0.Config] & Config.DCE) !== 0 && isCached(vaddr);
  }

  private autoLocks(): boolean {
    const { cpu } = this.core;
    return (cpu.cp0[Cp0.Cache] & Cache.DALc) !== 0 && !cpu.debugMode;
  }

  /** Config.DCBR and DRSize. */
  private refillBytes(): number {
    const config = this.core.cpu.cp0[Cp0.Config];
    return config & Config.DCBR ? 16 << (config & 3) : 4;
  }
}
