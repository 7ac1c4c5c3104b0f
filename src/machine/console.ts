import type { Writable } from 'node:stream';

/** Where firmware's output goes. */
export interface Sink {
  write(bytes: Uint8Array): void;
  /** True while the reader is behind. The machine waits, so that output never piles up. */
  readonly congested: boolean;
}

export const NOWHERE: Sink = { write: () => {}, congested: false };

/** Firmware often prints one byte at a time. This passes on what a slice printed in one piece. */
export abstract class BufferedSink implements Sink {
  abstract readonly congested: boolean;
  private pending: Uint8Array[] = [];

  write(bytes: Uint8Array): void {
    if (this.pending.push(bytes) === 1) queueMicrotask(() => this.flush());
  }

  flush(): void {
    const bytes = Buffer.concat(this.pending);
    this.pending = [];
    if (bytes.length > 0) this.deliver(bytes);
  }

  protected abstract deliver(bytes: Buffer): void;
}

/** Firmware's output on a stream. Once the reader has gone, output is dropped. */
export class StreamSink extends BufferedSink {
  /** Called when the reader has caught up, or has gone. */
  onReady: (() => void) | undefined;
  onBroken: ((error: NodeJS.ErrnoException) => void) | undefined;
  private stream: Writable | undefined;
  private broken: boolean = false;

  /** Node makes a standard stream when it is first used, which takes time, so `open` waits for output. */
  constructor(private readonly open: () => Writable) {
    super();
  }

  get congested(): boolean {
    return !this.broken && this.stream?.writableNeedDrain === true;
  }

  protected deliver(bytes: Buffer): void {
    this.stream ??= this.open()
      .on('drain', () => this.onReady?.())
      .on('error', (error) => {
        this.broken = true;
        this.onBroken?.(error);
        this.onReady?.();
      });
    if (!this.broken) this.stream.write(bytes);
  }
}

/** Past this much unread input, `push` asks its source to pause. */
const INPUT_HIGH_WATER: number = 64 * 1024;

/** The far end of the firmware's console. It outlives any one machine. */
export class Terminal {
  /** Each is called when firmware wants input and none is queued. */
  readonly sources: Set<() => void> = new Set();
  /** Gets all that `sink` does. */
  copy: Sink | undefined;
  /** Called when a waiting machine may be able to go on. */
  onReady: (() => void) | undefined;
  private readonly queue: Uint8Array[] = [];
  private queued: number = 0;
  private ended: boolean = false;

  constructor(public sink: Sink) {}

  get full(): boolean {
    return this.queued >= INPUT_HIGH_WATER;
  }

  print(bytes: Uint8Array): void {
    this.sink.write(bytes);
    this.copy?.write(bytes);
  }

  /** Queues input. False asks the source to pause until it is called. */
  push(bytes: Uint8Array): boolean {
    if (bytes.length > 0) this.queue.push(bytes);
    this.queued += bytes.length;
    this.onReady?.();
    return !this.full;
  }

  /** The input that is queued. Setting it replaces that. */
  get unread(): Buffer {
    return Buffer.concat(this.queue);
  }

  set unread(bytes: Buffer) {
    this.queue.length = this.queued = 0;
    this.push(bytes);
  }

  endInput(): void {
    this.ended = true;
    this.onReady?.();
  }

  /** Up to `most` bytes: none at the end of input, and undefined when they have yet to come. */
  take(most: number): Uint8Array | undefined {
    const first = this.queue[0];
    if (!first) {
      if (this.ended) return new Uint8Array();
      for (const resume of this.sources) resume();
      return undefined;
    }
    if (first.length <= most) this.queue.shift();
    else this.queue[0] = first.subarray(most);
    this.queued -= Math.min(most, first.length);
    return Uint8Array.from(first.subarray(0, most));
  }
}
