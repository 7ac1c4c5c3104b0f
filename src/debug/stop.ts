import type { Trap } from '../chip/exceptions.js';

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
  | { readonly kind: 'exited'; readonly status: number };

/** How to resume. A range step goes on while the PC is in [start, end). */
export type Action =
  | { readonly kind: 'continue' | 'step' | 'continue-back' | 'step-back' }
  /** For when nothing can come from outside. It ends `paused` if it would wait, and `stepped` after the count. */
  | { readonly kind: 'unattended'; readonly count: number }
  | { readonly kind: 'range'; readonly start: number; readonly end: number };

/**
 * A run in progress. It yields every millisecond or so: `waiting` when it cannot go on until something
 * happens outside.
 */
export type Motion<Result = Stop> = Generator<'busy' | 'waiting', Result, undefined>;

/** The exit code that stands for a program's status. A failure never turns into 0. */
export function exitCodeOf(status: number): number {
  return status & 0xff || (status === 0 ? 0 : 1);
}
