// Which of the pending exceptions the CPU is handling. A kernel that switches tasks inside a handler does so with plain
// instructions, which the engines do not report, so the answer has to be read from the stacks.
import type { Core } from '../chip/core.js';
import { Cp0, Status } from '../chip/cp0.js';
import { Frame, type InterruptedCode } from '../chip/interrupted.js';
import { Reg } from '../chip/opcodes.js';
import { stackAtNextRfe } from './next-rfe.js';

/** How far below the stack pointer that it found a handler saves the registers, at most. */
const SAVE_AREA_BYTES: number = 512;
const DEEPEST_HANDLER_BYTES: number = 16 * 1024;
const DEEPEST_INTERRUPT_STACK_BYTES: number = 2048;
/** So many equal words are taken for the unused end of a stack. */
const UNUSED_WORDS: number = 128;

function spOf(registers: Int32Array): number {
  return registers[Reg.sp] >>> 0;
}

/** The words from `sp` up, as far as they seem to be of one stack. */
function stackAt(core: Core, sp: number, bytes: number): number[] {
  const words: number[] = [];
  for (let equal = 0; 4 * words.length < bytes && equal < UNUSED_WORDS; ) {
    const word = core.peekWord((sp & ~3) + 4 * words.length);
    if (word === undefined) break;
    equal = word >>> 0 === words.at(-1) ? equal + 1 : 0;
    words.push(word >>> 0);
  }
  return words;
}

/** Where the handler has put its return address, if that is on the stack of the code that it interrupted. */
function savedPcAddress(core: Core, registers: Int32Array): number | undefined {
  const pc = registers[Frame.Pc];
  const places: number[] = [];
  for (let below = 4; below <= SAVE_AREA_BYTES; below += 4) {
    const address = (spOf(registers) & ~3) - below;
    const word = core.peekWord(address);
    if (word === pc || word === pc + 4) places.push(address >>> 0);
  }
  // Just after a call, one copy is the callee's.
  return places.length > (registers[Reg.ra] === pc ? 1 : 0) ? places.at(-1) : undefined;
}

/** For a handler that never returns, such as that of a fatal error. It has saved its return address at `saved`. */
function seemsToHandle(core: Core, code: Int32Array, masked: boolean, registers: Int32Array, saved: number): boolean {
  const depth = spOf(registers) - spOf(code);
  if (depth === 0) return masked;
  if (depth > 0 && depth <= DEEPEST_HANDLER_BYTES && 4 * stackAt(core, spOf(code), depth).length >= depth) return true;
  // On an interrupt stack, a handler keeps the way back to the registers that it saved.
  const pointsBack = (word: number): boolean => word <= saved && word >= spOf(registers) - SAVE_AREA_BYTES;
  return masked && stackAt(core, spOf(code), DEEPEST_INTERRUPT_STACK_BYTES).some(pointsBack);
}

/** The index of the exception whose handler the code with these registers is part of, or -1. */
function handledBy(core: Core, code: Int32Array, masked: boolean, pending: readonly InterruptedCode[]): number {
  const sp = stackAtNextRfe(core, code);
  const returnsTo = pending.findLastIndex(({ registers }) => registers[Reg.sp] === sp);
  const newest = pending.at(-1);
  if (!newest || newest.switchedOut) return returnsTo;
  const saved = savedPcAddress(core, newest.registers);
  // A handler that leaves the task's stack alone switches tasks by its RFE, so where that goes says nothing.
  const isLatest = core.cpu.cp0[Cp0.EPC] === newest.registers[Frame.Pc];
  if (saved === undefined && (masked || isLatest || sp !== undefined)) return pending.length - 1;
  if (saved === undefined || returnsTo >= 0) return returnsTo;
  return seemsToHandle(core, code, masked, newest.registers, saved) ? pending.length - 1 : -1;
}

/** The registers of the code that the handler in progress interrupted, then of the code that that one did, and so on. */
export function interruptedLevels(core: Core): Int32Array[] {
  const { cpu, interrupted } = core;
  const levels: Int32Array[] = [];
  if (cpu.userMode && !cpu.debugMode) return levels;
  let code: Int32Array = new Int32Array(Frame.Words);
  code.set(cpu.regs);
  code[Frame.Pc] = cpu.restartPc;
  let masked = cpu.debugMode || (cpu.cp0[Cp0.Status] & Status.IEc) === 0;
  for (let { pending } = interrupted; pending.length > 0; ) {
    const n = handledBy(core, code, masked, pending);
    if (n < 0) break;
    code = pending[n].registers.slice();
    masked = pending[n].masked;
    levels.push(code);
    pending = pending.slice(0, n);
  }
  return levels;
}
