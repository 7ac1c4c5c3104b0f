import type { Tasks } from '../debug/tasks/task.js';
import type { ProfiledTask } from './call-stacks.js';

/** Later tasks share one name. */
const MOST_TASKS: number = 4096;
const OTHERS: ProfiledTask = { name: '(other tasks)', thread: undefined };

/** Tells tasks apart, and names them. One that starts again, with the same id or on the same stack, is the same task. */
export class TaskNames {
  private readonly known: Map<string, ProfiledTask> = new Map();
  private readonly uses: Map<string, number> = new Map();

  constructor(private readonly kernel: Tasks | undefined) {}

  /** The kernel's running thread. */
  thread(): ProfiledTask | undefined {
    const id = this.kernel?.running();
    const thread = id === undefined ? undefined : this.kernel?.all().find((each) => each.id === id);
    return thread && this.find(`thread ${id} ${thread.name}`, thread.name.trim() || `0x${id?.toString(16)}`, id);
  }

  /** Whether the kernel says that this task still has the CPU. */
  isRunning({ thread }: ProfiledTask): boolean {
    return thread !== undefined && this.kernel?.running() === thread;
  }

  /** A task of which only the first function and the stack are known. */
  anonymous(entry: string, sp: number): ProfiledTask {
    return this.find(`stack ${sp} ${entry}`, entry, undefined);
  }

  private find(key: string, name: string, thread: number | undefined): ProfiledTask {
    const known = this.known.get(key);
    if (known || this.known.size >= MOST_TASKS) return known ?? OTHERS;
    const use = (this.uses.get(name) ?? 0) + 1;
    const task = { name: use > 1 ? `${name} #${use}` : name, thread };
    this.uses.set(name, use);
    this.known.set(key, task);
    return task;
  }
}
