import { Cause, Cp0, Status } from '../cp0.js';
import { Layout } from '../memory.js';
import { Cop, Funct, Op, Reg } from '../opcodes.js';
import { W } from '../wasm/encoding.js';
import { and, choose, local, or, type Value, word as wordAt, xor } from '../wasm/expressions.js';
import { Local, type Writer } from './writer.js';

const OF_IMMEDIATE: Readonly<Record<number, W>> = {
  [Op.ADDIU]: W.Add,
  [Op.SLTI]: W.LtS,
  [Op.SLTIU]: W.LtU,
  [Op.ANDI]: W.And,
  [Op.ORI]: W.Or,
  [Op.XORI]: W.Xor,
};

const OF_REGISTERS: Readonly<Record<number, W>> = {
  [Funct.ADDU]: W.Add,
  [Funct.SUBU]: W.Sub,
  [Funct.AND]: W.And,
  [Funct.OR]: W.Or,
  [Funct.XOR]: W.Xor,
  [Funct.NOR]: W.Or,
  [Funct.SLT]: W.LtS,
  [Funct.SLTU]: W.LtU,
};

/** By the low two bits of `funct`. */
const SHIFTS: readonly W[] = [W.Shl, W.Shl, W.ShrU, W.ShrS];

/** Writes an instruction that neither branches nor touches memory. */
export function writeComputation(out: Writer, word: number): void {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  const immediate = (word << 16) >> 16;
  if (op === Op.SPECIAL) special(out, word);
  else if (op === Op.MADD) multiply(out, word, true);
  else if (op === Op.COP0 && rs === Cop.MT) moveToCp0(out, rt, (word >> 11) & 31);
  else {
    if (op === Op.COP0) out.code.loadFrom(Layout.Cp0 + 4 * ((word >> 11) & 31));
    else if (op === Op.LUI) out.code.const(word << 16);
    else if (op === Op.ADDI) checkedSum(out, rs, W.Add, () => out.code.const(immediate));
    else out.read(rs).apply(OF_IMMEDIATE[op], op >= Op.ANDI ? word & 0xffff : immediate);
    out.write(rt);
  }
}

function special(out: Writer, word: number): void {
  const funct: Funct = word & 63;
  const rs = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  let destination = (word >> 11) & 31;
  if (word === 0 || funct === Funct.SYNC) return;
  if (funct === Funct.MULT || funct === Funct.MULTU) {
    multiply(out, word, false);
    return;
  }
  if (funct === Funct.DIV || funct === Funct.DIVU) {
    divide(out, rs, rt, funct === Funct.DIV);
    destination = Reg.HI;
  } else if (funct <= Funct.SRA) out.read(rt).apply(SHIFTS[funct], (word >> 6) & 31);
  else if (funct <= Funct.SRAV) {
    out.read(rt);
    out.read(rs).op(SHIFTS[funct & 3]);
  } else if (funct === Funct.MFHI || funct === Funct.MFLO) out.read(funct === Funct.MFHI ? Reg.HI : Reg.LO);
  else if (funct === Funct.MTHI || funct === Funct.MTLO) {
    out.read(rs);
    destination = funct === Funct.MTHI ? Reg.HI : Reg.LO;
  } else if (funct === Funct.ADD || funct === Funct.SUB) {
    checkedSum(out, rs, funct === Funct.ADD ? W.Add : W.Sub, () => out.read(rt));
  } else {
    out.read(rs);
    // This is how `move` is spelt.
    if (rt !== 0 || (funct !== Funct.OR && funct !== Funct.ADDU)) out.read(rt).op(OF_REGISTERS[funct]);
    if (funct === Funct.NOR) out.code.apply(W.Xor, -1);
  }
  out.write(destination);
}

/** MTC0 to Status or Cause. It leaves if that would change the mode or let an interrupt in. */
function moveToCp0(out: Writer, rt: number, index: Cp0): void {
  const [status, cause, register] = [Cp0.Status, Cp0.Cause, index].map((each) => wordAt(Layout.Cp0 + 4 * each));
  const [value, merged] = [local(Local.Address), local(Local.Temp)];
  const isStatus = index === Cp0.Status;
  const writable = isStatus ? Status.Writable : Cause.Sw;
  const newStatus = isStatus ? merged : status;
  const requests = and(xor(isStatus ? cause : merged, wordAt(Layout.DisguisedLines)), Cause.IP | Cause.Sw);
  const pending: Value = choose(and(newStatus, Status.IEc), and(newStatus, requests), 0);
  out.read(rt).set(Local.Address);
  merged.set(or(and(register, ~writable), and(value, writable)))(out.code);
  // Setting NmI clears it.
  value.set(isStatus ? or(pending, and(value, Status.KUc | Status.NmI)) : pending)(out.code);
  value(out.code);
  out.guard();
  register.set(merged)(out.code);
}

/** Pushes a sum or difference, or leaves if it overflows. */
function checkedSum(out: Writer, rs: number, op: W.Add | W.Sub, pushRight: () => void): void {
  const { code } = out;
  out.read(rs);
  pushRight();
  code.op(op).tee(Local.Temp);
  out.read(rs).op(W.Xor);
  pushRight();
  (op === W.Add ? code.get(Local.Temp) : out.read(rs)).op(W.Xor).op(W.And).apply(W.LtS, 0);
  out.guard();
  code.get(Local.Temp);
}

function multiply(out: Writer, word: number, accumulate: boolean): void {
  const { code } = out;
  const extend = word & 1 ? W.ExtendU : W.ExtendS;
  out.read((word >> 21) & 31).op(extend);
  out.read((word >> 16) & 31).op(extend);
  code.op(W.Mul64);
  if (accumulate) {
    out.read(Reg.HI).op(W.ExtendU).const64(32).op(W.Shl64);
    out.read(Reg.LO).op(W.ExtendU).op(W.Or64).op(W.Add64);
  }
  code.tee(Local.Wide).op(W.Wrap);
  out.write(Reg.LO);
  code.get(Local.Wide).const64(32).op(W.ShrU64).op(W.Wrap);
  out.write(Reg.HI);
  out.read(Reg.LO);
  out.write((word >> 11) & 31);
}

/** Sets LO and pushes HI. WebAssembly traps on a divisor of 0 and can on -1, so those are the interpreter's. */
function divide(out: Writer, rs: number, rt: number, signed: boolean): void {
  if (signed) out.read(rt).apply(W.Add, 1).apply(W.LtU, 2);
  else out.read(rt).op(W.Eqz);
  out.guard();
  out.read(rs);
  out.read(rt).op(signed ? W.DivS : W.DivU);
  out.write(Reg.LO);
  out.read(rs);
  out.read(Reg.LO);
  out.read(rt).op(W.Mul).op(W.Sub);
}
