/** The opcode maps (Appendix A). */

export const enum Op {
  SPECIAL,
  BCOND,
  J,
  JAL,
  BEQ,
  BNE,
  BLEZ,
  BGTZ,
  ADDI,
  ADDIU,
  SLTI,
  SLTIU,
  ANDI,
  ORI,
  XORI,
  LUI,
  COP0,
  COP1,
  COP2,
  COP3,
  BEQL,
  BNEL,
  BLEZL,
  BGTZL,
  MADD = 0x1c,
  LB = 0x20,
  LH,
  LWL,
  LW,
  LBU,
  LHU,
  LWR,
  SB = 0x28,
  SH,
  SWL,
  SW,
  SWR = 0x2e,
  CACHE,
  LWC0,
  LWC1,
  LWC2,
  LWC3,
  SWC0 = 0x38,
  SWC1,
  SWC2,
  SWC3,
}

/** The `funct` field under SPECIAL. */
export const enum Funct {
  SLL = 0,
  SRL = 2,
  SRA,
  SLLV,
  SRLV = 6,
  SRAV,
  JR,
  JALR,
  SYSCALL = 0x0c,
  BREAK,
  SDBBP,
  SYNC,
  MFHI,
  MTHI,
  MFLO,
  MTLO,
  MULT = 0x18,
  MULTU,
  DIV,
  DIVU,
  ADD = 0x20,
  ADDU,
  SUB,
  SUBU,
  AND,
  OR,
  XOR,
  NOR,
  SLT = 0x2a,
  SLTU,
}

/** Bits of the `rt` field under BCOND. A code with any other bit set does nothing. */
export const enum Bcond {
  GreaterOrEqual = 0x01,
  Likely = 0x02,
  Link = 0x10,
  Unassigned = 0x0c,
}

/** The `rs` field under COPz. From `Operation` up, `funct` names the instruction. */
export const enum Cop {
  MF = 0,
  CF = 2,
  MT = 4,
  CT = 6,
  BC = 8,
  Operation = 0x10,
}

export const enum Cop0Funct {
  RFE = 0x10,
  Reserved = 0x18,
  DERET = 0x1f,
}

/** Indexes into the register file. HI and LO follow the general registers. */
export const enum Reg {
  v0 = 2,
  v1,
  a0,
  a1,
  a2,
  a3,
  s0 = 16,
  t9 = 25,
  sp = 29,
  s8,
  ra = 31,
  HI,
  LO,
}

export const REGISTER_NAMES: readonly string[] =
  'zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra'.split(' ');

export function isLoadOrStore(op: Op): boolean {
  return (op >= Op.LB && op <= Op.LWR) || (op >= Op.SB && op <= Op.SW) || op === Op.SWR;
}

export function branchTarget(pc: number, word: number): number {
  return (pc + 4 + ((word << 16) >> 14)) | 0;
}

export function jumpTarget(pc: number, word: number): number {
  return ((pc + 4) & 0xf0000000) | ((word << 6) >>> 4);
}

export const RFE: number = 0x42000010;
