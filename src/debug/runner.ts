import type { RunInProgress, Stop } from './stop.js';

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

/** Drives a run in slices between turns of the event loop. While the run waits, it uses no CPU. */
export class Runner {
  private current: { readonly run: RunInProgress; readonly listener: RunListener } | undefined;
  private holds: number = 0;

  get running(): boolean {
    return this.current !== undefined;
  }

  /** The first slice runs at once, so a step is over when this returns. */
  start(run: RunInProgress, listener: RunListener): void {
    this.current = { run, listener };
    this.slice();
  }

  /** Gives a waiting run another try. */
  wake(): void {
    if (!this.current) return;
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

  /** Abandons the run where it is. */
  cancel(): void {
    ready.delete(this);
    this.current?.run.return({ kind: 'held' });
    this.current = undefined;
  }

  /** Runs a slice now. */
  slice(): void {
    ready.delete(this);
    if (!this.current || this.holds > 0) return;
    const { run, listener } = this.current;
    const end = process.uptime() + SLICE_SECONDS;
    try {
      let next = run.next();
      while (next.value === 'busy' && process.uptime() < end) next = run.next();
      if (next.done) {
        this.current = undefined;
        listener.stopped(next.value);
      } else if (next.value === 'busy') this.wake();
    } catch (error) {
      this.current = undefined;
      listener.failed(error);
    }
  }
}
