import type { Core } from '../core.js';
import { Config, Cp0 } from '../cp0.js';
import type { Trap } from '../exceptions.js';
import { extractLoad, lanesOf, placeStore } from '../load-store.js';
import { Op } from '../opcodes.js';
import { physicalWord } from '../segments.js';
import { BusUnit, type BusUnitState } from './bus-unit.js';
import { type DataCacheState, dataIndexOf } from './data-cache.js';
import { DataUnit } from './data-unit.js';
import { FetchUnit, type FetchUnitState } from './fetch-unit.js';
import type { InstructionCacheState } from './instruction-cache.js';
import { Pipeline, type PipelineState, Stall } from './pipeline.js';

export interface TimingState {
  readonly pipeline: PipelineState;
  readonly bus: BusUnitState;
  readonly fetch: FetchUnitState & { readonly cache: InstructionCacheState };
  readonly data: DataCacheState;
}

/** The `op` field of CACHE. */
const enum CacheOp {
  IndexInvalidate = 0x00,
  IndexLruBitClear = 0x05,
  IndexLockBitClear = 0x09,
  HitInvalidate = 0x11,
}

/**
 * The accurate model: caches, write buffer, bus and stalls. Nothing here changes until an instruction is sure
 * not to stop, which is how a debugger leaves no trace in it.
 */
export class Timing {
  readonly pipeline: Pipeline;
  readonly bus: BusUnit;
  readonly fetchUnit: FetchUnit;
  readonly dataUnit: DataUnit;

  constructor(
    private readonly core: Core,
    halfSpeedBus: boolean,
  ) {
    this.pipeline = new Pipeline(core.cpu);
    this.bus = new BusUnit(core, halfSpeedBus);
    this.fetchUnit = new FetchUnit(core, this.bus, this.pipeline);
    this.dataUnit = new DataUnit(core, this.bus, this.pipeline);
  }

  /** Fetches the instruction and waits until it can issue. */
  issue(pc: number, word: number): void {
    this.fetchUnit.fetch(pc);
    this.pipeline.issue(word);
  }

  /** The slot of a likely branch that is not taken is still fetched, and takes a cycle. */
  nullify(pc: number): void {
    this.fetchUnit.fetch(pc);
    this.pipeline.waitUntil(this.core.cpu.cycles + 1, Stall.NullifiedSlot);
  }

  /** Whether the interpreter may go straight on to `word`, which is what memory holds at `pc`. */
  allows(pc: number, word: number): boolean {
    const { core, bus, fetchUnit } = this;
    if (core.cpu.cycles >= core.cycleLimit) return false;
    const place = fetchUnit.lookUp(pc);
    return (place < 0 || fetchUnit.cache.data[place] === word) && bus.settled(physicalWord(pc), word) === word;
  }

  /** Runs a load or store of plain memory. False, with nothing done, if it needs a closer look. */
  access(pc: number, word: number, vaddr: number, index: number, byteSwizzle: number): boolean {
    const { regs } = this.core.cpu;
    const op: Op = word >>> 26;
    const rt = (word >> 16) & 31;
    const shift = 8 * ((vaddr & 3) ^ byteSwizzle);
    const lanes = lanesOf(op, shift);
    if (op < Op.SB && this.staleLoad(vaddr, lanes)) return false;
    this.issue(pc, word);
    if (op >= Op.SB) this.dataUnit.store(vaddr, index, placeStore(op, shift, regs[rt]), lanes);
    else regs[rt] = extractLoad(op, shift, this.dataUnit.load(vaddr, index, lanes, rt), 0);
    return true;
  }

  /** What memory will hold once the write buffer has drained. */
  inMemory(vaddr: number, lanes: number = -1): number {
    return this.bus.settled(physicalWord(vaddr), this.core.peekBus(vaddr, lanes) ?? 0);
  }

  /** What a fetch would get. */
  peekInstruction(pc: number): number {
    const place = this.fetchUnit.lookUp(pc);
    return place < 0 ? this.inMemory(pc) : this.fetchUnit.cache.data[place];
  }

  /** What a load would get. */
  peekData(vaddr: number, lanes: number): number {
    const slot = this.dataUnit.lookUp(vaddr);
    return slot < 0 ? this.inMemory(vaddr, lanes) : this.dataUnit.cache.data[slot];
  }

  staleFetch(pc: number): Trap | undefined {
    const cached = this.peekInstruction(pc);
    const actual = this.inMemory(pc);
    if (cached === actual) return undefined;
    return { name: 'Stale', vaddr: pc, stale: { cache: 'instruction', line: (pc >>> 4) & 0xff, cached, actual } };
  }

  staleLoad(vaddr: number, lanes: number): Trap | undefined {
    const { cache } = this.dataUnit;
    const slot = this.dataUnit.lookUp(vaddr);
    if (slot < 0 || cache.isLocked(slot)) return undefined;
    const cached = cache.data[slot];
    const actual = this.inMemory(vaddr);
    if (((cached ^ actual) & lanes) === 0) return undefined;
    return { name: 'Stale', vaddr, stale: { cache: 'data', line: slot >> 1, way: slot & 1, cached, actual } };
  }

  /** A debugger's write reaches every copy. */
  patch(vaddr: number, value: number, lanes: number): void {
    const paddr = physicalWord(vaddr);
    for (const cache of [this.fetchUnit.cache, this.dataUnit.cache]) {
      const place = cache.find(paddr);
      if (place >= 0) cache.data[place] = (cache.data[place] & ~lanes) | (value & lanes);
    }
    this.bus.supersede(paddr, lanes);
  }

  cacheOperation(op: CacheOp, vaddr: number): void {
    const paddr = physicalWord(vaddr);
    const { cache } = this.dataUnit;
    if (op === CacheOp.IndexLruBitClear) cache.replace[dataIndexOf(paddr)] = 0;
    else if (op === CacheOp.IndexLockBitClear) cache.lock[dataIndexOf(paddr)] = 0;
    else if (op === CacheOp.HitInvalidate) cache.invalidate(paddr);
    else if (op === CacheOp.IndexInvalidate && (this.core.cpu.cp0[Cp0.Config] & Config.ICE) === 0) {
      this.fetchUnit.cache.invalidateIndex(paddr);
    }
  }

  reset(): void {
    for (const part of [this.pipeline, this.bus, this.fetchUnit, this.dataUnit.cache]) part.reset();
  }

  /** The parts keep their links to each other in # fields, so a clone of one is just its state. */
  save(): TimingState {
    return structuredClone({
      pipeline: this.pipeline,
      bus: this.bus,
      fetch: this.fetchUnit,
      data: this.dataUnit.cache,
    });
  }

  restore(state: TimingState): void {
    const { pipeline, bus, fetch, data } = structuredClone(state);
    const { cache, ...stream } = fetch;
    Object.assign(this.pipeline, pipeline);
    Object.assign(this.bus, bus);
    Object.assign(this.fetchUnit, stream);
    Object.assign(this.fetchUnit.cache, cache);
    Object.assign(this.dataUnit.cache, data);
  }
}
