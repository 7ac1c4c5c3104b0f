import type { Trap } from '../chip/exceptions.js';
import type { OutputWait } from './output-wait.js';

export type WatchKind = 'write' | 'read' | 'access';

/** Why the program is not running. */
export type Stop =
  /** `held` is a machine that the client has not resumed yet, and `paused` one that it stopped without a signal. */
  | { readonly kind: 'held' | 'paused' | 'stepped' | 'interrupted' | 'history-start' }
  /** `problem` says why its condition or its commands could not be run. */
  | { readonly kind: 'breakpoint'; readonly hardware: boolean; readonly problem?: string }
  | { readonly kind: 'watchpoint'; readonly watch: WatchKind; readonly vaddr: number }
  /** `caught` means that firmware has a handler, which the next resume enters. */
  | { readonly kind: 'trap'; readonly trap: Trap; readonly caught: boolean }
  /** The program has just printed a line that was looked for. */
  | { readonly kind: 'output'; readonly line: string }
  | { readonly kind: 'exited'; readonly status: number };

/** A run with no debugger. It ends `stepped` at a limit. */
export interface UnattendedRun {
  readonly count: number;
  /** Of the board's own time. */
  readonly seconds?: number;
  /** Whether anything can come from outside. If not, the run ends `paused` where it would wait. */
  readonly waits?: boolean;
  readonly output?: OutputWait;
}

/** How to resume. A range step goes on while the PC is in [start, end). */
export type Action =
  | { readonly kind: 'continue' | 'step' | 'continue-back' | 'step-back' }
  | ({ readonly kind: 'unattended' } & UnattendedRun)
  | { readonly kind: 'range'; readonly start: number; readonly end: number };

/**
 * A continue, a step or a move through history, as a generator that returns the stop. It yields every millisecond or
 * so: `busy` when it can go on at once, and `waiting` when it cannot until something happens outside.
 */
export type RunInProgress<Result = Stop> = Generator<'busy' | 'waiting', Result, undefined>;

/** The exit code that stands for a program's status. A failure never turns into 0. */
export function exitCodeOf(status: number): number {
  return status & 0xff || (status === 0 ? 0 : 1);
}
