import type { Core } from './core.js';
import { Cp0, Status } from './cp0.js';
import { popModeStacks } from './exceptions.js';
import { loadOrStore } from './load-store.js';
import { branchTarget, Cop, Cop0Funct, Funct, isLoadOrStore, Op } from './opcodes.js';

/** Executes an instruction that the interpreter's loop does not finish itself. */
export function executeSlowly(core: Core, word: number): void {
  const op: Op = word >>> 26;
  if (isLoadOrStore(op)) loadOrStore(core, word);
  else if (op === Op.SPECIAL) special(core, word);
  else if (op === Op.ADDI) core.raise({ name: 'Ov', word });
  else if (op === Op.CACHE) {
    if (isUsable(core, 0, word)) cacheOperation(core, word);
  } else if ((op & ~3) === Op.COP0) {
    if (isUsable(core, op & 3, word)) coprocessor(core, op & 3, word);
  } else if ((op & ~3) === Op.LWC0 || (op & ~3) === Op.SWC0) {
    // Not implemented, but CpU outranks RI (Table 6-5).
    if (isUsable(core, op & 3, word)) core.raise({ name: 'RI', word });
  } else core.raise({ name: 'RI', word });
}

function special(core: Core, word: number): void {
  switch (word & 63) {
    case Funct.ADD:
    case Funct.SUB:
      core.raise({ name: 'Ov', word });
      break;
    case Funct.SYSCALL:
      core.raise({ name: 'Sys', word });
      break;
    case Funct.BREAK:
      core.raise({ name: 'Bp', word });
      break;
    case Funct.SDBBP:
      if (core.cpu.debugMode) core.retire();
      else core.raise({ name: 'DBp', word });
      break;
    default:
      core.raise({ name: 'RI', word });
  }
}

/** Raises CpU if the coprocessor is not usable. */
function isUsable(core: Core, z: number, word: number): boolean {
  const { cpu } = core;
  if ((cpu.cp0[Cp0.Status] & (Status.CU0 << z)) !== 0 || (z === 0 && !cpu.userMode)) return true;
  core.raise({ name: 'CpU', word, coprocessor: z });
  return false;
}

function cacheOperation(core: Core, word: number): void {
  core.issue();
  core.timing?.cacheOperation((word >> 16) & 31, core.cpu.regs[(word >> 21) & 31] + ((word << 16) >> 16));
  core.retire();
}

function coprocessor(core: Core, z: number, word: number): void {
  const { cpu } = core;
  const rs: Cop = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  const rd = (word >> 11) & 31;
  if (rs === Cop.BC && rt < 4) conditionalBranch(core, z, word);
  else if (rs >= Cop.Operation && z === 0) cp0Operation(core, word);
  else {
    core.issue();
    const { clockDivider } = cpu;
    if ((rs === Cop.MF || rs === Cop.CF) && rt !== 0) cpu.regs[rt] = z === 0 && rs === Cop.MF ? cpu.cp0[rd] : 0;
    else if (rs === Cop.MT && z === 0) cpu.writeCp0(rd, cpu.regs[rt]);
    // The board has to hear of a new clock rate.
    if (cpu.clockDivider !== clockDivider) core.endRun();
    core.retire();
  }
}

/** BCzF, BCzT and their likely forms. Condition 0 says that the write buffer is empty (3901F 2.3). */
function conditionalBranch(core: Core, z: number, word: number): void {
  const { cpu } = core;
  core.issue();
  const condition = z === 0 ? Number(core.timing?.bus.wasEmpty() ?? true) : (cpu.conditions >> z) & 1;
  const slot = cpu.nextPc;
  const taken = condition === ((word >> 16) & 1);
  const nullifies = !taken && (word & 0x20000) !== 0;
  if (nullifies) cpu.jump(slot + 4);
  else cpu.branch(taken ? branchTarget(cpu.pc, word) : slot + 4);
  cpu.instructions++;
  if (nullifies) core.timing?.nullify(slot);
}

/** RFE, short of moving past it. */
export function restoreFromException(core: Core): void {
  const { cpu } = core;
  popModeStacks(cpu);
  core.interrupted.pop(cpu);
  core.returnedAt = cpu.instructions + 1;
}

function cp0Operation(core: Core, word: number): void {
  const { cpu } = core;
  switch (word & 63) {
    case Cop0Funct.Reserved:
      core.raise({ name: 'RI', word });
      break;
    case Cop0Funct.DERET:
      core.issue();
      cpu.deretPending = true;
      cpu.branch(cpu.cp0[Cp0.DEPC]);
      cpu.instructions++;
      break;
    case Cop0Funct.RFE:
      core.issue();
      restoreFromException(core);
      core.retire();
      break;
    default:
      core.retire();
  }
}
