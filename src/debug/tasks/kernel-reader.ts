// What the reader of each kernel gives, and what those readers share.

import type { Cpu } from '../../chip/cpu.js';
import type { Interrupted } from '../../chip/interrupted.js';
import { Reg } from '../../chip/opcodes.js';
import type { Declarations } from '../../program/dwarf/declarations.js';
import type { Member, Type } from '../../program/dwarf/types.js';
import type { Image } from '../../program/image.js';
import { symbolsNamed } from '../../program/symbols.js';
import { CorruptError, type KernelMemory } from './kernel-memory.js';
import type { Task } from './task.js';

/** A longer list counts as corrupt. The chip keeps as many pre-empted tasks' registers. */
export const MOST_TASKS: number = 1024;

/** GDB's numbers. */
export const enum Saved {
  s0 = 16,
  sp = 29,
  fp = 30,
  ra = 31,
  status = 32,
  lo = 33,
  hi = 34,
  pc = 37,
}

export interface Span {
  readonly base: number;
  readonly size: number;
}

/** A task as its kernel has it, which does not yet say whether it is running. */
export interface TaskRecord {
  readonly task: Task;
  /** It gave the CPU up itself, so no exception took it. */
  readonly isWaiting?: boolean;
  /** Its stack may be another task's by now. */
  readonly hasExited?: boolean;
  /** It is shown only while it still has the CPU. */
  readonly isDeleted?: boolean;
  /** What its last switch saved, by GDB's numbers. */
  saved(): (number | undefined)[];
}

/** Each function may throw a `CorruptError`. The first two must depend on memory alone. */
export interface KernelReader {
  /** The task that the kernel's own variable names. */
  current(): TaskRecord | undefined;
  list(): TaskRecord[];
  /** True in start-up code, where the kernel's variables may be those of the run before a reset. */
  isStarting(): boolean;
  /** When the stack pointer is in no task's stack: an address in that of the task that was interrupted, if known. */
  interruptedStack(): number | undefined;
}

/** What a reader is made from. */
export interface KernelProgram {
  readonly image: Image;
  readonly declarations: Declarations;
  readonly memory: KernelMemory;
  readonly cpu: Cpu;
  readonly interrupted: Interrupted;
}

/** The image lacks something. The message completes "it has no ...". */
export class MissingError extends Error {}

export function required<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new MissingError(what);
  return value;
}

export function requiredMember(type: Type, path: string): Member {
  return required(type.member(path), `member ${path} in ${type.name}`);
}

export function addressOf(image: Image, name: string): number | undefined {
  return symbolsNamed(image, name).at(0)?.address;
}

/** From one symbol to another. */
export function spanBetween(image: Image, first: string, last: string): Span | undefined {
  const [base, end] = [addressOf(image, first), addressOf(image, last)];
  return base === undefined || end === undefined ? undefined : { base, size: end - base };
}

/** A function. One in assembly may have no size, and then ends at the next function. */
export function codeSpan(image: Image, name: string): Span | undefined {
  const symbol = image.symbols.find((each) => each.name === name);
  if (!symbol) return undefined;
  const next = image.symbols.find(({ address, kind }) => address > symbol.address && kind === 'function');
  return { base: symbol.address, size: symbol.size || (next?.address ?? symbol.address) - symbol.address };
}

/** The top counts too, since the stack pointer of an empty stack is there. */
export function isInStack(stack: Span | undefined, sp: number): boolean {
  return stack !== undefined && sp > stack.base && sp <= stack.base + stack.size;
}

/** Whether the CPU is in this code, through either of kseg0 and kseg1, or in a function that it has just called. */
export function isInOrCalledBy(code: Span | undefined, { pc, regs }: Cpu): boolean {
  if (!code) return false;
  return ((pc - code.base) & 0x1fffffff) < code.size || ((regs[Reg.ra] - code.base - 1) & 0x1fffffff) < code.size - 1;
}

export function checkedStack(memory: KernelMemory, base: number, size: number): Span {
  if (size > 0 && memory.holdsMemory(base) && memory.holdsMemory(base + size - 1)) return { base, size };
  throw new CorruptError(`a task's stack at 0x${base.toString(16)} is not in memory`);
}

export function requireRoom(tasks: { readonly length: number }): void {
  if (tasks.length > MOST_TASKS) throw new CorruptError(`it has more than ${MOST_TASKS} tasks, the most that we list`);
}
