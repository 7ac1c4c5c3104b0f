import type { Memory } from '../memory.js';
import { compile, Param, Signature } from './module.js';
import { Bytes, Type, W } from './wasm.js';

/** The translator's part of the arena, in bytes. */
export const enum Scratch {
  /** The number of the mode in which the core runs. */
  Mode = 0x200,
  /** How translated code last left: the number of the exit, the budget, and the PC if no region was found. */
  Exit = Mode + 4,
  Budget = Mode + 8,
  Pc = Mode + 12,
  /** For each region, the budget that it needs to start, or `DROPPED`. */
  EntryBudgets = 0x1000,
  /** For each entry of the call cache, the `callCacheKey` of the function in it. */
  CallCache = 0x12000,
  /** For each `jr` of a switch, a byte for each word that it spans: the number of the case there, or 0. */
  Cases = 0x20000,
  /** A hash table of PC, mode and region. */
  Directory = 0x80000,
}

export const MAX_REGIONS: number = 0x4000;
/** More than any budget. */
export const DROPPED: number = 0x7fffffff;
/** The exit that is taken when there is no region for the PC. */
export const NO_REGION: number = 0;

/** A power of two, and more than there can be modes. */
export const CALL_CACHE_SLOTS: number = 1024;

/** The bits of the PC that choose the entry say nothing more, so they can carry the mode. */
export function callCacheKey(pc: number, mode: number): number {
  return pc ^ (mode << 2);
}

const SLOT_BYTES: number = 16;
const SLOT_MASK: number = (2 * MAX_REGIONS - 1) * SLOT_BYTES;
const HASH_FACTOR: number = 0x9e3779b1;
const HASH_SHIFT: number = 13;

export type Dispatch = (budget: number, returnPc: number, depth: number, pc: number) => number;

function dispatchCode(): Uint8Array {
  const slot = Param.Pc + 1;
  const code = new Bytes().unsigned(1).unsigned(1).op(Type.I32);
  const field = (n: number): Bytes => code.get(slot).memory(W.Load, Scratch.Directory + 4 * n);
  code.get(Param.Pc).apply(W.Mul, HASH_FACTOR).apply(W.ShrU, HASH_SHIFT).apply(W.And, SLOT_MASK).set(slot);
  code.with(W.Loop, Type.Void);
  field(0).get(Param.Pc).op(W.Xor);
  field(1).loadFrom(Scratch.Mode).op(W.Xor).op(W.Or).op(W.Eqz).with(W.If, Type.Void);
  code.get(Param.Budget).get(Param.ReturnPc).get(Param.Depth);
  field(2).with(W.ReturnCallIndirect, Signature.Region).unsigned(0).op(W.End);
  field(1);
  code.get(slot).apply(W.Add, SLOT_BYTES).apply(W.And, SLOT_MASK).set(slot).with(W.BrIf, 0).op(W.End);
  code.const(0).const(NO_REGION).memory(W.Store, Scratch.Exit);
  code.storeTo(Scratch.Budget, Param.Budget).storeTo(Scratch.Pc, Param.Pc);
  return code.const(-1).op(W.End).finish();
}

/**
 * Finds the region for a PC, from JavaScript or from another region. Only its module holds the table of
 * all regions, because V8 gives each instance that imports a table a copy of it. Calls through pointers try
 * a small call cache first.
 */
export class Dispatcher {
  readonly dispatch: Dispatch;
  readonly callCache: WebAssembly.Table = new WebAssembly.Table({ element: 'anyfunc', initial: CALL_CACHE_SLOTS });
  private readonly table: WebAssembly.Table = new WebAssembly.Table({ element: 'anyfunc', initial: 1 });
  private readonly words: Int32Array;

  constructor({ arena, words }: Memory) {
    this.words = words;
    const code = [dispatchCode()];
    this.dispatch = compile(Signature.Dispatcher, code, { arena, table: this.table, functions: [] })[0] as Dispatch;
    for (let n = 0; n < CALL_CACHE_SLOTS; n++) words[Scratch.CallCache / 4 + n] = callCacheKey(4 * n, 0);
  }

  /** One to a dropped region need not be removed: its entry budget is `DROPPED`. */
  cacheCallTarget(pc: number, mode: number, code: unknown): void {
    const slot = (pc >>> 2) % CALL_CACHE_SLOTS;
    this.callCache.set(slot, code);
    this.words[Scratch.CallCache / 4 + slot] = callCacheKey(pc, mode);
  }

  /** Modes count from 1. */
  add(pc: number, mode: number, region: number, code: unknown): void {
    if (region >= this.table.length) this.table.grow(Math.max(region, 64));
    this.table.set(region, code);
    this.words.set([pc, mode, region], this.find(pc, mode));
  }

  /** The slot stays taken, so that a search goes past it. There are twice as many slots as regions. */
  remove(pc: number, mode: number): void {
    this.words[this.find(pc, mode) + 1] = -1;
  }

  clear(): void {
    this.words.fill(0, Scratch.Directory / 4, (Scratch.Directory + SLOT_MASK + SLOT_BYTES) / 4);
  }

  /** The index of the slot with this key, or else of the free one where it belongs. */
  private find(pc: number, mode: number): number {
    const { words } = this;
    for (let slot = Math.imul(pc, HASH_FACTOR) >>> HASH_SHIFT; ; slot += SLOT_BYTES) {
      const index = (Scratch.Directory + (slot & SLOT_MASK)) / 4;
      if (words[index + 1] === 0 || (words[index] === pc && words[index + 1] === mode)) return index;
    }
  }
}
