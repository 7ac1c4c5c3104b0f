// The first tier: an interpreter in WebAssembly, which needs no warm-up and gathers the profile as it runs. It has a
// region's calling convention, so the two hand over to each other by tail calls, and no caller is unwound. Whatever
// is not plain it leaves to the host, before that has had any effect.
import { Pc } from '../cpu.js';
import { Flag, Layout, type Memory, Page } from '../memory.js';
import { Bcond, Cop, Funct, Op, Reg } from '../opcodes.js';
import { W } from '../wasm/encoding.js';
import {
  access,
  add,
  and,
  apply,
  block,
  byte,
  call,
  choose,
  equal,
  functionBody,
  increase,
  jump,
  jumpIf,
  leaveWith,
  less,
  lessUnsigned,
  local,
  loop,
  mul,
  not,
  or,
  type Statement,
  sequence,
  shl,
  shr,
  sub,
  switchOn,
  tailCall,
  type Value,
  type Variable,
  when,
  word,
  xor,
} from '../wasm/expressions.js';
import { Scratch, Table } from './arena.js';
import { Callee } from './host.js';

type Cases = Record<number, Statement>;

const PARAMETERS: number = 4;
const LOCALS: number = 9;
const locals: Variable[] = Array.from({ length: PARAMETERS + LOCALS + 1 }, (_, n) => local(n));
const [budget, returnPc, depth, pc] = locals;
/** `page` is that of the PC, and `delta` leads from there to the arena. `source` starts as the value of `rs`. */
const [nextPc, branchPc, page, delta, instruction, source, temp, firstBudget, swizzle, wide] = locals.slice(PARAMETERS);

const enum Label {
  Fetch = 'fetch',
  /** The instruction is over, and was no branch. */
  Retire = 'retire',
  /** It was a branch, which goes to `nextPc` after its slot. */
  EnterSlot = 'enter slot',
  /** The host has to look before the fetch, or has to run the instruction that has been fetched. */
  HostFetches = 'host fetches',
  HostRuns = 'host runs',
  Arrive = 'arrive',
}

const register = (number: Reg): Variable => word(Layout.Registers + 4 * number);
const field = (shift: number): Value => and(shr(instruction, shift), 31);
const [rs, rt, rd] = [21, 16, 11].map((shift) => word(Layout.Registers, and(shr(instruction, shift - 2), 4 * 31)));
const [hi, lo] = [register(Reg.HI), register(Reg.LO)];
const immediate: Value = apply(W.Extend16S, instruction);
const inSlot: Value = xor(branchPc, Pc.NoBranch);
const storageOf = (vaddr: Value): Value => word(Layout.PageTable, shl(shr(vaddr, Page.Shift), 2));
const unless = (unusual: Value): Statement => jumpIf(unusual, Label.HostRuns);
const retire = (...statements: Statement[]): Statement => sequence(...statements, jump(Label.Retire));
const countInterpreted: Statement = increase(word(Scratch.Interpreted), sub(firstBudget, budget));

/** The profile's word in this table for an instruction. */
export function profileWord({ tablesAt }: Memory, table: Table, at: Value): Variable {
  return word(tablesAt + table, and(shl(at, 1), Table.ProfileMask));
}

function checkedSum(destination: Variable, right: Value, subtracts: boolean): Statement {
  const overflows = less(and(xor(source, temp), xor(right, subtracts ? source : temp)), 0);
  return retire(temp.set((subtracts ? sub : add)(source, right)), unless(overflows), destination.set(temp));
}

function multiply(extend: W.ExtendS | W.ExtendU, accumulates: boolean): Statement {
  const halfWidth = apply(W.ExtendU, 32);
  const accumulator = apply(W.Or64, apply(W.Shl64, apply(W.ExtendU, hi), halfWidth), apply(W.ExtendU, lo));
  const product = apply(W.Mul64, apply(extend, source), apply(extend, rt));
  return retire(
    wide.set(accumulates ? apply(W.Add64, product, accumulator) : product),
    hi.set(apply(W.Wrap, apply(W.ShrU64, wide, halfWidth))),
    lo.set(apply(W.Wrap, wide)),
    rd.set(lo),
  );
}

/** WebAssembly traps on a divisor of 0 and can on -1, so those are the host's. */
function divide(operation: W.DivS | W.DivU): Statement {
  const quotient = apply(operation, source, rt);
  return retire(unless(lessUnsigned(add(rt, 1), 2)), lo.set(quotient), hi.set(sub(source, mul(lo, rt))));
}

function jumpTo(target: Value, link?: Variable): Statement {
  return sequence(unless(inSlot), nextPc.set(target), ...(link ? [link.set(add(pc, 8))] : []), jump(Label.EnterSlot));
}

/** A likely branch that is not taken goes past its slot at once. */
function branch(taken: Value, likely: boolean = false, links: boolean = false): Statement {
  return sequence(
    unless(inSlot),
    temp.set(taken),
    ...(links ? [register(Reg.ra).set(add(pc, 8))] : []),
    ...(likely ? [when(not(temp), [increase(budget, -1), increase(pc, 8), jump(Label.Arrive)])] : []),
    nextPc.set(add(pc, choose(temp, add(shl(immediate, 2), 4), 8))),
    jump(Label.EnterSlot),
  );
}

function branches(): Cases {
  const onSign: Cases = {};
  for (const code of [0, 1, 2, 3, 16, 17, 18, 19]) {
    const taken = apply(code & Bcond.GreaterOrEqual ? W.GeS : W.LtS, source, 0);
    onSign[code] = branch(taken, (code & Bcond.Likely) !== 0, (code & Bcond.Link) !== 0);
  }
  const target = or(and(add(pc, 4), 0xf0000000 | 0), shl(and(instruction, 0x3ffffff), 2));
  const cases: Cases = {
    [Op.BCOND]: switchOn(field(16), onSign, Label.HostRuns),
    [Op.J]: jumpTo(target),
    [Op.JAL]: jumpTo(target, register(Reg.ra)),
  };
  const tests = [equal(source, rt), apply(W.Ne, source, rt), apply(W.LeS, source, 0), apply(W.GtS, source, 0)];
  for (const [n, taken] of tests.entries()) {
    cases[Op.BEQ + n] = branch(taken);
    cases[Op.BEQL + n] = branch(taken, true);
  }
  return cases;
}

/** The host runs a `jr` the first time that it goes to each place, and so learns the cases of a switch. */
function jumpRegister({ tablesAt }: Memory): Statement {
  const tag = word(tablesAt + Table.Jumps, and(shr(mul(temp, 0x9e3779b1 | 0), 16), Table.JumpMask));
  const isNew = when(xor(tag, temp), [tag.set(temp), jump(Label.HostRuns)]);
  return sequence(when(xor(field(21), Reg.ra), [temp.set(add(mul(pc, 0x1003), source)), isNew]), jumpTo(source));
}

function special(memory: Memory): Cases {
  const result = (value: Value): Statement => retire(rd.set(value));
  return {
    [Funct.SLL]: result(shl(rt, shr(instruction, 6))),
    [Funct.SRL]: result(shr(rt, shr(instruction, 6))),
    [Funct.SRA]: result(apply(W.ShrS, rt, shr(instruction, 6))),
    [Funct.SLLV]: result(shl(rt, source)),
    [Funct.SRLV]: result(shr(rt, source)),
    [Funct.SRAV]: result(apply(W.ShrS, rt, source)),
    [Funct.JR]: jumpRegister(memory),
    [Funct.JALR]: jumpTo(source, rd),
    [Funct.SYNC]: retire(),
    [Funct.MFHI]: result(hi),
    [Funct.MTHI]: retire(hi.set(source)),
    [Funct.MFLO]: result(lo),
    [Funct.MTLO]: retire(lo.set(source)),
    [Funct.MULT]: multiply(W.ExtendS, false),
    [Funct.MULTU]: multiply(W.ExtendU, false),
    [Funct.DIV]: divide(W.DivS),
    [Funct.DIVU]: divide(W.DivU),
    [Funct.ADD]: checkedSum(rd, rt, false),
    [Funct.ADDU]: result(add(source, rt)),
    [Funct.SUB]: checkedSum(rd, rt, true),
    [Funct.SUBU]: result(sub(source, rt)),
    [Funct.AND]: result(and(source, rt)),
    [Funct.OR]: result(or(source, rt)),
    [Funct.XOR]: result(xor(source, rt)),
    [Funct.NOR]: result(xor(or(source, rt), -1)),
    [Funct.SLT]: result(less(source, rt)),
    [Funct.SLTU]: result(lessUnsigned(source, rt)),
  };
}

function computations(): Cases {
  const result = (value: Value): Statement => retire(rt.set(value));
  const unsigned = and(instruction, 0xffff);
  const accumulations = { 0: multiply(W.ExtendS, true), 1: multiply(W.ExtendU, true) };
  const cp0 = word(Layout.Cp0, shl(field(11), 2));
  return {
    [Op.ADDI]: checkedSum(rt, immediate, false),
    [Op.ADDIU]: result(add(source, immediate)),
    [Op.SLTI]: result(less(source, immediate)),
    [Op.SLTIU]: result(lessUnsigned(source, immediate)),
    [Op.ANDI]: result(and(source, unsigned)),
    [Op.ORI]: result(or(source, unsigned)),
    [Op.XORI]: result(xor(source, unsigned)),
    [Op.LUI]: result(shl(instruction, 16)),
    [Op.MADD]: switchOn(and(instruction, 63), accumulations, Label.HostRuns),
    [Op.COP0]: sequence(unless(or(xor(field(21), Cop.MF), word(Scratch.Forbidden))), result(cp0)),
  };
}

function accesses(memory: Memory): Cases {
  const flags = byte(memory.flags.byteOffset, shr(temp, 2));
  const locate = (size: number): Statement =>
    sequence(
      increase(source, immediate),
      profileWord(memory, Table.Addresses, pc).set(source),
      temp.set(add(storageOf(source), and(source, Page.Mask))),
      unless(or(lessUnsigned(temp, Page.Size), and(source, or(word(Scratch.Forbidden), size - 1)))),
    );
  const place = (size: number): Value => (size === 4 ? temp : xor(temp, and(swizzle, -size)));
  const load = (operation: W, size: number): Statement =>
    retire(locate(size), unless(and(flags, Flag.ReadWatched)), rt.set(access(operation, place(size))));
  const store = (operation: W, size: number): Statement =>
    retire(locate(size), unless(xor(flags, Flag.Open)), access(operation, place(size), rt));
  const partOfWord = sequence(locate(1), jump(Label.HostRuns));
  return {
    [Op.LB]: load(W.Load8S, 1),
    [Op.LBU]: load(W.Load8U, 1),
    [Op.LH]: load(W.Load16S, 2),
    [Op.LHU]: load(W.Load16U, 2),
    [Op.LW]: load(W.Load, 4),
    [Op.SB]: store(W.Store8, 1),
    [Op.SH]: store(W.Store16, 2),
    [Op.SW]: store(W.Store, 4),
    ...Object.fromEntries([Op.LWL, Op.LWR, Op.SWL, Op.SWR].map((op) => [op, partOfWord])),
  };
}

/** For a PC on another page. Words of one repeated byte may be blank ROM, which only the host can tell. */
function enterPage(): Statement {
  const hostFetchesIf = (condition: Value): Statement => jumpIf(condition, Label.HostFetches);
  return sequence(
    hostFetchesIf(or(word(Scratch.HostOnly), less(depth, 0), and(pc, or(word(Scratch.Forbidden), 3)))),
    hostFetchesIf(not(storageOf(pc))),
    page.set(and(pc, ~Page.Mask)),
    delta.set(sub(storageOf(pc), page)),
    temp.set(word(0, add(pc, delta))),
    hostFetchesIf(
      and(
        equal(temp, apply(W.Rotr, temp, 8)),
        equal(temp, word(0, xor(add(pc, delta), 32))),
        equal(temp, word(0, xor(add(pc, delta), 68))),
      ),
    ),
  );
}

function execute(memory: Memory): Statement {
  const cases = { ...branches(), ...computations(), ...accesses(memory) };
  cases[Op.SPECIAL] = switchOn(and(instruction, 63), special(memory), Label.HostRuns);
  const finish = sequence(register(0 as Reg).set(0), increase(budget, -1), increase(pc, 4));
  return sequence(
    jumpIf(not(budget), Label.HostFetches),
    when(and(xor(pc, page), ~(Page.Mask - 3)), [enterPage()]),
    jumpIf(and(byte(memory.flags.byteOffset, shr(add(pc, delta), 2)), Flag.Intercepted), Label.HostFetches),
    instruction.set(word(0, add(pc, delta))),
    source.set(rs),
    block(
      Label.EnterSlot,
      block(Label.Retire, switchOn(shr(instruction, 26), cases, Label.HostRuns)),
      finish,
      jumpIf(not(inSlot), Label.Fetch),
      pc.set(nextPc),
      jump(Label.Arrive),
    ),
    branchPc.set(pc),
    finish,
    jump(Label.Fetch),
  );
}

function start(): Statement {
  return sequence(firstBudget.set(budget), branchPc.set(Pc.NoBranch), page.set(xor(pc, -1)));
}

function callHost(): Statement {
  return sequence(
    countInterpreted,
    word(Scratch.Word).set(instruction),
    word(Scratch.BranchPc).set(branchPc),
    word(Scratch.NextPc).set(choose(inSlot, nextPc, add(pc, 4))),
    budget.set(call(Callee.Step, budget, returnPc, depth, pc)),
    when(less(budget, 0), [leaveWith(-1)]),
    pc.set(word(Scratch.Pc)),
    start(),
    jumpIf(not(word(Scratch.Arrives)), Label.Fetch),
  );
}

/** Counts an arrival, unless the caller, a region or the host's profile is waiting for it. */
function arrive(memory: Memory): Statement {
  const arrivals = profileWord(memory, Table.Arrivals, pc);
  const dispatch = tailCall(Callee.Dispatch, budget, returnPc, depth, pc);
  return sequence(
    branchPc.set(Pc.NoBranch),
    when(equal(pc, returnPc), [countInterpreted, leaveWith(budget)]),
    temp.set(add(arrivals, 1)),
    when(or(less(temp, 0), not(and(temp, word(Scratch.ArrivalMask)))), [countInterpreted, dispatch]),
    arrivals.set(temp),
  );
}

/** The body of `Callee.Interpret`, which has the dispatcher's signature. Its first PC is no arrival. */
export function baselineBody(memory: Memory): Uint8Array {
  const run = block(Label.HostRuns, block(Label.HostFetches, execute(memory)), instruction.set(0));
  const turn = loop(Label.Fetch, block(Label.Arrive, run, callHost()), arrive(memory), jump(Label.Fetch));
  return functionBody(LOCALS, [swizzle.set(word(Scratch.ByteSwizzle)), start(), turn], -1);
}
