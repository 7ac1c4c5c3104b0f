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
class Slot {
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
  private readonly slots: Slot[];
  private readonly slotOf: WeakMap<MessagePort, Slot> = new WeakMap();
  private closed: boolean = false;

  /** The script calls `takeJobs`, and finds `data` in its `workerData`. */
  constructor(
    private readonly script: URL,
    private readonly data: unknown,
    private readonly log: Log,
    size: number = availableParallelism(),
  ) {
    this.slots = Array.from({ length: size }, () => new Slot());
  }

  /** Resolves once every worker takes jobs. */
  async start(): Promise<void> {
    await Promise.all(this.slots.map((slot) => once(this.spawn(slot), 'message')));
  }

  /**
   * Starts a job, on the same worker as `beside` if that is given.
   * Returns our end of its port, which closes if the worker dies.
   */
  assign(job: Job, beside?: MessagePort): MessagePort {
    const slot =
      (beside && this.slotOf.get(beside)) ?? this.slots.reduce((best, each) => (each.load < best.load ? each : best));
    const { port1: ours, port2: port } = new MessageChannel();
    (slot.worker ?? this.spawn(slot)).postMessage({ job, port } satisfies Assignment<Job>, [port]);
    this.slotOf.set(ours, slot);
    slot.jobs++;
    return ours.once('close', () => slot.jobs--);
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.slots.map(({ worker }) => worker?.terminate()));
  }

  private spawn(slot: Slot): Worker {
    const worker = new Worker(this.script, { workerData: this.data });
    const startedAt = performance.now();
    slot.worker = worker;
    worker.on('error', (error) => this.log.error({ err: error }, 'A worker thread crashed, and is replaced'));
    return worker.once('exit', () => {
      slot.worker = undefined;
      const respawn = (): unknown => this.closed || slot.worker || this.spawn(slot);
      setTimeout(respawn, Math.max(0, startedAt + SHORTEST_LIFE_MS - performance.now())).unref();
    });
  }
}

/** The worker's side. */
export function takeJobs<Job>(start: (job: Job, port: MessagePort) => void): void {
  parentPort?.on('message', ({ job, port }: Assignment<Job>) => start(job, port)).postMessage('ready');
}
