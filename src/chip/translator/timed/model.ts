import { Cache, Config, Cp0 } from '../../cp0.js';
import { Flag, Layout, Page } from '../../memory.js';
import { KSEG2 } from '../../segments.js';
import { BusCycle, type RegionSpeed } from '../../timing/bus-unit.js';
import { DataArray } from '../../timing/data-cache.js';
import { InstructionArray } from '../../timing/instruction-cache.js';
import { Latency, Stall } from '../../timing/pipeline.js';
import {
  add,
  and,
  byte,
  call,
  choose,
  equal,
  functionBody,
  increase,
  less,
  lessUnsigned,
  local,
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
  when,
  word,
  xor,
} from '../expressions.js';
import { Description, Trait } from './descriptions.js';
import { ALWAYS, BLOCK_BYTES, BUSY_UNTIL, FOUND, partOf, stallsAt, writeAt } from './exchange.js';

// The accurate model of ../../timing again, in WebAssembly, for pages of plain memory. Names are as they are there.

/** Each takes the time and three more numbers, and returns that time, moved on by any stalls. */
export const enum Helper {
  /** With the PC, and the registers read and the traits from its description. */
  Issue,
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

const PARAMETERS: number = 4;
const LOCALS = Array.from({ length: 19 }, (_, n) => local(n));
const [
  now,
  vaddr,
  second,
  third,
  paddr,
  cached,
  size,
  at,
  pace,
  rest,
  start,
  overtaken,
  entry,
  cursor,
  slot,
  length,
  done,
  described,
  count,
] = LOCALS;

const [pipeline, bus, fetch] = [partOf('pipeline'), partOf('bus'), partOf('fetch')];
const [instructionCache, dataCache] = [partOf('instructionCache'), partOf('dataCache')];
const write = writeAt(entry);
const config: Value = word(Layout.Cp0 + 4 * Cp0.Config);
const busyUntil = word(BUSY_UNTIL);

function physicalWord(address: Value): Value {
  const unsegmented = choose(less(address, KSEG2), and(address, 0x1fffffff), address);
  return and(choose(less(address, 0), unsegmented, add(address, 0x40000000)), ~3);
}

/** Sets `paddr`, and `cached` for the cache that this bit of Config turns on. */
function translate(enable: Config): Statement {
  const isUncached = or(equal(and(vaddr, 0x7f000000), 0x7f000000), equal(shr(vaddr, 29), 5));
  return sequence(paddr.set(physicalWord(vaddr)), cached.set(not(or(isUncached, not(and(config, enable))))));
}

/** Sets `at` to the arena offset of the block of `size` bytes around `vaddr`. */
const locate: Statement = at.set(
  add(word(Layout.PageTable, shl(shr(vaddr, Page.Shift), 2)), and(vaddr, Page.Mask, sub(0, size))),
);

function waitUntil(time: Value, cause: Value): Statement {
  return when(less(now, time), [increase(stallsAt(shl(cause, 2)), sub(time, now)), now.set(time)]);
}

function selectEntry(n: Value): Statement {
  return entry.set(mul(and(add(bus.oldest, n), 3), BLOCK_BYTES));
}

/** Takes the bus for the block of `size` bytes at `paddr`, which is `at` in the arena, and sets `pace` and `rest`. */
function claim(speeds: readonly RegionSpeed[]): Statement {
  const mustWait = or(
    less(write.startsAt, start),
    lessUnsigned(sub(write.paddr, paddr), size),
    and(not(cached), write.uncached),
  );
  return sequence(
    locate,
    paddr.set(and(paddr, sub(0, size))),
    pace.set(speedAt(speeds, 'nextWord')),
    rest.set(mul(pace, shr(sub(size, 4), 2))),
    start.set(max(now, bus.readEndsAt)),
    overtaken.set(4),
    repeat(and(not(done), less(0, overtaken), less(start, bus.freeAt)), [
      selectEntry(sub(overtaken, 1)),
      when(mustWait, [start.set(max(start, write.endsAt)), done.set(1)], [increase(overtaken, -1)]),
    ]),
    bus.freeAt.set(add(start, speedAt(speeds, 'firstWord'), rest)),
    bus.readEndsAt.set(bus.freeAt),
    repeat(less(overtaken, 4), [
      selectEntry(overtaken),
      length.set(sub(write.endsAt, write.startsAt)),
      write.startsAt.set(bus.freeAt),
      increase(bus.freeAt, length),
      write.endsAt.set(bus.freeAt),
      increase(overtaken, 1),
    ]),
  );
}

function speedAt([first, ...others]: readonly RegionSpeed[], key: 'firstWord' | 'nextWord'): Value {
  return others.reduce<Value>((earlier, each) => choose(less(at, each.offset), earlier, each[key]), first[key]);
}

/** The cycles by which the word at `vaddr` comes before the last of its burst. */
const lead: Value = sub(rest, mul(pace, shr(and(vaddr, sub(size, 1)), 2)));

const awaitBurst: Statement = sequence(
  length.set(choose(equal(vaddr, fetch.streamPc), fetch.streamAt, fetch.burstLastAt)),
  waitUntil(length, Stall.Fetch),
  fetch.streamPc.set(add(vaddr, 4)),
  increase(fetch.streamAt, fetch.burstPace),
);

function fetchInstruction(speeds: readonly RegionSpeed[]): Statement {
  const tagOf = (address: Value): ReturnType<typeof word> => word(InstructionArray.Tags, and(shr(address, 2), 0x3fc));
  const line = add(paddr, cursor);
  const copy = (n: number): Statement =>
    word(InstructionArray.Data + n, and(line, 0xff0)).set(word(n, add(at, cursor)));
  return sequence(
    when(less(now, fetch.burstLastAt), [awaitBurst]),
    translate(Config.ICE),
    when(not(and(cached, equal(tagOf(paddr), shr(paddr, 4)))), [
      increase(instructionCache.hits, -1),
      size.set(choose(cached, shl(16, and(shr(config, 2), 3)), 4)),
      claim(speeds),
      fetch.burstPace.set(pace),
      fetch.burstLastAt.set(add(bus.readEndsAt, BusCycle.MissExtra)),
      fetch.streamPc.set(vaddr),
      fetch.streamAt.set(sub(fetch.burstLastAt, lead)),
      awaitBurst,
      when(cached, [
        increase(instructionCache.misses, 1),
        repeat(less(cursor, size), [...[0, 4, 8, 12].map(copy), tagOf(line).set(shr(line, 4)), increase(cursor, 16)]),
      ]),
    ]),
    busyUntil.set(choose(and(config, Config.ICE), max(fetch.burstLastAt, pipeline.refillUntil), ALWAYS)),
  );
}

function delayResult(register: Value, cause: Stall): Statement {
  const { lateRegister, lateUntil, lateCause } = pipeline;
  return when(register, [lateRegister.set(register), lateUntil.set(add(now, Latency.Result)), lateCause.set(cause)]);
}

function issue(speeds: readonly RegionSpeed[]): Statement[] {
  const [reads, traits] = [second, third];
  const { loadRegister, refillUntil, lateUntil, divideUntil } = pipeline;
  const destination = and(traits, Trait.Destination);
  const isRead = (register: Value): Value => and(shr(reads, register), 1);
  const needsLoad = and(less(0, loadRegister), or(isRead(loadRegister), equal(destination, loadRegister)));
  return [
    fetchInstruction(speeds),
    when(less(now, refillUntil), [
      when(
        and(traits, Trait.AwaitsRefill),
        [waitUntil(refillUntil, Stall.LoadMiss)],
        [when(needsLoad, [waitUntil(pipeline.loadUntil, Stall.LoadMiss)])],
      ),
    ]),
    when(isRead(pipeline.lateRegister), [waitUntil(lateUntil, pipeline.lateCause)]),
    when(and(traits, Trait.AwaitsDivide), [waitUntil(divideUntil, Stall.Divide)]),
    when(and(traits, Trait.StartsDivide), [divideUntil.set(add(now, Latency.Divide))]),
    when(and(traits, Trait.AbandonsDivide), [divideUntil.set(now)]),
    when(and(traits, Trait.HasLateResult), [delayResult(destination, Stall.Multiply)]),
  ];
}

/** Issues the instruction of `described`, unless it hits the cache and nothing can hold it up. */
function issueDescribed(): Statement {
  const part = (offset: Description): Value => word(offset, described);
  const misses = xor(
    word(InstructionArray.Tags, and(shr(part(Description.Paddr), 2), 0x3fc)),
    shr(part(Description.Paddr), 4),
  );
  const asks = or(less(now, busyUntil), and(part(Description.Traits), Trait.AlwaysAsks), misses);
  return when(asks, [
    now.set(call(Helper.Issue, now, ...[Description.Pc, Description.Reads, Description.Traits].map(part))),
  ]);
}

const nextDescribed: Statement = sequence(increase(now, 1), increase(described, Description.Bytes));

function issueRun(): Statement[] {
  const [first, wanted] = [vaddr, second];
  return [
    described.set(first),
    repeat(less(count, wanted), [issueDescribed(), nextDescribed, increase(count, 1)]),
    now.set(sub(now, wanted)),
  ];
}

/** Runs `body` for a plain access, between its issue and its effect on memory, unless it is `unusual`. */
function access(unusual: Value, body: readonly Statement[]): Statement[] {
  const accessFlags = second;
  const found = word(FOUND);
  const page = word(Layout.PageTable, shl(shr(vaddr, Page.Shift), 2));
  return [
    at.set(add(page, and(vaddr, Page.Mask & ~3))),
    translate(Config.DCE),
    find(paddr),
    when(
      or(less(at, Page.Size), and(vaddr, accessFlags, AccessFlags.User | AccessFlags.Alignment), unusual),
      [found.set(0)],
      [
        found.set(add(at, and(vaddr, 3))),
        described.set(and(accessFlags, AccessFlags.Description)),
        when(and(accessFlags, AccessFlags.InSlot), [issueDescribed(), nextDescribed, count.set(1)]),
        issueDescribed(),
        ...body,
        now.set(sub(now, count)),
      ],
    ),
  ];
}

const indexOf = (address: Value): Value => and(address, 0x1fc);
const replace = (address: Value): ReturnType<typeof word> => word(DataArray.Replace, indexOf(address));
const lock = (address: Value): ReturnType<typeof word> => word(DataArray.Lock, indexOf(address));
const slotData = word(DataArray.Data, and(slot, 0x3fc));

/** Sets `slot` to the offset in the tags at which the data cache holds `address`, or else to -1. */
function find(address: Value): Statement {
  const holds = (way: number): Value => equal(word(DataArray.Tags + 4 * way, slot), shr(address, 2));
  return sequence(
    slot.set(shl(indexOf(address), 1)),
    slot.set(choose(holds(0), slot, choose(holds(1), add(slot, 4), -1))),
  );
}

function touch(address: Value): Statement {
  const autoLock = and(word(Layout.Cp0 + 4 * Cp0.Cache), Cache.DALc);
  return when(not(lock(address)), [replace(address).set(not(and(slot, 4))), when(autoLock, [lock(address).set(1)])]);
}

function load(speeds: readonly RegionSpeed[], flags: Value): Statement[] {
  const register = and(word(Description.Traits, described), Trait.Destination);
  const filled = add(paddr, cursor);
  const isLocked = and(lock(filled), xor(replace(filled), and(shr(slot, 2), 1)));
  const miss = [
    size.set(choose(mul(cached, and(config, Config.DCBR)), shl(16, and(config, 3)), 4)),
    claim(speeds),
    pipeline.loadRegister.set(register),
    pipeline.refillUntil.set(add(bus.readEndsAt, BusCycle.MissExtra + Latency.Result)),
    pipeline.loadUntil.set(sub(pipeline.refillUntil, lead)),
    busyUntil.set(ALWAYS),
    when(cached, [
      increase(dataCache.misses, 1),
      repeat(less(cursor, size), [
        find(filled),
        when(less(slot, 0), [slot.set(add(shl(indexOf(filled), 1), shl(replace(filled), 2)))]),
        when(not(isLocked), [word(DataArray.Tags, slot).set(shr(filled, 2)), slotData.set(word(0, add(at, cursor)))]),
        touch(filled),
        increase(cursor, 4),
      ]),
    ]),
  ];
  const hit = [increase(dataCache.hits, 1), touch(paddr), delayResult(register, Stall.LoadUse)];
  const isStale = and(less(-1, slot), not(equal(slotData, word(0, at))));
  return access(or(and(flags, Flag.ReadWatched), isStale), [when(and(cached, less(-1, slot)), hit, miss)]);
}

function store(speeds: readonly RegionSpeed[], flags: Value): Statement[] {
  const [accessFlags, value, lanes, shift] = [second, third, rest, length];
  const alignment = and(accessFlags, AccessFlags.Alignment);
  return access(or(xor(flags, Flag.Open), lock(paddr)), [
    shift.set(shl(and(xor(vaddr, choose(and(accessFlags, AccessFlags.BigEndian), 3, 0)), xor(alignment, 3)), 3)),
    lanes.set(shl(shr(-1, shl(xor(alignment, 3), 3)), shift)),
    value.set(and(shl(value, shift), lanes)),
    when(and(cached, less(-1, slot)), [slotData.set(or(and(slotData, xor(lanes, -1)), value)), touch(paddr)]),
    selectEntry(0),
    waitUntil(write.endsAt, Stall.WriteBuffer),
    bus.oldest.set(and(add(bus.oldest, 1), 3)),
    write.paddr.set(paddr),
    write.index.set(shr(at, 2)),
    write.value.set(value),
    write.lanes.set(lanes),
    write.old.set(word(0, at)),
    write.uncached.set(not(cached)),
    write.enteredAt.set(add(now, 1)),
    write.startsAt.set(max(bus.freeAt, add(now, 1))),
    bus.freeAt.set(add(write.startsAt, speedAt(speeds, 'firstWord'))),
    write.endsAt.set(bus.freeAt),
  ]);
}

/** In the order of `Helper`. */
export function helperBodies(speeds: readonly RegionSpeed[], flagsOffset: number): Uint8Array[] {
  const flags = byte(flagsOffset, shr(at, 2));
  const nullify = [
    increase(instructionCache.hits, 1),
    fetchInstruction(speeds),
    waitUntil(add(now, 1), Stall.NullifiedSlot),
  ];
  return [issue(speeds), issueRun(), nullify, load(speeds, flags), store(speeds, flags)].map((body) =>
    functionBody(LOCALS.length - PARAMETERS, body, now),
  );
}
