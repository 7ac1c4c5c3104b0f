/** One of a kernel's tasks, as it is at the instruction at which the machine stands. */
export interface Task {
  /** The kernel's own. No two tasks have the same one at a time. */
  readonly id: number;
  /** It has no control characters. */
  readonly name: string;
  /** Such as "running", "ready" or "waiting for a semaphore". */
  readonly state: string;
  readonly priority: number | undefined;
  readonly stack: { readonly base: number; readonly size: number } | undefined;
}

/** Where a task that is not running will go on. */
export interface TaskContext {
  /** Unsigned. */
  readonly pc: number;
  /** By GDB's register number. One that was not saved is undefined. */
  readonly registers: readonly (number | undefined)[];
  /** If an exception took the CPU from it, the instruction count of that. */
  readonly interruptedAt: number | undefined;
}

/** The tasks of the kernel in a machine. Reading them has no effect on it, and nothing is read while it runs. */
export interface Tasks {
  /** Such as "RTEMS". */
  readonly kernel: string;
  /** Empty before the scheduler starts, and while its lists are corrupt. */
  all(): readonly Task[];
  /** The id of the task that has the CPU, or that the handler in progress interrupted. It reads few tasks, or one. */
  running(): number | undefined;
  /** Undefined for the running task, and for an id that no task has. */
  contextOf(id: number): TaskContext | undefined;
  /** A sentence on why `all` is empty. */
  whyNone(): string;
}

export const RTOS_CHOICES = ['auto', 'none', 'rtems', 'ecos'] as const;

/** How to find a program's kernel, as plain data. */
export interface TaskSettings {
  readonly rtos?: (typeof RTOS_CHOICES)[number];
  /** The absolute path of a plug-in, which `loadPlugin` has loaded in this thread. */
  readonly plugin?: string;
}
