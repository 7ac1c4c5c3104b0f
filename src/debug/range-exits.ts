import { branchTarget, Cop, Funct, jumpTarget, Op } from '../chip/opcodes.js';
import type { AddressSpace } from '../machine/address-space.js';

/** Where an instruction goes if it branches. `computed` means that only running it can tell. */
function destinationOf(pc: number, word: number): number | 'computed' | undefined {
  const op: Op = word >>> 26;
  const rs: Cop = (word >> 21) & 31;
  if (op === Op.J || op === Op.JAL) return jumpTarget(pc, word) >>> 0;
  const isCoprocessor = (op & ~3) === Op.COP0;
  const isBranch = op === Op.BCOND || (op & ~0x13) === Op.BEQ || (isCoprocessor && rs === Cop.BC);
  if (isBranch) return branchTarget(pc, word) >>> 0;
  const jumpsByRegister = op === Op.SPECIAL && ((word & 63) === Funct.JR || (word & 63) === Funct.JALR);
  return jumpsByRegister || (isCoprocessor && rs >= Cop.Operation) ? 'computed' : undefined;
}

/** The addresses of which the program must pass one to leave the code from `start` up to `end`, short of a trap. */
export function exitsOf(space: AddressSpace, start: number, end: number): number[] {
  const exits = new Set<number>([end]);
  for (let pc = start; pc < end; pc += 4) {
    const destination = destinationOf(pc, space.readNumber(pc, 4) ?? 0);
    if (destination === undefined) continue;
    // Its delay slot is outside, and belongs to the same step.
    if (pc + 4 === end) exits.add(end + 4).delete(end);
    if (destination === 'computed') exits.add(pc);
    else if (destination < start || destination >= end) exits.add(destination);
  }
  return [...exits];
}
