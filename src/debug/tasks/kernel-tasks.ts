import type { Core } from '../../chip/core.js';
import { Reg } from '../../chip/opcodes.js';
import { printable } from '../../common/printable.js';
import type { Image } from '../../program/image.js';
import { covers } from '../../program/segments.js';
import { contextOf } from './context.js';
import { CorruptError, type KernelMemory } from './kernel-memory.js';
import { isInStack, type KernelReader, type TaskRecord } from './kernel-reader.js';
import type { Task, TaskContext, Tasks } from './task.js';

const NONE: readonly Task[] = [];

/** What was read, or why nothing could be. */
function attempt<T>(read: () => T): T | CorruptError {
  try {
    return read();
  } catch (error) {
    if (error instanceof CorruptError) return error;
    throw error;
  }
}

function checked(records: TaskRecord[]): TaskRecord[] {
  const ids = records.filter(({ isDeleted }) => !isDeleted).map(({ task }) => task.id);
  if (new Set(ids).size < ids.length) throw new CorruptError('two tasks have the same id');
  return records;
}

/** The tasks of any kernel that has a reader. It settles which one is running, where the stack is the truth. */
export class KernelTasks implements Tasks {
  private readonly current: () => TaskRecord | undefined | CorruptError;
  private readonly records: () => TaskRecord[] | CorruptError;
  /** The last answer of `all`, and what it was made from. */
  private shown: { records: TaskRecord[]; running: number; tasks: readonly Task[] } | undefined;

  constructor(
    readonly kernel: string,
    private readonly reader: KernelReader,
    private readonly core: Core,
    private readonly memory: KernelMemory,
    private readonly image: Image | undefined,
  ) {
    this.current = memory.remember(() => attempt(() => reader.current()));
    this.records = memory.remember(() => attempt(() => checked(reader.list())));
  }

  all(): readonly Task[] {
    const running = this.running();
    if (running === undefined) return NONE;
    const records = this.records();
    if (records instanceof CorruptError) return NONE;
    if (this.shown?.records !== records || this.shown.running !== running) {
      const owner = records.find(({ task }) => task.id === running);
      const tasks = records
        .filter((record) => !record.isDeleted || record === owner)
        .map(({ task }) => ({
          ...task,
          name: printable(task.name),
          state: task.id === running ? 'running' : task.state,
        }));
      this.shown = { records, running, tasks: owner ? tasks : NONE };
    }
    return this.shown.tasks;
  }

  running(): number | undefined {
    const current = this.current();
    if (!current || current instanceof CorruptError) return undefined;
    const id = attempt(() => (this.reader.isStarting() ? undefined : this.findRunning(current)?.task.id));
    return id instanceof CorruptError ? undefined : id;
  }

  contextOf(id: number): TaskContext | undefined {
    if (id === this.running() || !this.all().some((task) => task.id === id)) return undefined;
    const record = this.shown?.records.find(({ task, isDeleted }) => task.id === id && !isDeleted);
    const { memory } = this;
    const symbols = this.image?.symbols ?? [];
    const context = attempt(
      () => record && contextOf(record, { memory, symbols, pending: this.core.interrupted.pending }),
    );
    // A task whose saved registers cannot be reached is still a task.
    return context instanceof CorruptError || !context ? { pc: 0, registers: [], interruptedAt: undefined } : context;
  }

  whyNone(): string {
    const current = this.current();
    const hasStarted = current !== undefined && attempt(() => this.reader.isStarting()) !== true;
    const problem = hasStarted && [current, this.records()].find((each) => each instanceof CorruptError);
    if (problem) return `The tasks of ${this.kernel} cannot be listed: ${problem.message}.`;
    return `The scheduler of ${this.kernel} has not started.`;
  }

  /** The kernel's variable and the stack pointer change some instructions apart. */
  private findRunning(current: TaskRecord): TaskRecord | undefined {
    const sp = this.core.cpu.regs[Reg.sp] >>> 0;
    const owner = this.ownerOf(sp, current) ?? this.ownerOf(this.reader.interruptedStack(), current);
    if (owner) return owner;
    // After a reset there is no stack, and then a ROM monitor may run, while RAM still holds the last run's tasks.
    const { cpu, interrupted } = this.core;
    const isOurs = sp !== 0 && (!this.image || covers(this.image.segments, cpu.pc));
    return isOurs || interrupted.pending.length > 0 || !current.task.stack ? current : undefined;
  }

  private ownerOf(sp: number | undefined, current: TaskRecord): TaskRecord | undefined {
    if (sp === undefined) return undefined;
    if (isInStack(current.task.stack, sp)) return current;
    const records = this.records();
    if (records instanceof CorruptError) throw records;
    const owners = records.filter(({ task }) => isInStack(task.stack, sp));
    return owners.find(({ hasExited }) => !hasExited) ?? owners.at(0);
  }
}
