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
import { InstructionArray } from '../instruction-cache.js';
import { Stall } from '../pipeline.js';
import { Field } from '../state.js';
import { BusCycle, blockStart, lead, readBlock, readEndsAt, readWord } from './bus.js';
import {
  cached,
  config,
  cursor,
  field,
  now,
  pace,
  paddr,
  reached,
  scratch,
  size,
  type Target,
  vaddr,
  waitUntil,
} from './terms.js';

export const burstLastAt: Variable = field(Field.BurstLastAt);
const streamPc: Variable = field(Field.StreamPc);
const streamAt: Variable = field(Field.StreamAt);
const burstPace: Variable = field(Field.BurstPace);

/** By Config.IRSize. */
export const instructionRefillBytes: Value = shl(16, and(shr(config, 2), 3));

function tagOf(address: Value): Variable {
  return word(InstructionArray.Tags, and(shr(address, 2), 0x3fc));
}

export function lacksLine(address: Value): Value {
  return xor(tagOf(address), shr(address, 4));
}

/** Straight-line code takes each word as it arrives. After a jump, the fetch waits for the whole burst. */
function awaitBurst(): Statement {
  return sequence(
    scratch.set(choose(equal(vaddr, streamPc), streamAt, burstLastAt)),
    waitUntil(scratch, Stall.Fetch),
    streamPc.set(add(vaddr, 4)),
    increase(streamAt, burstPace),
  );
}

function refill(target: Target): Statement {
  const line = add(paddr, cursor);
  const copy = (n: number): Statement =>
    sequence(readWord(target, add(cursor, n), 'code'), word(InstructionArray.Data + n, and(line, 0xff0)).set(scratch));
  return repeat(less(cursor, and(reached, -16)), [
    ...[0, 4, 8, 12].map(copy),
    tagOf(line).set(shr(line, 4)),
    increase(cursor, 16),
  ]);
}

/**
 * Waits until the instruction at `vaddr` has been fetched. The caller sets `paddr` and `cached`, and counts it as a
 * hit, which a miss takes back.
 */
export function fetch(target: Target): Statement {
  return sequence(
    when(less(now, burstLastAt), [awaitBurst()]),
    when(or(not(cached), lacksLine(paddr)), [
      increase(field(Field.FetchHits), -1),
      size.set(choose(cached, instructionRefillBytes, 4)),
      readBlock(target, blockStart),
      burstPace.set(pace),
      burstLastAt.set(add(readEndsAt, BusCycle.MissExtra)),
      streamPc.set(vaddr),
      streamAt.set(sub(burstLastAt, lead)),
      awaitBurst(),
      when(cached, [increase(field(Field.FetchMisses), 1), cursor.set(0), refill(target)]),
    ]),
  );
}
