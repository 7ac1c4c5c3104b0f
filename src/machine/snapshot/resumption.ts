/** What decides how the library's next run begins, besides the machine itself. */
export interface Resumption {
  /** The breakpoint at the PC has been reported, so a run to the same place goes round once more. */
  readonly reached: boolean;
  /** The reported hits whose instruction was interrupted, and is no new hit when it starts again. */
  readonly restarts: readonly string[];
  /** The name of the reported trap at the PC that a run goes past. */
  readonly passable?: string;
  /** Console input that firmware has yet to read, in Base64. */
  readonly typed: string;
  readonly output?: OutputLeftover;
}

/** The lines that the last wait for output did not get to, and how much of the unfinished line it has matched. */
export interface OutputLeftover {
  readonly unread: readonly string[];
  readonly consumed: number;
}

/** For a snapshot that says nothing of it. */
export const FRESH_START: Resumption = { reached: false, restarts: [], typed: '' };
