import type { Machine } from '../machine/machine.js';

/** The board runs this far ahead of the host, and then waits. */
const LEAD_MS: number = 10;
/** A board that is further off than this has been stopped or moved, or cannot keep up. It does not make that good. */
const MOST_DRIFT_MS: number = 250;

/** Holds the board's clock to the host's. It only decides when the machine runs, so the run itself is the same. */
export class Pacer {
  /** True while the board waits for the host's clock. */
  waiting: boolean = false;
  /** The host's time at the board's time 0. */
  private originMs: number = Number.NEGATIVE_INFINITY;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly machine: Pick<Machine, 'clock' | 'board' | 'paceLimit' | 'peripherals'>,
    private readonly wake: () => void,
  ) {
    machine.peripherals.skipsPolls = true;
  }

  /** Limits the machine's next run. False means that there must be none until `wake` is called. */
  allowsRun(): boolean {
    const { clock, board } = this.machine;
    const hostMs = performance.now();
    const boardMs = (1000 * Number(clock.totalTicks)) / board.clockHz;
    if (Math.abs(this.originMs + boardMs - hostMs) > MOST_DRIFT_MS) this.originMs = hostMs - boardMs;
    const aheadMs = this.originMs + boardMs - hostMs;
    this.waiting = aheadMs > LEAD_MS / 2;
    this.machine.paceLimit = clock.now + Math.ceil(((LEAD_MS - aheadMs) * board.clockHz) / 1000);
    if (this.waiting) {
      clearTimeout(this.timer);
      this.timer = setTimeout(this.wake, aheadMs);
    }
    return !this.waiting;
  }

  /** Lets the machine run at full speed, as a replay should. */
  release(): void {
    this.waiting = false;
    this.machine.paceLimit = Number.POSITIVE_INFINITY;
  }
}
