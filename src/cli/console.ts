import type { Writable } from 'node:stream';
import { BufferedSink, type Terminal } from '../machine/console.js';

/** Firmware's output on one of our streams. Once the reader has gone, output is dropped. */
export class StreamSink extends BufferedSink {
  private broken: boolean = false;

  constructor(private readonly stream: Writable) {
    super();
    stream.on('error', () => {
      this.broken = true;
    });
  }

  get congested(): boolean {
    return !this.broken && this.stream.writableNeedDrain;
  }

  /** Has `terminal` hear when the reader catches up. */
  wakes(terminal: Terminal): void {
    for (const event of ['drain', 'error']) this.stream.on(event, () => terminal.onReady?.());
  }

  protected deliver(bytes: Buffer): void {
    if (!this.broken) this.stream.write(bytes);
  }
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
