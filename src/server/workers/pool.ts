import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { type EventLoopUtilization, performance } from 'node:perf_hooks';
import { MessageChannel, type MessagePort, parentPort, Worker } from 'node:worker_threads';
import type { Log } from '../../common/log.js';

/** What a worker gets for each job. The job lasts until either end closes the port. */
export interface Assignment<Job> {
  readonly job: Job;
  readonly port: MessagePort;
}

/** A worker that has been running flat out counts as having this many more jobs. */
const BUSY_WEIGHT: number = 4;
const BUSY_SAMPLE_MS: number = 100;
/** So that a worker which dies as it starts does not take a core by dying. */
const SHORTEST_LIFE_MS: number = 1000;

/** A place in the pool, whose worker is replaced if it dies. */
class Seat {
  jobs: number = 0;
  worker: Worker | undefined;
  private sample: EventLoopUtilization | undefined;
  private sampledAt: number = 0;
  private busy: number = 0;

  get load(): number {
    if (this.worker && performance.now() - this.sampledAt > BUSY_SAMPLE_MS) {
      const { eventLoopUtilization } = this.worker.performance;
      this.busy = eventLoopUtilization(this.sample).utilization > 0.75 ? BUSY_WEIGHT : 0;
      this.sample = eventLoopUtilization();
      this.sampledAt = performance.now();
    }
    if (!this.worker) return Number.MAX_VALUE;
    return this.jobs > 0 ? this.jobs + this.busy : 0;
  }
}

/** Worker threads that each do many jobs at once. A job stays on the worker that it starts on. */
export class Pool<Job> {
  private readonly seats: Seat[];
  private readonly seatOf: WeakMap<MessagePort, Seat> = new WeakMap();
  private closed: boolean = false;

  /** The script calls `takeJobs`, and finds `data` in its `workerData`. */
  constructor(
    private readonly script: URL,
    private readonly data: unknown,
    private readonly log: Log,
    size: number = availableParallelism(),
  ) {
    this.seats = Array.from({ length: size }, () => new Seat());
  }

  /** Resolves once every worker takes jobs. */
  async start(): Promise<void> {
    await Promise.all(this.seats.map((seat) => once(this.fill(seat), 'message')));
  }

  /**
   * Starts a job, on the same worker as `beside` if that is given.
   * Returns our end of its port, which closes if the worker dies.
   */
  assign(job: Job, beside?: MessagePort): MessagePort {
    const seat =
      (beside && this.seatOf.get(beside)) ?? this.seats.reduce((best, each) => (each.load < best.load ? each : best));
    const { port1: ours, port2: port } = new MessageChannel();
    (seat.worker ?? this.fill(seat)).postMessage({ job, port } satisfies Assignment<Job>, [port]);
    this.seatOf.set(ours, seat);
    seat.jobs++;
    return ours.once('close', () => seat.jobs--);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.seats.map(({ worker }) => worker?.terminate()));
  }

  private fill(seat: Seat): Worker {
    const worker = new Worker(this.script, { workerData: this.data });
    const born = performance.now();
    seat.worker = worker;
    worker.on('error', (error) => this.log.error({ err: error }, 'A worker thread crashed, and is replaced'));
    return worker.once('exit', () => {
      seat.worker = undefined;
      const refill = (): unknown => this.closed || seat.worker || this.fill(seat);
      setTimeout(refill, Math.max(0, born + SHORTEST_LIFE_MS - performance.now())).unref();
    });
  }
}

/** The worker's side. */
export function takeJobs<Job>(start: (job: Job, port: MessagePort) => void): void {
  parentPort?.on('message', ({ job, port }: Assignment<Job>) => start(job, port)).postMessage('ready');
}
