import { StreamSink } from '../machine/console.js';
import type { Machine } from '../machine/machine.js';
import { report } from './console.js';

const QUIET_MS: number = 2000;
const REFRESH_MS: number = 500;
const CLEAR_LINE: string = '\x1b[K';
const NEWLINE: number = 0x0a;

/**
 * The firmware's output, with a line of progress on stderr while that is a terminal and the firmware is quiet. The
 * line is shown only where a new one would start, and is wiped before any output.
 */
export class OutputWithProgress extends StreamSink {
  private lastOutputAt: number = performance.now();
  private atLineStart: boolean = true;
  private isShown: boolean = false;
  private timer: NodeJS.Timeout | undefined;

  startProgress(machine: Machine): void {
    // It must not keep a process alive that has nothing else to wait for.
    this.timer = setInterval(() => this.show(machine), REFRESH_MS).unref();
  }

  endProgress(): void {
    clearInterval(this.timer);
    this.wipe();
  }

  protected override deliver(bytes: Buffer): void {
    if (this.timer && process.stdout.isTTY) {
      this.wipe();
      this.lastOutputAt = performance.now();
      this.atLineStart = bytes.at(-1) === NEWLINE;
    }
    super.deliver(bytes);
  }

  private show({ instructions, clock, board }: Machine): void {
    const { isTTY, columns } = process.stderr;
    if (!isTTY || process.env.TERM === 'dumb') clearInterval(this.timer);
    else if (this.atLineStart && performance.now() - this.lastOutputAt >= QUIET_MS) {
      const seconds = (Number(clock.totalTicks) / board.clockHz).toFixed(1);
      const line = `tx39: ${seconds} s of the board's time, ${Math.floor(instructions / 1e6)} million instructions`;
      report(`${CLEAR_LINE}${line.slice(0, (columns || 80) - 1)}\r`);
      this.isShown = true;
    }
  }

  private wipe(): void {
    if (this.isShown) report(CLEAR_LINE);
    this.isShown = false;
  }
}
