import { Cp0 } from '../cp0.js';
import type { CompiledCondition } from '../intercepts.js';
import { Bcond, Cop, Funct, isLoadOrStore, Op, Reg, RFE } from '../opcodes.js';

export const enum Kind {
  /** Computes a value, and cannot fail. */
  Plain,
  /** May have to leave for the interpreter: it can overflow, divide by something awkward, or let an interrupt in. */
  Checked,
  Access,
  /** The host runs it, and the region goes on: RFE, or an access that is expected to reach a device. */
  Hosted,
  Branch,
  Jump,
  JumpRegister,
}

export interface Instruction {
  readonly pc: number;
  readonly word: number;
  readonly kind: Kind;
  /** Sets of registers, by `bitOf`. */
  readonly reads: number;
  readonly writes: number;
  /** The register that gets the return address, or 0. */
  readonly link: number;
  readonly likely: boolean;
  /** It is intercepted, and this says when that matters. */
  readonly condition?: CompiledCondition;
}

/** Exception handlers' scratch register is never kept in a local, which frees its bit and lets 32 bits hold a set. */
export const UNCACHED: number = 27;

export function bitOf(register: number): number {
  if (register === 0 || register === UNCACHED) return 0;
  return register === Reg.HI ? 1 : register === Reg.LO ? 1 << UNCACHED : 1 << register;
}

/** The lowest member of a set. */
export function firstOf(set: number): number {
  const bit = 31 - Math.clz32(set & -set);
  return bit === 0 ? Reg.HI : bit === UNCACHED ? Reg.LO : bit;
}

export function hasDelaySlot({ kind }: Instruction): boolean {
  return kind >= Kind.Branch;
}

const PRODUCT: number = bitOf(Reg.HI) | bitOf(Reg.LO);

/** Undefined for what is left to the interpreter: whatever traps, or changes the mode. */
export function decode(pc: number, word: number, user: boolean): Instruction | undefined {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  const rd = (word >> 11) & 31;
  const s = bitOf(rs);
  const t = bitOf(rt);
  const make = (kind: Kind, reads: number, writes: number, link: number = 0, likely: boolean = false): Instruction => ({
    pc,
    word,
    kind,
    reads,
    writes: writes | bitOf(link),
    link,
    likely,
  });

  if (isLoadOrStore(op)) {
    if (op >= Op.SB) return make(Kind.Access, s | t, 0);
    return make(Kind.Access, op === Op.LWL || op === Op.LWR ? s | t : s, t);
  }
  if (op >= Op.ADDI && op <= Op.LUI) return make(op === Op.ADDI ? Kind.Checked : Kind.Plain, op === Op.LUI ? 0 : s, t);
  if ((op & ~0x13) === Op.BEQ) return make(Kind.Branch, op & 2 ? s : s | t, 0, 0, op >= Op.BEQL);
  switch (op) {
    case Op.BCOND:
      if (rt & Bcond.Unassigned) return undefined;
      return make(Kind.Branch, s, 0, rt & Bcond.Link ? Reg.ra : 0, (rt & Bcond.Likely) !== 0);
    case Op.J:
    case Op.JAL:
      return make(Kind.Jump, 0, 0, op === Op.JAL ? Reg.ra : 0);
    case Op.MADD:
      return word & 62 ? undefined : make(Kind.Plain, s | t | PRODUCT, bitOf(rd) | PRODUCT);
    case Op.COP0:
      if (word === RFE && !user) return make(Kind.Hosted, 0, 0);
      if (rs === Cop.MT && !user && (rd === Cp0.Status || rd === Cp0.Cause)) return make(Kind.Checked, t, 0);
      return rs === Cop.MF && !user ? make(Kind.Plain, 0, t) : undefined;
    case Op.SPECIAL:
      break;
    default:
      return undefined;
  }

  const funct: Funct = word & 63;
  switch (funct) {
    case Funct.SLL:
    case Funct.SRL:
    case Funct.SRA:
      return make(Kind.Plain, t, bitOf(rd));
    case Funct.JR:
    case Funct.JALR:
      return make(Kind.JumpRegister, s, 0, funct === Funct.JALR ? rd : 0);
    case Funct.SYNC:
      return make(Kind.Plain, 0, 0);
    case Funct.MFHI:
    case Funct.MFLO:
      return make(Kind.Plain, bitOf(funct === Funct.MFHI ? Reg.HI : Reg.LO), bitOf(rd));
    case Funct.MTHI:
    case Funct.MTLO:
      return make(Kind.Plain, s, bitOf(funct === Funct.MTHI ? Reg.HI : Reg.LO));
    case Funct.MULT:
    case Funct.MULTU:
      return make(Kind.Plain, s | t, bitOf(rd) | PRODUCT);
    case Funct.DIV:
    case Funct.DIVU:
      return make(Kind.Checked, s | t, PRODUCT);
    case Funct.ADD:
    case Funct.SUB:
      return make(Kind.Checked, s | t, bitOf(rd));
    case Funct.SLLV:
    case Funct.SRLV:
    case Funct.SRAV:
    case Funct.ADDU:
    case Funct.SUBU:
    case Funct.AND:
    case Funct.OR:
    case Funct.XOR:
    case Funct.NOR:
    case Funct.SLT:
    case Funct.SLTU:
      return make(Kind.Plain, s | t, bitOf(rd));
    default:
      return undefined;
  }
}
