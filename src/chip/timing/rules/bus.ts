// The external bus and the write buffer in front of it (3901F 2.3, 4). Nothing ticks: a write is given its time on
// the bus as it enters, and a read that goes ahead of it moves that time on.
import { Page } from '../../memory.js';
import {
  add,
  and,
  choose,
  increase,
  less,
  lessUnsigned,
  max,
  mul,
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
} from '../../wasm/expressions.js';
import { Stall } from '../pipeline.js';
import { Field, Ring } from '../state.js';
import {
  at,
  byPage,
  cached,
  done,
  duration,
  entry,
  field,
  now,
  overtaken,
  pace,
  paddr,
  page,
  reached,
  rest,
  scratch,
  size,
  start,
  type Target,
  vaddr,
  waitUntil,
} from './terms.js';

export const enum BusCycle {
  /** The shortest one, in bus clocks. */
  Single = 2,
  Handover = 2,
  /** The cycles that a miss costs beyond its time on the bus. */
  MissExtra = 2,
}

export const readEndsAt: Variable = field(Field.ReadEndsAt);
const freeAt: Variable = field(Field.FreeAt);
const oldest: Variable = field(Field.Oldest);
const deviceWrites: Variable = field(Field.DeviceWrites);
const startsAt: Variable = field(Field.WriteStartsAt, entry);
const endsAt: Variable = field(Field.WriteEndsAt, entry);

/** Points `entry` at the nth oldest of the ring. */
function selectEntry(n: Value): Statement {
  return entry.set(shl(and(add(oldest, n), Ring.Mask), 2));
}

/** That of the memory which is `at` in the arena. */
function speedAt({ speeds }: Target, key: 'firstWord' | 'nextWord'): Value {
  const [first, ...changes] = speeds.filter((each, n) => each[key] !== speeds[n - 1]?.[key]);
  return changes.reduce<Value>((earlier, each) => choose(less(at, each.offset), earlier, each[key]), first?.[key] ?? 0);
}

/** Sets `duration` to the cycles until the first word has moved, for `paddr`, which is `at` in the arena or else a device. */
export function timeFirstWord(target: Target): Statement {
  const inMemory = duration.set(speedAt(target, 'firstWord'));
  return target.host ? when(at, [inMemory], [duration.set(target.host.deviceCycles(paddr))]) : inMemory;
}

function deliver({ host }: Target, time: Value): Statement {
  return host ? when(deviceWrites, [host.deliver(time)]) : sequence();
}

/**
 * Takes the bus for `duration`, to read `size` bytes at `paddr`. The read goes ahead of writes that have not begun,
 * except those to the same words and, unless it is `cached` itself, those that are uncached.
 */
export function claim(target: Target): Statement {
  const mustWait = or(
    less(startsAt, start),
    lessUnsigned(sub(field(Field.WritePaddr, entry), paddr), size),
    and(not(cached), field(Field.WriteUncached, entry)),
  );
  return sequence(
    start.set(max(now, readEndsAt)),
    // Of the entries, those from this one on are overtaken.
    overtaken.set(Ring.Depth),
    when(less(start, freeAt), [
      done.set(0),
      repeat(and(not(done), less(0, overtaken)), [
        selectEntry(sub(overtaken, 1)),
        when(mustWait, [start.set(max(start, endsAt)), done.set(1)], [increase(overtaken, -1)]),
      ]),
    ]),
    deliver(target, start),
    increase(start, duration),
    readEndsAt.set(start),
    repeat(less(overtaken, Ring.Depth), [
      selectEntry(overtaken),
      scratch.set(sub(endsAt, startsAt)),
      startsAt.set(start),
      increase(start, scratch),
      endsAt.set(start),
      increase(overtaken, 1),
    ]),
    freeAt.set(start),
  );
}

/** The first address of the block of `size` bytes around `vaddr`. */
export const blockStart: Value = and(vaddr, sub(0, size));

/**
 * Takes the bus for that block, at the speed of whatever is at `address`, and moves `paddr` to its start. Sets
 * `reached`, the `pace` of its words, and the cycles that the `rest` take after the first.
 */
export function readBlock(target: Target, address: Value): Statement {
  const inMemory = pace.set(speedAt(target, 'nextWord'));
  return sequence(
    paddr.set(and(paddr, sub(0, size))),
    byPage(target, [at.set(add(page, and(blockStart, Page.Mask))), reached.set(size), inMemory], (host) => [
      at.set(host.locate(address)),
      reached.set(host.reach(blockStart, size)),
      when(at, [inMemory], [pace.set(host.cyclesPerClock)]),
    ]),
    rest.set(mul(pace, shr(choose(less(reached, size), reached, sub(size, 4)), 2))),
    timeFirstWord(target),
    increase(duration, rest),
    claim(target),
  );
}

/** After `readBlock`: the cycles by which the word at `vaddr` comes before the last one. */
export const lead: Value = max(0, sub(rest, mul(pace, shr(and(vaddr, sub(size, 1)), 2))));

/** After `readBlock`: sets `scratch` to the word that is `offset` bytes into the block. */
export function readWord(target: Target, offset: Value, wanted: Value | 'code' = -1): Statement {
  const address = add(blockStart, offset);
  // A flash can finish its work in the middle of a burst, and then `at` is not yet that of plain memory.
  const plain = target.host ? add(page, and(address, Page.Mask)) : add(at, offset);
  return byPage(target, [scratch.set(word(0, plain))], (host) => [
    scratch.set(wanted === 'code' ? host.fetch(address) : host.read(address, wanted)),
  ]);
}

/** Takes a store to `paddr`, which is `at` in the arena, once there is room for it. The caller then changes memory. */
export function post(target: Target, value: Value, enabled: Value): Statement {
  const write = (index: Field, to: Value): Statement => field(index, entry).set(to);
  return sequence(
    selectEntry(0),
    waitUntil(endsAt, Stall.WriteBuffer),
    deliver(target, now),
    oldest.set(and(add(oldest, 1), Ring.Mask)),
    write(Field.WritePaddr, paddr),
    write(Field.WriteIndex, shr(at, 2)),
    write(Field.WriteValue, and(value, enabled)),
    write(Field.WriteLanes, enabled),
    write(Field.WriteOld, choose(at, word(0, at), 0)),
    write(Field.WriteUncached, not(cached)),
    write(Field.WriteEnteredAt, add(now, 1)),
    start.set(max(freeAt, add(now, 1))),
    startsAt.set(start),
    timeFirstWord(target),
    increase(start, duration),
    endsAt.set(start),
    freeAt.set(start),
    when(not(at), [when(enabled, [increase(deviceWrites, 1)])]),
  );
}
