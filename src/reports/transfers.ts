// What an instruction does to the flow of control.
import type { Core } from '../chip/core.js';
import { Bcond, Cop0Funct, Funct, Op, Reg } from '../chip/opcodes.js';

export const enum Transfer {
  None,
  Call,
  Jump,
  /** A `jr ra`. */
  Return,
}

/** Enough for a switch to restore all the other registers after the stack pointer. */
const MOST_WORDS_BEFORE_JUMP: number = 48;

export function transferOf(word: number): Transfer {
  const op: Op = word >>> 26;
  if (op === Op.JAL || (op === Op.BCOND && (word >> 16) & Bcond.Link)) return Transfer.Call;
  if (op !== Op.SPECIAL || (word & 62) !== Funct.JR) return op === Op.J ? Transfer.Jump : Transfer.None;
  if ((word & 63) === Funct.JALR && ((word >> 11) & 31) !== 0) return Transfer.Call;
  return ((word >> 21) & 31) === Reg.ra ? Transfer.Return : Transfer.Jump;
}

export function endsHandler(word: number): boolean {
  return word >>> 25 === 2 * Op.COP0 + 1 && [Cop0Funct.RFE, Cop0Funct.DERET].includes(word & 63);
}

/** Compiled code only works the stack pointer out from itself, or from the frame pointer. */
function replacesSp(word: number): boolean {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  const target = op === Op.SPECIAL ? (word >> 11) & 31 : (word >> 16) & 31;
  if (target !== Reg.sp) return false;
  return op === Op.LW || ((op === Op.SPECIAL || (op >= Op.ADDI && op <= Op.LUI)) && rs !== Reg.sp && rs !== Reg.s8);
}

/** Whether the code that leads up to the jump at `pc`, or its delay slot, gives the stack pointer a new value. */
export function changesStack(core: Core, pc: number): boolean {
  for (let n = -1; n < MOST_WORDS_BEFORE_JUMP; n++) {
    const word = core.peekWord(pc - 4 * n) ?? 0;
    if (n > 0 && transferOf(word) !== Transfer.None) return false;
    if (replacesSp(word)) return true;
  }
  return false;
}
