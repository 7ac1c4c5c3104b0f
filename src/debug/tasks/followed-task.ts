import type { TaskContext, Tasks } from './task.js';

/** The task that a step is for. Other tasks can run for any time in the course of it. */
export class FollowedTask {
  constructor(
    private readonly tasks: Tasks,
    private readonly id: number,
  ) {}

  get isRunning(): boolean {
    return this.tasks.running() === this.id;
  }

  /** Where it will go on. Undefined if it is running, or is no more. */
  get waiting(): TaskContext | undefined {
    return this.isRunning ? undefined : this.tasks.contextOf(this.id);
  }
}
