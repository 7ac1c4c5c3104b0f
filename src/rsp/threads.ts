import { printable } from '../common/printable.js';
import type { Task, TaskContext, Tasks } from '../debug/tasks/task.js';

export interface Thread {
  readonly id: number;
  /** Undefined for the bare CPU. */
  readonly task: Task | undefined;
}

/** What `info threads` shows beside a thread. A client that cannot be given a name gets it here. */
export function describeThread({ task }: Thread, withName: boolean): string {
  if (!task) return '';
  const priority = task.priority === undefined ? [] : [`priority ${task.priority}`];
  return printable([...(withName ? [task.name] : []), task.state, ...priority].join(', '));
}

/**
 * The kernel's tasks as one client's threads. A task keeps its thread id for as long as the client stays, so that ids
 * hold across a reset and a move through history.
 *
 * While there are no tasks, the CPU goes by the id of the selected thread, and the first task to be seen running takes
 * over id 1. So the thread that a client is in does not vanish at a reset, or when the scheduler starts.
 */
export class Threads {
  /** The thread whose registers are read: that of the last stop, or of a later `Hg`. */
  selected: number = 1;
  /** Set by `Hc`: the only thread that a resume without `vCont` is for. */
  resumesOnly: number | undefined;
  private readonly threadIds: Map<number, number> = new Map();
  /** By thread id, less one. */
  private readonly taskIds: number[] = [];

  constructor(private readonly tasks: () => Tasks | undefined) {}

  /** The thread that has the CPU. */
  get running(): number {
    const tasks = this.tasks();
    const task = tasks?.running();
    return task === undefined || tasks?.all().length === 0 ? this.selected : this.threadOf(task);
  }

  list(): readonly Thread[] {
    const { running } = this;
    const tasks = this.tasks()?.all() ?? [];
    if (tasks.length === 0) return [{ id: running, task: undefined }];
    return tasks.map((task) => ({ id: this.threadOf(task.id), task }));
  }

  find(id: number): Thread | undefined {
    return this.list().find((thread) => thread.id === id);
  }

  /** The kernel's id for the task that a thread stands for. */
  taskOf(thread: number): number | undefined {
    return this.tasks() ? this.taskIds[thread - 1] : undefined;
  }

  /** Undefined where the CPU's own registers apply: to the running thread, and to one that is no more. */
  contextOf(thread: number): TaskContext | undefined {
    const task = this.taskOf(thread);
    return task === undefined || thread === this.running ? undefined : this.tasks()?.contextOf(task);
  }

  private threadOf(task: number): number {
    const id = this.threadIds.get(task) ?? this.taskIds.push(task);
    this.threadIds.set(task, id);
    return id;
  }
}
