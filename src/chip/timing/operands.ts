import { Bcond, Cop, Funct, isLoadOrStore, Op, Reg } from '../opcodes.js';

/** What the interlocks need to know of an instruction, besides the registers that it reads. */
export const enum Trait {
  /** The register that it writes. */
  Destination = 31,
  AwaitsRefill = 1 << 5,
  AwaitsDivide = 1 << 6,
  StartsDivide = 1 << 7,
  AbandonsDivide = 1 << 8,
  HasLateResult = 1 << 9,
  UsesMultiplier = 1 << 10,
}

/** Whether an instruction needs this general register, which is not r0, before it can issue. */
function readsRegister(word: number, register: number): boolean {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  const s = rs === register;
  const t = ((word >> 16) & 31) === register;
  if (op === Op.SPECIAL) {
    const funct: Funct = word & 63;
    if (funct <= Funct.SRA) return t;
    if (funct <= Funct.SRAV || funct >= Funct.MULT) return s || t;
    return s && (funct <= Funct.JALR || funct === Funct.MTHI || funct === Funct.MTLO);
  }
  if ((op & ~3) === Op.COP0) return t && (rs === Cop.MT || rs === Cop.CT);
  if (op === Op.J || op === Op.JAL || op === Op.LUI) return false;
  // LWL and LWR take their rt late enough not to wait (3.3).
  const usesRt = (op & ~0x11) === Op.BEQ || op === Op.MADD || (op >= Op.SB && isLoadOrStore(op));
  return s || (usesRt && t);
}

/** The general register that an instruction writes, or 0. */
export function destinationOf(word: number): number {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  const rd = (word >> 11) & 31;
  if (op === Op.SPECIAL) {
    const funct: Funct = word & 63;
    const control = funct >= Funct.JR && funct <= Funct.SYNC && funct !== Funct.JALR;
    return control || funct === Funct.MTHI || funct === Funct.MTLO || (funct & ~1) === Funct.DIV ? 0 : rd;
  }
  if (op === Op.MADD) return rd;
  if (op === Op.JAL || (op === Op.BCOND && rt & Bcond.Link)) return Reg.ra;
  if ((op & ~3) === Op.COP0) return rs === Cop.MF || rs === Cop.CF ? rt : 0;
  return (op >= Op.ADDI && op <= Op.LUI) || (op >= Op.LB && op <= Op.LWR) ? rt : 0;
}

/** Multiplies, divides, and moves to and from HI and LO. */
export function usesMultiplier(word: number): boolean {
  return (word & 0xfc000034) === Funct.MFHI || (word & 0xfc00003e) === Op.MADD << 26;
}

/** The general registers that an instruction reads, as a set of bits. */
export function readsOf(word: number): number {
  const rs = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  return ((readsRegister(word, rs) ? 1 << rs : 0) | (readsRegister(word, rt) ? 1 << rt : 0)) & ~1;
}

/** Readers of HI and LO wait for a divide, and writers abandon it. */
export function traitsOf(word: number): number {
  const op: Op = word >>> 26;
  const funct: Funct = word & 63;
  let traits = destinationOf(word);
  if (op >= Op.LB || (op === Op.SPECIAL && funct === Funct.SYNC)) traits |= Trait.AwaitsRefill;
  if (!usesMultiplier(word)) return traits;
  if (op === Op.MADD || funct === Funct.MFHI || funct === Funct.MFLO) traits |= Trait.AwaitsDivide;
  else traits |= funct >= Funct.DIV ? Trait.StartsDivide : Trait.AbandonsDivide;
  return traits | Trait.UsesMultiplier | (op === Op.MADD || (funct & ~1) === Funct.MULT ? Trait.HasLateResult : 0);
}
