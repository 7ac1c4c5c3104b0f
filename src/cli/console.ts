import type { Writable } from 'node:stream';
import { BufferedSink, type Terminal } from '../machine/console.js';

/** Firmware's output on one of our streams. Once the reader has gone, output is dropped. */
export class StreamSink extends BufferedSink {
  /** Called when the reader has caught up, or has gone. */
  onReady: (() => void) | undefined;
  onBroken: (() => void) | undefined;
  private stream: Writable | undefined;
  private broken: boolean = false;

  constructor(private readonly name: 'stdout' | 'stderr') {
    super();
  }

  get congested(): boolean {
    return !this.broken && this.stream?.writableNeedDrain === true;
  }

  protected deliver(bytes: Buffer): void {
    // Node makes the stream when it is first used, and that takes time.
    this.stream ??= process[this.name]
      .on('drain', () => this.onReady?.())
      .on('error', () => {
        this.broken = true;
        this.onBroken?.();
        this.onReady?.();
      });
    if (!this.broken) this.stream.write(bytes);
  }
}

/** Writes a message of our own. With nobody reading stderr, there is nobody to tell of a failure either. */
export function report(text: string): void {
  if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => {});
  process.stderr.write(text);
}

/**
 * Feeds our stdin to the firmware's console, and returns a function that lets go of it. Nothing is read until
 * firmware asks, so a server in the background or a run inside a shell loop leaves stdin alone.
 */
export function feedFromStdin(terminal: Terminal): () => void {
  let reading = false;
  terminal.onDemand = () => {
    if (!reading) {
      process.stdin.on('data', (chunk: Buffer) => terminal.push(chunk) || process.stdin.pause());
      for (const event of ['end', 'error']) process.stdin.on(event, () => terminal.endInput());
    }
    reading = true;
    process.stdin.resume();
  };
  return () => {
    if (reading) process.stdin.destroy();
  };
}
