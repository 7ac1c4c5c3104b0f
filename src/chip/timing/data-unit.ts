import { Config, Cp0 } from '../cp0.js';
import { Flag } from '../memory.js';
import { isCached, isOnChip, physicalWord } from '../segments.js';
import type { BusUnit } from './bus-unit.js';
import type { TimingContext } from './context.js';
import { DataCache } from './data-cache.js';
import type { Model } from './model.js';
import type { ModelState } from './state.js';

/** Loads and stores through the cache and the write buffer. `index` is that of the word in memory, or 0. */
export class DataUnit {
  readonly cache: DataCache;

  constructor(
    private readonly context: TimingContext,
    private readonly state: ModelState,
    private readonly model: Model,
    private readonly bus: BusUnit,
  ) {
    this.cache = new DataCache(state);
  }

  /** The slot of the cache that an access would hit, or -1. */
  lookUp(vaddr: number): number {
    return this.usesCache(vaddr) ? this.cache.find(physicalWord(vaddr)) : -1;
  }

  /** Whether a load would start a refill that runs into a bus error. */
  refillFails(vaddr: number): boolean {
    const bytes = this.model.dataRefillBytes(0);
    return this.usesCache(vaddr) && this.lookUp(vaddr) < 0 && this.bus.reach(vaddr & -bytes, bytes) < bytes;
  }

  /** Returns the whole word at once; the pipeline holds back whatever uses `register` too soon. */
  load(vaddr: number, lanes: number, register: number): number {
    return this.model.load(this.state.now(), vaddr, register, lanes);
  }

  /** A store to ROM, to nowhere or to the chip's own registers still takes a bus cycle. */
  store(vaddr: number, index: number, value: number, lanes: number): void {
    const { state, model } = this;
    const { memory, decoder } = this.context;
    if (model.storeInCache(0, vaddr, value, lanes)) return;
    const paddr = physicalWord(vaddr) >>> 0;
    const onChip = index === 0 && isOnChip(paddr);
    const isRam = index !== 0 && ((memory.flags[index] & Flag.Open) !== 0 || memory.regionOf(index).writable);
    const heard = isRam || (index === 0 && !onChip && decoder.bus.answers(paddr));
    state.stallUntil(model.post(state.now(), vaddr, value, heard ? lanes : 0));
    if (isRam) memory.write(index, value, lanes);
    else if (onChip) decoder.writeDevice(paddr, value, lanes);
    else if (index !== 0) decoder.writeRom(index, value, lanes);
  }

  private usesCache(vaddr: number): boolean {
    return (this.context.cpu.cp0[Cp0.Config] & Config.DCE) !== 0 && isCached(vaddr);
  }
}
