// Reads a kernel through a plug-in, and trusts nothing that it returns.

import { REGISTER_NAMES } from '../../chip/opcodes.js';
import { printable } from '../../common/printable.js';
import { describeThrown } from '../load-plugin.js';
import { CorruptError } from './kernel-memory.js';
import { type KernelReader, requireRoom, Saved, type TaskRecord } from './kernel-reader.js';
import type { Firmware, Kernel, KernelTask } from './plugin-types.js';

const MOST_TEXT: number = 64;
const REGISTER_NUMBERS: ReadonlyMap<string, number> = new Map([
  ...REGISTER_NAMES.slice(0, 32).flatMap((name, n) => [[name, n] as const, [`r${n}`, n] as const]),
  ...Object.entries({ fp: Saved.fp, s8: Saved.fp, status: Saved.status, lo: Saved.lo, hi: Saved.hi, pc: Saved.pc }),
]);

function word(value: unknown, what: string): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= -(2 ** 31) && value < 2 ** 32)
    return value >>> 0;
  throw new Error(`${what} is not a 32-bit number`);
}

function text(value: unknown, what: string): string {
  if (typeof value !== 'string') throw new Error(`${what} is not a string`);
  return printable(value.slice(0, MOST_TEXT));
}

function registersOf(task: KernelTask): (number | undefined)[] {
  const registers: (number | undefined)[] = [];
  for (const [name, value] of Object.entries(task.registers() ?? {})) {
    const number = REGISTER_NUMBERS.get(name);
    if (number === undefined) throw new Error(`there is no register ${name}`);
    if (value !== undefined) registers[number] = word(value, `the register ${name}`);
  }
  if (registers[Saved.pc] === undefined) throw new Error("a task's registers have no pc");
  return registers;
}

export class PluginReader implements KernelReader {
  private hasWarned: boolean = false;

  constructor(
    private readonly path: string,
    private readonly kernel: Kernel,
    private readonly firmware: Firmware,
    private readonly warn: (message: string) => void,
  ) {}

  current(): TaskRecord | undefined {
    const id = this.guarded(() => {
      const result = this.kernel.running(this.firmware);
      return result === undefined || result === null ? undefined : word(result, 'the result of running()');
    });
    if (id === undefined) return undefined;
    const record = this.list().find(({ task }) => task.id === id);
    if (!record) throw new CorruptError(`no task has the running one's id, 0x${id.toString(16)}`);
    return record;
  }

  list(): TaskRecord[] {
    return this.guarded(() => {
      const tasks = this.kernel.tasks(this.firmware);
      if (typeof tasks?.[Symbol.iterator] !== 'function') throw new Error('tasks() did not return a list');
      const records: TaskRecord[] = [];
      for (const task of tasks) {
        records.push(this.recordOf(task));
        requireRoom(records);
      }
      return records;
    });
  }

  isStarting(): boolean {
    return false;
  }

  interruptedStack(): undefined {
    return undefined;
  }

  private recordOf(task: KernelTask): TaskRecord {
    const id = word(task?.id, "a task's id");
    const { name = '', state = 'not running', priority, stack } = task;
    if (priority !== undefined && !Number.isFinite(priority)) throw new Error("a task's priority is not a number");
    if (typeof task.registers !== 'function') throw new Error('a task has no function registers()');
    return {
      task: {
        id,
        name: text(name, "a task's name"),
        state: text(state, "a task's state"),
        priority,
        stack: stack && { base: word(stack.base, "a stack's base"), size: word(stack.size, "a stack's size") },
      },
      saved: () => this.guarded(() => registersOf(task)),
    };
  }

  /** A bad pointer is the firmware's doing, and may pass. Anything else is the plug-in's, and is reported once. */
  private guarded<T>(call: () => T): T {
    try {
      return call();
    } catch (error) {
      if (error instanceof CorruptError) throw error;
      const problem = describeThrown(error);
      if (!this.hasWarned) this.warn(`The plug-in ${this.path} failed: ${problem}. Mend it, and start again.`);
      this.hasWarned = true;
      throw new CorruptError(problem);
    }
  }
}
