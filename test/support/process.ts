import { type ChildProcessWithoutNullStreams, type SpawnOptionsWithoutStdio, spawn } from 'node:child_process';
import type { Readable } from 'node:stream';
import { onTestFailed, onTestFinished } from 'vitest';

const REPORTED_CHARACTERS: number = 3000;

/** All that a stream has given so far, with one character for each byte. */
export class Transcript {
  text: string = '';
  private ended: boolean = false;
  private waiters: (() => void)[] = [];

  constructor(stream: Readable) {
    const wake = (): void => {
      for (const waiter of this.waiters.splice(0)) waiter();
    };
    stream.on('data', (chunk: Buffer) => {
      this.text += chunk.toString('latin1');
      wake();
    });
    stream.on('close', () => {
      this.ended = true;
      wake();
    });
  }

  /** The first match at or after `from`. Rejects if the stream ends without one. */
  async waitFor(pattern: RegExp, from: number = 0): Promise<RegExpExecArray> {
    const search = new RegExp(pattern, `${pattern.flags}g`);
    for (;;) {
      search.lastIndex = from;
      const found = search.exec(this.text);
      if (found) return found;
      if (this.ended) throw new Error(`The stream ended without ${pattern}:\n${this.tail}`);
      await new Promise<void>((resolve) => this.waiters.push(resolve));
    }
  }

  get tail(): string {
    return this.text.slice(-REPORTED_CHARACTERS);
  }
}

export interface Outcome {
  /** Null if a signal killed the process. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** A child process that does not outlive its test. */
export class Child {
  readonly process: ChildProcessWithoutNullStreams;
  readonly stdout: Transcript;
  readonly stderr: Transcript;
  readonly exited: Promise<Outcome>;

  constructor(program: string, args: readonly string[], options: SpawnOptionsWithoutStdio = {}) {
    this.process = spawn(program, args, options);
    this.stdout = new Transcript(this.process.stdout);
    this.stderr = new Transcript(this.process.stderr);
    // A program may end without reading its input.
    this.process.stdin.on('error', () => {});
    this.exited = new Promise((resolve, reject) => {
      this.process.once('error', reject);
      this.process.once('close', (code) => resolve({ code, stdout: this.stdout.text, stderr: this.stderr.text }));
    });
    onTestFinished(() => void this.process.kill('SIGKILL'));
    onTestFailed(() => console.error(`$ ${program} ${args.join(' ')}\n${this.stdout.tail}${this.stderr.tail}`));
  }

  /** Ends the process's input, and waits for it to exit. */
  finish(input: string | Uint8Array = ''): Promise<Outcome> {
    this.process.stdin.end(input);
    return this.exited;
  }
}
