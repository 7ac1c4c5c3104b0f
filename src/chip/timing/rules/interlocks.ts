// The pipeline's interlocks (chapter 4). One instruction issues in each cycle unless one of these holds it back.

import { Config } from '../../cp0.js';
import {
  add,
  and,
  equal,
  increase,
  less,
  or,
  type Statement,
  sequence,
  shr,
  sub,
  type Value,
  type Variable,
  when,
} from '../../wasm/expressions.js';
import { Trait } from '../operands.js';
import { Latency, Stall } from '../pipeline.js';
import { Field } from '../state.js';
import { fetch } from './fetch.js';
import { field, now, type Target, translate, waitUntil } from './terms.js';

export const refillUntil: Variable = field(Field.RefillUntil);
const loadRegister: Variable = field(Field.LoadRegister);
const loadUntil: Variable = field(Field.LoadUntil);
const lateRegister: Variable = field(Field.LateRegister);
const lateUntil: Variable = field(Field.LateUntil);
const lateCause: Variable = field(Field.LateCause);
const divideUntil: Variable = field(Field.DivideUntil);

/** The instruction in hand has a result that the next one must wait a cycle for. */
export function delayResult(register: Value, cause: Stall): Statement {
  return when(register, [lateRegister.set(register), lateUntil.set(add(now, Latency.Result)), lateCause.set(cause)]);
}

/** The load in hand has gone to the bus. Later instructions run on until one needs it (4.3). */
export function startLoad(register: Value, lastAt: Value, lead: Value): Statement {
  return sequence(loadRegister.set(register), refillUntil.set(lastAt), loadUntil.set(sub(refillUntil, lead)));
}

/** Does a `fetch`, and waits until the instruction can issue. The values are from `readsOf` and `traitsOf`. */
export function issue(target: Target, reads: Value, traits: Value): Statement {
  const destination = and(traits, Trait.Destination);
  const isRead = (register: Value): Value => and(shr(reads, register), 1);
  const needsLoad = and(less(0, loadRegister), or(isRead(loadRegister), equal(destination, loadRegister)));
  return sequence(
    fetch(target),
    when(less(now, refillUntil), [
      when(
        and(traits, Trait.AwaitsRefill),
        [waitUntil(refillUntil, Stall.LoadMiss)],
        [when(needsLoad, [waitUntil(loadUntil, Stall.LoadMiss)])],
      ),
    ]),
    when(isRead(lateRegister), [waitUntil(lateUntil, lateCause)]),
    when(and(traits, Trait.UsesMultiplier), [
      when(and(traits, Trait.AwaitsDivide), [waitUntil(divideUntil, Stall.Divide)]),
      when(and(traits, Trait.StartsDivide), [divideUntil.set(add(now, Latency.Divide))]),
      when(and(traits, Trait.AbandonsDivide), [divideUntil.set(now)]),
      when(and(traits, Trait.HasLateResult), [delayResult(destination, Stall.Multiply)]),
    ]),
  );
}

/** The slot of a likely branch that is not taken is still fetched, and takes a cycle. */
export function nullify(target: Target): Statement {
  return sequence(
    increase(field(Field.FetchHits), 1),
    translate(Config.ICE),
    fetch(target),
    waitUntil(add(now, 1), Stall.NullifiedSlot),
  );
}

export function enterException(): Statement {
  return sequence(waitUntil(refillUntil, Stall.LoadMiss), waitUntil(add(now, Latency.Handler - 1), Stall.Exception));
}
