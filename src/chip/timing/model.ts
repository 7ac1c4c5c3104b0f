import { Config } from '../cp0.js';
import { Page } from '../memory.js';
import { isOnChip } from '../segments.js';
import { add, and, call, increase, shl, type Value } from '../wasm/expressions.js';
import { compile, Signature } from '../wasm/module.js';
import type { TimingContext } from './context.js';
import { BusCycle, claim, post, timeFirstWord } from './rules/bus.js';
import { dataRefillBytes, load, lookUp, storeInCache } from './rules/data.js';
import { instructionRefillBytes } from './rules/fetch.js';
import { enterException, issue, nullify } from './rules/interlocks.js';
import {
  at,
  byPage,
  cached,
  done,
  duration,
  field,
  type Host,
  loaded,
  now,
  paddr,
  page,
  type RegionSpeed,
  rule,
  scratch,
  second,
  type Target,
  third,
  translate,
  vaddr,
} from './rules/terms.js';
import { Field, type ModelState } from './state.js';

/** The rules as functions. Each takes the time first, and those without a comment return it, moved on by any stalls. */
export interface Model {
  issue(now: number, pc: number, reads: number, traits: number): number;
  nullify(now: number, pc: number): number;
  enterException(now: number): number;
  /** Returns the word. */
  load(now: number, vaddr: number, register: number, lanes: number): number;
  /** Returns 1 if the store goes no further. */
  storeInCache(now: number, vaddr: number, value: number, lanes: number): number;
  post(now: number, vaddr: number, value: number, lanes: number): number;
  grant(now: number, cycles: number): number;
  /** Returns the cycles from the start of a bus cycle until its first word has moved. */
  firstWordCycles(now: number, paddr: number, index: number): number;
  /** These return the size of a refill. */
  instructionRefillBytes(now: number): number;
  dataRefillBytes(now: number): number;
}

function bodiesFor(target: Required<Target>): Record<keyof Model, Uint8Array> {
  const { host } = target;
  const locate = byPage(target, [at.set(add(page, and(vaddr, Page.Mask & ~3)))], () => [at.set(host.locate(vaddr))]);
  return {
    issue: rule([increase(field(Field.FetchHits), 1), translate(Config.ICE), issue(target, second, third)]),
    nullify: rule([nullify(target)]),
    enterException: rule([enterException()]),
    load: rule([lookUp(), load(target, second, third, (value) => [loaded.set(value)])], loaded),
    storeInCache: rule([lookUp(), storeInCache(second, third)], done),
    post: rule([translate(Config.DCE), locate, post(target, second, third)]),
    grant: rule([cached.set(1), duration.set(add(vaddr, BusCycle.Handover * host.cyclesPerClock)), claim(target)]),
    firstWordCycles: rule([paddr.set(vaddr), at.set(shl(second, 2)), timeFirstWord(target)], duration),
    instructionRefillBytes: rule([], instructionRefillBytes),
    dataRefillBytes: rule([], dataRefillBytes),
  };
}

export function speedsOf({ memory }: TimingContext, cyclesPerClock: number): RegionSpeed[] {
  return memory.regions.map(({ offset, waitStates = 0, burstWaitStates = 0 }) => ({
    offset,
    firstWord: cyclesPerClock * (BusCycle.Single + waitStates),
    nextWord: cyclesPerClock * (1 + burstWaitStates),
  }));
}

/** Compiles the rules for the interpreter, which can reach any address. `deliver` takes a cycle count. */
export function compileModel(
  context: TimingContext,
  state: ModelState,
  cyclesPerClock: number,
  deliver: (cycles: number) => void,
): Model {
  const { memory, decoder } = context;
  const functions: unknown[] = [];
  const imported = (answer: (time: number, first: number, second: number) => number) => {
    const index = functions.push(answer) - 1;
    return (first: Value, second: Value = 0): Value => call(index, now, first, second, 0);
  };
  // A device reads the clock, and may take the bus itself.
  const reachingDevices = (answer: (first: number, second: number) => number) =>
    imported((time, first, second) => {
      const { pinned } = state;
      state.stallUntil(time);
      state.pinned = true;
      try {
        return answer(first, second);
      } finally {
        state.pinned = pinned;
      }
    });
  const delivered = reachingDevices((time) => {
    deliver(state.cyclesAt(time));
    return 0;
  });
  const host: Host = {
    cyclesPerClock,
    locate: imported((_, address) => 4 * memory.indexOf(address)),
    reach: imported((_, address, bytes) => decoder.reachableBytes(address, bytes)),
    deviceCycles: imported((_, address) => {
      const waitStates = isOnChip(address >>> 0) ? 0 : (decoder.bus.waitStates?.(address >>> 0) ?? 0);
      return cyclesPerClock * (BusCycle.Single + waitStates);
    }),
    read: reachingDevices((address, wanted) => decoder.readWord(address, wanted)),
    fetch: reachingDevices((address) => decoder.fetchWord(address)),
    deliver: (time) => scratch.set(delivered(time)),
  };
  const bodies = bodiesFor({ speeds: speedsOf(context, cyclesPerClock), host });
  const imports = { arena: memory.arena, table: undefined, functions, wide: functions.length };
  const compiled = compile(Signature.Dispatcher, Object.values(bodies), imports);
  return Object.fromEntries(Object.keys(bodies).map((name, n) => [name, compiled[n]])) as unknown as Model;
}
