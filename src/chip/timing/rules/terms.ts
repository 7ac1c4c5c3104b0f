// The files of this folder are the accurate model's rules, as WebAssembly. This one has the terms that they share.
import { type Config, Cp0 } from '../../cp0.js';
import { Layout, Page } from '../../memory.js';
import { KSEG2 } from '../../segments.js';
import {
  add,
  and,
  choose,
  equal,
  functionBody,
  increase,
  less,
  local,
  not,
  or,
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
import { Field } from '../state.js';

/** The cycles that a region of memory takes. Its storage starts at `offset`. */
export interface RegionSpeed {
  readonly offset: number;
  readonly firstWord: number;
  readonly nextWord: number;
}

/** What the rules ask of the rest of the machine, off the pages of plain memory. */
export interface Host {
  /** Of the bus. */
  readonly cyclesPerClock: number;
  /** The arena offset of the word at an address, or 0 if no memory is there. */
  locate(vaddr: Value): Value;
  /** How many bytes of an aligned block a burst reads before any bus error. */
  reach(vaddr: Value, bytes: Value): Value;
  deviceCycles(paddr: Value): Value;
  read(vaddr: Value, lanes: Value): Value;
  fetch(vaddr: Value): Value;
  /** Hands the devices those writes that have ended by `time`. */
  deliver(time: Value): Statement;
}

/** What the rules are compiled for. Without a host they reach only plain memory, and no write to a device may wait. */
export interface Target {
  readonly speeds: readonly RegionSpeed[];
  readonly host?: Host;
}

const PARAMETERS: number = 4;
const LOCALS: readonly Variable[] = Array.from({ length: 23 }, (_, n) => local(n));

/** The first four are a function's parameters, and the rest start at 0. A stall moves `now` on. */
export const [
  now,
  vaddr,
  second,
  third,
  paddr,
  cached,
  size,
  at,
  reached,
  duration,
  pace,
  rest,
  start,
  overtaken,
  entry,
  cursor,
  slot,
  scratch,
  lanes,
  loaded,
  done,
  described,
  count,
] = LOCALS;

/** The body of a function of the time and three more numbers. */
export function rule(statements: readonly Statement[], result: Value = now): Uint8Array {
  return functionBody(LOCALS.length - PARAMETERS, statements, result);
}

export function field(index: Field, bytes?: Value): Variable {
  return word(4 * index, bytes);
}

export function cp0(register: Cp0): Value {
  return word(Layout.Cp0 + 4 * register);
}

export const config: Value = cp0(Cp0.Config);

/** The arena offset of the page of `vaddr`, or 0 if that is not known to be plain memory. */
export const page: Value = word(Layout.PageTable, shl(shr(vaddr, Page.Shift), 2));

/** Chooses by whether `vaddr` is in plain memory. */
export function byPage({ host }: Target, plain: Statement[], other: (host: Host) => Statement[]): Statement {
  return host ? when(page, plain, other(host)) : sequence(...plain);
}

/** Sets `paddr`, and `cached` for the cache that this bit of Config turns on. */
export function translate(enable: Config): Statement {
  const unsegmented = choose(less(vaddr, KSEG2), and(vaddr, 0x1fffffff), vaddr);
  const isUncached = or(equal(and(vaddr, 0x7f000000), 0x7f000000), equal(shr(vaddr, 29), 5));
  return sequence(
    paddr.set(and(choose(less(vaddr, 0), unsegmented, add(vaddr, 0x40000000)), ~3)),
    cached.set(not(or(isUncached, not(and(config, enable))))),
  );
}

/** `cause` is a `Stall`. */
export function waitUntil(time: Value, cause: Value): Statement {
  return when(less(now, time), [increase(field(Field.Stalls, shl(cause, 2)), sub(time, now)), now.set(time)]);
}
