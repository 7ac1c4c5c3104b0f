import { Config, Cp0 } from '../cp0.js';
import type { Trap } from '../exceptions.js';
import { extractLoad, lanesOf, placeStore } from '../lanes.js';
import { Op } from '../opcodes.js';
import { physicalWord } from '../segments.js';
import { BusUnit } from './bus-unit.js';
import type { TimingContext } from './context.js';
import { dataIndexOf } from './data-cache.js';
import { DataUnit } from './data-unit.js';
import { FetchUnit, Mapping } from './fetch-unit.js';
import { INVALID } from './instruction-cache.js';
import { compileModel, type Model, speedsOf } from './model.js';
import { readsOf, traitsOf, usesMultiplier } from './operands.js';
import { Pipeline } from './pipeline.js';
import { type Places, placesOf, restoreTo, saveFrom, type TimingState } from './saved-state.js';
import { Field, ModelState } from './state.js';

export const enum Burst {
  /** The most instructions in one burst of the interpreter, and so the most stall-free ones in a row. */
  Longest = 500,
}

export const enum NextIssue {
  /** It is a cache hit that cannot stall, far from the cycle limit, so it only has to be counted. */
  StallFree,
  Issue,
  /** It needs all that happens between two instructions. */
  Boundary,
}

/** The `op` field of CACHE. */
const enum CacheOp {
  IndexInvalidate = 0x00,
  IndexLruBitClear = 0x05,
  IndexLockBitClear = 0x09,
  HitInvalidate = 0x11,
}

/**
 * The accurate model: caches, write buffer, bus and stalls, as the interpreter and the machine use it. Its state is
 * in the arena, and its rules are in `rules/`, from which translated code gets them too. Nothing here changes
 * until an instruction is sure
 * not to stop, which is how a debugger leaves no trace in it.
 *
 * The hot entry points, here and in the parts, are arrow functions. V8 compiles those for their one `this`, with
 * the parts and their arrays as constants.
 */
export class Timing {
  readonly pipeline: Pipeline;
  readonly bus: BusUnit;
  readonly fetchUnit: FetchUnit;
  readonly dataUnit: DataUnit;
  readonly state: ModelState;
  private readonly model: Model;
  private readonly places: Places;

  constructor(
    private readonly context: TimingContext,
    halfSpeedBus: boolean,
  ) {
    const cyclesPerClock = halfSpeedBus ? 2 : 1;
    const state = new ModelState(context.cpu, context.memory.words);
    const model = compileModel(context, state, cyclesPerClock, (cycles) => this.bus.advance(cycles));
    this.state = state;
    this.model = model;
    this.pipeline = new Pipeline(context.cpu, state);
    this.bus = new BusUnit(context, state, model, speedsOf(context, cyclesPerClock));
    this.fetchUnit = new FetchUnit(context, state, model, this.bus);
    this.dataUnit = new DataUnit(context, state, model, this.bus);
    this.places = placesOf(state, this.fetchUnit.cache, this.dataUnit.cache);
  }

  /** Fetches the instruction and waits until it can issue. */
  readonly issue = (pc: number, word: number): void => {
    const { state, model } = this;
    state.stallUntil(model.issue(state.now(), pc, readsOf(word), traitsOf(word)));
  };

  /** For instructions that the rules did not hear of, because nothing could hold them up. */
  countHits(count: number): void {
    this.state.words[Field.FetchHits] += count;
  }

  /** For the slot of a likely branch that is not taken. */
  nullify(pc: number): void {
    this.state.stallUntil(this.model.nullify(this.state.now(), pc));
  }

  enterException(): void {
    this.state.stallUntil(this.model.enterException(this.state.now()));
  }

  /** Runs a load from plain memory. False, with nothing done, if the cache's copy may be stale. */
  readonly load = (
    pc: number,
    word: number,
    vaddr: number,
    index: number,
    shift: number,
    stallFree: boolean,
  ): boolean => {
    const { dataUnit } = this;
    const { cache } = dataUnit;
    const { cpu, memory } = this.context;
    const op: Op = word >>> 26;
    const rt = (word >> 16) & 31;
    const slot = dataUnit.lookUp(vaddr);
    if (slot >= 0 && cache.data[slot] !== memory.words[index] && !cache.isLocked(slot)) return false;
    if (!stallFree) this.issue(pc, word);
    const value = dataUnit.load(vaddr, -1, rt);
    cpu.regs[rt] = op === Op.LW ? value : extractLoad(op, shift, value, 0);
    return true;
  };

  /** Runs a store to plain RAM. */
  readonly store = (
    pc: number,
    word: number,
    vaddr: number,
    index: number,
    shift: number,
    stallFree: boolean,
  ): void => {
    const op: Op = word >>> 26;
    const value = this.context.cpu.regs[(word >> 16) & 31];
    if (!stallFree) this.issue(pc, word);
    const whole = op === Op.SW;
    this.dataUnit.store(vaddr, index, whole ? value : placeStore(op, shift, value), whole ? -1 : lanesOf(op, shift));
  };

  /**
   * How the interpreter goes on to `word`, which memory holds at `pc`, after another instruction of the same page.
   * `mapping` is from `FetchUnit.mappingOf`.
   */
  readonly nextIssue = (pc: number, word: number, mapping: number, cycleLimit: number): NextIssue => {
    const { context, state, fetchUnit } = this;
    const { words } = state;
    const { cycles } = context.cpu;
    const nearLimit = cycles + Burst.Longest > cycleLimit;
    if (nearLimit && cycles >= cycleLimit) return NextIssue.Boundary;
    const place = mapping === Mapping.Uncached ? -1 : fetchUnit.cache.find(pc ^ mapping);
    if (place < 0) return NextIssue.Issue;
    if (fetchUnit.cache.data[place] !== word) return NextIssue.Boundary;
    const now = state.now();
    const late = words[Field.LateRegister];
    const waits = now < words[Field.LateUntil] && (((word >> 21) & 31) === late || ((word >> 16) & 31) === late);
    return nearLimit ||
      waits ||
      now < words[Field.RefillUntil] ||
      now < words[Field.BurstLastAt] ||
      usesMultiplier(word)
      ? NextIssue.Issue
      : NextIssue.StallFree;
  };

  /** A cheaper test for `NextIssue.StallFree`, after a stall-free instruction that took one cycle and left nothing pending. */
  staysStallFree(pc: number, word: number, mapping: number): boolean {
    return this.fetchUnit.cache.holds(pc ^ mapping, word) && !usesMultiplier(word);
  }

  /** Whether a fetch is sure to get `word`, which memory holds at `pc`. */
  fetchesPlainly(pc: number, word: number): boolean {
    const place = this.fetchUnit.lookUp(pc);
    return place < 0 ? this.bus.isPlain(pc) : this.fetchUnit.cache.data[place] === word;
  }

  /** Whether the instruction cache, on or off, holds something other than memory does at `pc`. */
  holdsOldCode(pc: number): boolean {
    const { cache } = this.fetchUnit;
    const { memory } = this.context;
    const place = cache.find(physicalWord(pc));
    return place >= 0 && cache.data[place] !== memory.words[memory.indexOf(pc)];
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

  /** `cached` is from `peekInstruction`. */
  staleFetch(pc: number, cached: number): Trap | undefined {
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

  /** A debugger's write, of words within one page, reaches every copy, those of mirrors too. */
  patch(vaddr: number, values: Int32Array, lanes: number): void {
    const { memory } = this.context;
    const index = memory.indexOf(vaddr);
    const region = index === 0 ? undefined : memory.regionOf(index);
    for (const first of region?.bases.map((base) => base + 4 * index - region.offset) ?? [physicalWord(vaddr)]) {
      for (const cache of [this.fetchUnit.cache, this.dataUnit.cache]) {
        for (let n = 0; n < values.length; n++) {
          const place = cache.find(first + 4 * n);
          if (place >= 0) cache.data[place] = (cache.data[place] & ~lanes) | (values[n] & lanes);
        }
      }
    }
    if (index !== 0) this.bus.supersede(index, values.length, lanes);
  }

  cacheOperation(op: CacheOp, vaddr: number): void {
    const paddr = physicalWord(vaddr);
    const { cache } = this.dataUnit;
    if (op === CacheOp.IndexLruBitClear) cache.replace[dataIndexOf(paddr)] = 0;
    else if (op === CacheOp.IndexLockBitClear) cache.lock[dataIndexOf(paddr)] = 0;
    else if (op === CacheOp.HitInvalidate) cache.invalidate(paddr);
    else if (op === CacheOp.IndexInvalidate && (this.context.cpu.cp0[Cp0.Config] & Config.ICE) === 0) {
      this.fetchUnit.cache.invalidateIndex(paddr);
    }
  }

  reset(): void {
    for (const part of [this.pipeline, this.bus, this.fetchUnit, this.dataUnit.cache]) part.reset();
  }

  save(): TimingState {
    return saveFrom(this.state, this.places);
  }

  restore(state: TimingState): void {
    const { memory } = this.context;
    const { tags, data } = this.fetchUnit.cache;
    restoreTo(this.state, this.places, state);
    // Translated code stands for what memory holds, and the cache may now hold something older.
    for (const [line, tag] of tags.entries()) {
      const first = tag === INVALID ? 0 : memory.indexOfPhysical(tag * 16);
      for (let n = 0; first !== 0 && n < 4; n++) {
        if (data[4 * line + n] !== memory.words[first + n]) memory.onCodeChange?.(first + n);
      }
    }
  }

  private inMemory(vaddr: number, lanes: number = -1): number {
    return this.context.decoder.peekWord(vaddr, lanes) ?? 0;
  }
}
