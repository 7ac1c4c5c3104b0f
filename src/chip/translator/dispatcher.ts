import type { Memory } from '../memory.js';
import { W } from '../wasm/encoding.js';
import {
  add,
  and,
  call,
  functionBody,
  increase,
  jump,
  less,
  local,
  loop,
  mul,
  not,
  or,
  type Statement,
  shl,
  shr,
  sub,
  tailCall,
  type Variable,
  when,
  word,
  xor,
} from '../wasm/expressions.js';
import { compile, Signature } from '../wasm/module.js';
import { ExitRecord, Scratch, Table } from './arena.js';
import { baselineBody, profileWord } from './baseline.js';
import { Callee, type Host } from './host.js';

export const MAX_REGIONS: number = 0x4000;
/** More than any budget. */
export const DROPPED: number = 0x7fffffff;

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

const [budget, returnPc, depth, pc, slot, exit] = Array.from({ length: 6 }, (_, n) => local(n));

/** Goes on in the region for a PC. If there is none, it counts the arrival and interprets. */
function dispatchBody(memory: Memory): Uint8Array {
  const [slotPc, slotMode, slotRegion] = [0, 4, 8].map((offset) => word(Scratch.Directory + offset, slot));
  const arrivals = profileWord(memory, Table.Arrivals, pc);
  const enterRegion: Statement = (code) => {
    for (const value of [budget, returnPc, depth, slotRegion]) value(code);
    code.with(W.ReturnCallIndirect, Signature.Region).unsigned(0);
  };
  const search = loop(
    'probe',
    when(not(or(xor(slotPc, pc), xor(slotMode, word(Scratch.Mode)))), [enterRegion]),
    when(slotMode, [slot.set(and(add(slot, SLOT_BYTES), SLOT_MASK)), jump('probe')]),
  );
  const sample = when(not(and(arrivals, word(Scratch.ArrivalMask))), [
    budget.set(call(Callee.SampleArrival, budget, pc, 0, 0)),
    when(less(budget, 0), [budget.set(xor(budget, -1)), jump('find')]),
  ]);
  const hash = slot.set(and(shr(mul(pc, HASH_FACTOR | 0), HASH_SHIFT), SLOT_MASK));
  const find = loop('find', hash, search, increase(arrivals, 1), sample);
  return functionBody(1, [find, tailCall(Callee.Interpret, budget, returnPc, depth, pc)], -1);
}

/** Where every exit of a region goes, with its number in place of the PC. */
function leaveBody({ tablesAt }: Memory): Uint8Array {
  const record = (offset: ExitRecord): Variable => word(tablesAt + Table.Exits + offset, slot);
  const count = record(ExitRecord.Count);
  return functionBody(
    2,
    [
      exit.set(pc),
      word(Scratch.Exit).set(exit),
      slot.set(shl(exit, ExitRecord.Shift)),
      pc.set(record(ExitRecord.Pc)),
      budget.set(sub(budget, record(ExitRecord.Uncharged))),
      increase(count, 1),
      when(not(and(count, word(Scratch.ExitMask))), [budget.set(call(Callee.SampleExit, budget, exit, 0, 0))]),
      when(record(ExitRecord.Arrives), [tailCall(Callee.Dispatch, budget, returnPc, depth, pc)]),
      tailCall(Callee.Interpret, budget, returnPc, depth, pc),
    ],
    -1,
  );
}

/**
 * Passes control between regions, the baseline interpreter and the host. Only its module holds the table of
 * all regions, because V8 gives each instance that imports a table a copy of it. Calls through pointers try
 * a small call cache first.
 */
export class Dispatcher {
  readonly dispatch: Dispatch;
  readonly interpret: Dispatch;
  readonly leave: Dispatch;
  readonly runInPlace: Host['runInPlace'];
  readonly callCache: WebAssembly.Table = new WebAssembly.Table({ element: 'anyfunc', initial: CALL_CACHE_SLOTS });
  private readonly table: WebAssembly.Table = new WebAssembly.Table({ element: 'anyfunc', initial: 1 });
  private readonly words: Int32Array;

  constructor(memory: Memory, { step, sampleArrival, sampleExit, runInPlace }: Host) {
    const functions = [step, sampleArrival, sampleExit];
    const imports = { arena: memory.arena, table: this.table, functions, wide: functions.length };
    const bodies = [dispatchBody(memory), baselineBody(memory), leaveBody(memory)];
    [this.dispatch, this.interpret, this.leave] = compile(Signature.Dispatcher, bodies, imports) as Dispatch[];
    this.runInPlace = runInPlace;
    this.words = memory.words;
    this.clearCallCache();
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
    this.clearCallCache();
    for (const table of [this.table, this.callCache]) for (let n = 0; n < table.length; n++) table.set(n, null);
  }

  private clearCallCache(): void {
    for (let n = 0; n < CALL_CACHE_SLOTS; n++) this.words[Scratch.CallCache / 4 + n] = callCacheKey(4 * n, 0);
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
