// Where a task that is not running will go on.

import { Frame, type InterruptedCode } from '../../chip/interrupted.js';
import { Reg } from '../../chip/opcodes.js';
import type { ImageSymbol } from '../../program/image.js';
import { symbolAt } from '../../program/symbols.js';
import type { KernelMemory } from './kernel-memory.js';
import { isInStack, Saved, type TaskRecord } from './kernel-reader.js';
import type { TaskContext } from './task.js';

/** How far below the interrupted code's stack pointer a handler's frame may reach. */
const MOST_FRAME_BYTES: number = 1024;
/** Every handler that calls C has to save these. */
const ALWAYS_SAVED: readonly number[] = [Frame.Pc, Reg.ra, 2, 3, 4, 5, 6, 7];

export interface ContextSource {
  readonly memory: KernelMemory;
  readonly pending: readonly InterruptedCode[];
  readonly symbols: readonly ImageSymbol[];
}

/** The chip's record of an exception outlives a task that is deleted or restarted. The frame on the stack does not. */
function isStillStored(memory: KernelMemory, { registers }: InterruptedCode, savedSp: number): boolean {
  const sp = (registers[Reg.sp] & ~3) >>> 0;
  const stored = new Set<number>();
  for (let at = sp - 4; at >= Math.max(savedSp, sp - MOST_FRAME_BYTES); at -= 4) stored.add(memory.word(at) | 0);
  return ALWAYS_SAVED.every((n) => stored.has(registers[n]));
}

function fromException({ registers: frame, at }: InterruptedCode): TaskContext {
  const registers: (number | undefined)[] = Array.from(frame.subarray(0, 32), (value) => value >>> 0);
  const pc = frame[Frame.Pc] >>> 0;
  registers[Saved.lo] = frame[Reg.LO] >>> 0;
  registers[Saved.hi] = frame[Reg.HI] >>> 0;
  registers[Saved.pc] = pc;
  return { pc, registers, interruptedAt: at < 0 ? undefined : at };
}

export function contextOf(record: TaskRecord, { memory, pending, symbols }: ContextSource): TaskContext | undefined {
  const registers = record.saved();
  const [pc, sp = 0] = [registers[Saved.pc], registers[Saved.sp]];
  if (pc === undefined) return undefined;

  // A kernel that switches inside its handler leaves the interrupted code further up the task's stack.
  const { stack } = record.task;
  const preemption = pending.find((frame) => {
    const frameSp = frame.registers[Reg.sp] >>> 0;
    return !record.isWaiting && frameSp > sp && isInStack(stack, frameSp) && isStillStored(memory, frame, sp);
  });
  if (preemption) return fromException(preemption);

  // One that saves the interrupted code as the task's context has said all that there is, but for when.
  const same = pending.findLast((each) => each.registers[Frame.Pc] === (pc | 0) && each.registers[Reg.sp] === (sp | 0));
  // A task that has never run "returns" to its entry point. Nothing called that, so it has no return address.
  if (registers[Saved.ra] === pc && symbolAt(symbols, pc)?.address === pc) registers[Saved.ra] = undefined;
  registers[0] = 0;
  return { pc, registers, interruptedAt: same && same.at >= 0 ? same.at : undefined };
}
