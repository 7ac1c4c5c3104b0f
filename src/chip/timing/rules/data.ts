// Loads and stores through the data cache. It writes through, and a store that misses allocates nothing (7.2).
import { Cache, Config, Cp0, Debug } from '../../cp0.js';
import {
  add,
  and,
  choose,
  equal,
  increase,
  less,
  not,
  or,
  repeat,
  type Statement,
  sequence,
  shl,
  shr,
  sub,
  type Value,
  type Variable,
  when,
  word,
  xor,
} from '../../wasm/expressions.js';
import { DataArray } from '../data-cache.js';
import { Latency, Stall } from '../pipeline.js';
import { Field } from '../state.js';
import { BusCycle, lead, readBlock, readEndsAt, readWord } from './bus.js';
import { delayResult, startLoad } from './interlocks.js';
import {
  cached,
  config,
  cp0,
  cursor,
  done,
  field,
  paddr,
  reached,
  scratch,
  size,
  slot,
  type Target,
  translate,
  vaddr,
} from './terms.js';

const indexOf = (address: Value): Value => and(address, 0x1fc);
const replace = (address: Value): Variable => word(DataArray.Replace, indexOf(address));
export const lock = (address: Value): Variable => word(DataArray.Lock, indexOf(address));
const isLocked = (address: Value): Value => and(lock(address), xor(replace(address), and(shr(slot, 2), 1)));
export const slotData: Variable = word(DataArray.Data, and(slot, 0x3fc));

/** After `lookUp`. */
export const hits: Value = and(cached, less(-1, slot));

/** By Config.DCBR and DRSize. */
export const dataRefillBytes: Value = choose(and(config, Config.DCBR), shl(16, and(config, 3)), 4);

/** Sets `slot` to the offset in the tags at which the cache holds `address`, or else to -1. */
function find(address: Value): Statement {
  const holds = (way: number): Value => equal(word(DataArray.Tags + 4 * way, slot), shr(address, 2));
  return sequence(
    slot.set(shl(indexOf(address), 1)),
    slot.set(choose(holds(0), slot, choose(holds(1), add(slot, 4), -1))),
  );
}

/** Sets `paddr`, `cached` and `slot` for `vaddr`. It comes before `load` or `storeInCache`. */
export function lookUp(): Statement {
  return sequence(translate(Config.DCE), find(paddr));
}

/** A use. Once an index has a lock, its bits stay as they are (7.2.1). */
function touch(address: Value): Statement {
  return when(not(lock(address)), [
    replace(address).set(not(and(slot, 4))),
    when(and(cp0(Cp0.Cache), Cache.DALc), [lock(address).set(not(and(cp0(Cp0.Debug), Debug.DM)))]),
  ]);
}

/** Gives the whole word to `deliver` at once; the pipeline holds back whatever uses `register` too soon. */
export function load(
  target: Target,
  register: Value,
  wanted: Value,
  deliver: (value: Value) => Statement[],
): Statement {
  const filled = add(paddr, cursor);
  const refill = repeat(less(cursor, reached), [
    readWord(target, cursor),
    when(equal(cursor, and(vaddr, sub(size, 4))), deliver(scratch)),
    find(filled),
    when(less(slot, 0), [slot.set(add(shl(indexOf(filled), 1), shl(replace(filled), 2)))]),
    when(not(isLocked(filled)), [word(DataArray.Tags, slot).set(shr(filled, 2)), slotData.set(scratch)]),
    touch(filled),
    increase(cursor, 4),
  ]);
  return when(
    hits,
    [increase(field(Field.DataHits), 1), touch(paddr), delayResult(register, Stall.LoadUse), ...deliver(slotData)],
    [
      size.set(choose(cached, dataRefillBytes, 4)),
      readBlock(target, vaddr),
      startLoad(register, add(readEndsAt, BusCycle.MissExtra + Latency.Result), lead),
      when(
        cached,
        [increase(field(Field.DataMisses), 1), refill],
        [when(reached, [readWord(target, 0, wanted), ...deliver(scratch)])],
      ),
    ],
  );
}

/** Sets `done` if the store goes no further, because it hits a locked way. */
export function storeInCache(value: Value, enabled: Value): Statement {
  return when(hits, [
    slotData.set(or(and(slotData, xor(enabled, -1)), and(value, enabled))),
    done.set(isLocked(paddr)),
    touch(paddr),
  ]);
}
