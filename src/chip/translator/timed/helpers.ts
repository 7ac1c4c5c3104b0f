// What translated code calls: the accurate model's rules, compiled for plain memory.
import { Config } from '../../cp0.js';
import { Flag, Page } from '../../memory.js';
import { Trait } from '../../timing/operands.js';
import { post } from '../../timing/rules/bus.js';
import { hits, load, lock, lookUp, slotData, storeInCache } from '../../timing/rules/data.js';
import { burstLastAt, lacksLine } from '../../timing/rules/fetch.js';
import { issue, nullify, refillUntil } from '../../timing/rules/interlocks.js';
import {
  at,
  cached,
  config,
  count,
  described,
  lanes,
  now,
  paddr,
  page,
  type RegionSpeed,
  rule,
  scratch,
  second,
  slot,
  type Target,
  third,
  vaddr,
} from '../../timing/rules/terms.js';
import {
  add,
  and,
  byte,
  call,
  choose,
  equal,
  increase,
  less,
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
  xor,
} from '../../wasm/expressions.js';
import { ALWAYS_ASKS, Description, UNCACHED } from './descriptions.js';
import { ALWAYS, BUSY_UNTIL, DEADLINE, FOUND } from './exchange.js';

/** Each takes the time and three more numbers, and returns that time, moved on by any stalls. */
export const enum Helper {
  /** With the offset of the first description, and their count. */
  IssueRun,
  /** With the PC of the slot. */
  Nullify,
  /** These take the address, a description's offset with a `AccessFlags` in it, and the value to store. They set `FOUND`. */
  Load,
  Store,
}

export const enum AccessFlags {
  /** The size less one, for an access that must be aligned. */
  Alignment = 3,
  BigEndian = 4,
  /** The description is that of its branch, and its own comes next. */
  InSlot = 8,
  User = 0x80000000 | 0,
  Description = 0x7ffffff0,
}

const busyUntil: Variable = word(BUSY_UNTIL);
const deadline: Value = word(DEADLINE);

/** Runs rules, whose times are from the model's epoch and not from the deadline. */
function inModelTime(...statements: Statement[]): Statement {
  return sequence(increase(now, deadline), ...statements, now.set(sub(now, deadline)));
}

/** `BUSY_UNTIL` as the rules count time. */
const busyTime: Value = choose(and(config, Config.ICE), max(burstLastAt, refillUntil), ALWAYS);

const part = (offset: Description): Value => word(offset, described);

/** False if the instruction of `described` hits the cache and nothing can hold it up. */
function asks(busy: Value): Value {
  return or(less(now, busy), and(part(Description.Traits), ALWAYS_ASKS), lacksLine(part(Description.Paddr)));
}

function issueRun(target: Target): Statement[] {
  const [first, wanted, busy] = [vaddr, second, third];
  return [
    described.set(first),
    busy.set(add(busyUntil, deadline)),
    inModelTime(
      repeat(less(count, wanted), [
        when(asks(busy), [
          vaddr.set(part(Description.Pc)),
          paddr.set(part(Description.Paddr)),
          cached.set(less(0, choose(and(part(Description.Traits), UNCACHED), 0, and(config, Config.ICE)))),
          issue(target, part(Description.Reads), part(Description.Traits)),
          busy.set(busyTime),
        ]),
        increase(now, 1),
        increase(described, Description.Bytes),
        increase(count, 1),
      ]),
    ),
    busyUntil.set(sub(busy, deadline)),
    now.set(sub(now, wanted)),
  ];
}

/** Runs `body` for a plain access, between its issue and its effect on memory, unless it is `unusual`. */
function access(unusual: Value, body: readonly Statement[]): Statement[] {
  const accessFlags = second;
  const found = word(FOUND);
  return [
    at.set(add(page, and(vaddr, Page.Mask & ~3))),
    lookUp(),
    when(
      or(less(at, Page.Size), and(vaddr, accessFlags, AccessFlags.User | AccessFlags.Alignment), unusual),
      [found.set(0)],
      [
        found.set(add(at, and(vaddr, 3))),
        described.set(and(accessFlags, AccessFlags.Description)),
        count.set(less(0, and(accessFlags, AccessFlags.InSlot))),
        when(or(count, asks(busyUntil)), [
          now.set(add(call(Helper.IssueRun, now, described, add(count, 1), 0), count)),
          increase(described, mul(count, Description.Bytes)),
        ]),
        inModelTime(...body),
        now.set(sub(now, count)),
      ],
    ),
  ];
}

function plainLoad(target: Target, flags: Value): Statement[] {
  const register = and(word(Description.Traits, described), Trait.Destination);
  const isStale = and(less(-1, slot), not(equal(slotData, word(0, at))));
  // The caller takes the value from memory.
  return access(or(and(flags, Flag.ReadWatched), isStale), [
    when(not(hits), [busyUntil.set(ALWAYS)]),
    load(target, register, -1, () => []),
  ]);
}

function plainStore(target: Target, flags: Value): Statement[] {
  const [accessFlags, value, shift] = [second, third, scratch];
  const alignment = and(accessFlags, AccessFlags.Alignment);
  return access(or(xor(flags, Flag.Open), lock(paddr)), [
    shift.set(shl(and(xor(vaddr, choose(and(accessFlags, AccessFlags.BigEndian), 3, 0)), xor(alignment, 3)), 3)),
    lanes.set(shl(shr(-1, shl(xor(alignment, 3), 3)), shift)),
    value.set(shl(value, shift)),
    storeInCache(value, lanes),
    post(target, value, lanes),
  ]);
}

/** In the order of `Helper`. */
export function helperBodies(speeds: readonly RegionSpeed[], flagsOffset: number): Uint8Array[] {
  const target: Target = { speeds };
  const flags = byte(flagsOffset, shr(at, 2));
  return [
    issueRun(target),
    [inModelTime(nullify(target)), busyUntil.set(sub(busyTime, deadline))],
    plainLoad(target, flags),
    plainStore(target, flags),
  ].map((body) => rule(body));
}
