import type { Motion, Stop } from './stop.js';

/** Long enough to make the turn of the event loop cheap, and short enough for Ctrl-C and other clients. */
const SLICE_SECONDS: number = 0.002;

export interface RunListener {
  stopped(stop: Stop): void;
  /** A bug of ours has ended the run. */
  failed(error: unknown): void;
}

/** This thread's runners that have work. One runs in each turn of the event loop, so a packet waits for one slice. */
const ready: Set<Runner> = new Set();
let scheduled: boolean = false;

function scheduleTurn(): void {
  if (scheduled || ready.size === 0) return;
  scheduled = true;
  setImmediate(takeTurn);
}

function takeTurn(): void {
  scheduled = false;
  const [first] = ready;
  first?.slice();
  scheduleTurn();
}

/** Drives a motion in slices between turns of the event loop. While the motion waits, it uses no CPU. */
export class Runner {
  private run: { readonly motion: Motion; readonly listener: RunListener } | undefined;
  private holds: number = 0;

  get running(): boolean {
    return this.run !== undefined;
  }

  /** The first slice runs at once, so a step is over when this returns. */
  start(motion: Motion, listener: RunListener): void {
    this.run = { motion, listener };
    this.slice();
  }

  /** Gives a waiting motion another try. */
  wake(): void {
    if (!this.run) return;
    ready.add(this);
    scheduleTurn();
  }

  /** Keeps the machine still for as long as `work` takes. */
  async hold<Result>(work: () => Promise<Result>): Promise<Result> {
    this.holds++;
    try {
      return await work();
    } finally {
      this.holds--;
      this.wake();
    }
  }

  /** Abandons the motion where it is. */
  cancel(): void {
    ready.delete(this);
    this.run?.motion.return({ kind: 'held' });
    this.run = undefined;
  }

  /** Runs a slice now. */
  slice(): void {
    ready.delete(this);
    if (!this.run || this.holds > 0) return;
    const { motion, listener } = this.run;
    const end = process.uptime() + SLICE_SECONDS;
    try {
      let next = motion.next();
      while (next.value === 'busy' && process.uptime() < end) next = motion.next();
      if (next.done) {
        this.run = undefined;
        listener.stopped(next.value);
      } else if (next.value === 'busy') this.wake();
    } catch (error) {
      this.run = undefined;
      listener.failed(error);
    }
  }
}
