import { Cache, Config, Cp0 } from '../cp0.js';
import { isCached, isOnChip, physicalWord } from '../segments.js';
import { BusCycle, type BusUnit } from './bus-unit.js';
import type { TimingContext } from './context.js';
import { DataCache } from './data-cache.js';
import { Latency, type Pipeline, Stall } from './pipeline.js';

/** Loads and stores through the cache and the write buffer. `index` is that of the word in memory, or 0. */
export class DataUnit {
  readonly cache: DataCache;

  constructor(
    private readonly context: TimingContext,
    private readonly bus: BusUnit,
    private readonly pipeline: Pipeline,
  ) {
    this.cache = new DataCache(context.memory.arena.buffer);
  }

  /** The slot of the cache that an access would hit, or -1. */
  lookUp(vaddr: number): number {
    return this.usesCache(vaddr) ? this.cache.find(physicalWord(vaddr)) : -1;
  }

  /** Whether a load would start a refill that runs into a bus error. */
  refillFails(vaddr: number): boolean {
    const bytes = this.refillBytes();
    return this.usesCache(vaddr) && this.lookUp(vaddr) < 0 && this.bus.reach(vaddr & -bytes, bytes) < bytes;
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

  readonly miss = (vaddr: number, index: number, lanes: number, register: number): number => {
    const { context, bus, cache } = this;
    const cached = this.usesCache(vaddr);
    const size = cached ? this.refillBytes() : 4;
    const first = vaddr & -size;
    const paddr = physicalWord(first);
    const reached = bus.reach(first, size);
    const pace = bus.nextWordCycles(index);
    const rest = pace * (Math.min(reached, size - 4) >> 2);
    bus.claim(paddr, size, !cached, bus.firstWordCycles(paddr, index) + rest);
    const lastAt = bus.readEndsAt + BusCycle.MissExtra + Latency.Result;
    this.pipeline.startLoad(register, Math.min(lastAt, lastAt - rest + pace * ((vaddr - first) >> 2)), lastAt);
    if (!cached) return reached === 0 ? 0 : context.decoder.readWord(first, lanes);
    cache.misses++;
    let value = 0;
    for (let at = 0; at < reached; at += 4) {
      const word = size === 4 && index !== 0 ? context.memory.words[index] : context.decoder.readWord(first + at, -1);
      cache.fill(paddr + at, word, this.autoLocks());
      if (first + at === (vaddr & ~3)) value = word;
    }
    return value;
  };

  /** A store to RAM. */
  storePlain(vaddr: number, index: number, value: number, lanes: number): void {
    const { cache } = this;
    const paddr = physicalWord(vaddr);
    const cached = this.usesCache(vaddr);
    const slot = cached ? cache.find(paddr) : -1;
    if (slot < 0 || cache.write(slot, value, lanes, this.autoLocks()))
      this.bus.post(paddr, index, value, lanes, !cached);
  }

  /** A store to anywhere. One to ROM, to nowhere or to the chip's own registers still takes a bus cycle. */
  store(vaddr: number, index: number, value: number, lanes: number): void {
    const { context } = this;
    const paddr = physicalWord(vaddr);
    const slot = this.lookUp(vaddr);
    if (slot >= 0 && !this.cache.write(slot, value, lanes, this.autoLocks())) return;
    const heard = index === 0 ? context.decoder.bus.answers(paddr >>> 0) : context.memory.regionOf(index).writable;
    const onChip = index === 0 && isOnChip(paddr >>> 0);
    this.bus.post(paddr, index, value, heard && !onChip ? lanes : 0, !this.usesCache(vaddr));
    if (onChip) context.decoder.writeDevice(paddr >>> 0, value, lanes);
  }

  private usesCache(vaddr: number): boolean {
    return (this.context.cpu.cp0[Cp0.Config] & Config.DCE) !== 0 && isCached(vaddr);
  }

  private autoLocks(): boolean {
    const { cpu } = this.context;
    return (cpu.cp0[Cp0.Cache] & Cache.DALc) !== 0 && !cpu.debugMode;
  }

  /** Config.DCBR and DRSize. */
  private refillBytes(): number {
    const config = this.context.cpu.cp0[Cp0.Config];
    return config & Config.DCBR ? 16 << (config & 3) : 4;
  }
}
