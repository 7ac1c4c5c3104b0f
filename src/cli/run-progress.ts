import { fstatSync } from 'node:fs';
import { StreamSink } from '../machine/console.js';
import type { Machine } from '../machine/machine.js';
import { isInBackground } from './background.js';
import { showStatus, wipeStatus } from './console.js';

const QUIET_MS: number = 2000;
const REFRESH_MS: number = 500;
const TAIL_BYTES: number = 256;

/** After a lone CR, a backspace or a move of the cursor, firmware may have text beyond the cursor. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const MOVES_CURSOR: RegExp = /((?<!\n)\r|\x08)[^\n]*$|\x1b\[[\d;]*[A-H]/;

/**
 * The firmware's output, with a line of progress on stderr while that is a terminal and the firmware is quiet. The
 * line is wiped before any output.
 */
export class OutputWithProgress extends StreamSink {
  private lastOutputAt: number = performance.now();
  private tail: string = '';
  private timer: NodeJS.Timeout | undefined;
  /** A pipe may well lead to the terminal, as through `tee`. */
  private readonly mayShareTerminal: boolean = !fstatSync(1).isFile();

  startProgress(machine: Machine): void {
    // It must not keep a process alive that has nothing else to wait for.
    this.timer = setInterval(() => this.show(machine), REFRESH_MS).unref();
  }

  endProgress(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    wipeStatus();
  }

  protected override deliver(bytes: Buffer): void {
    if (this.timer && this.mayShareTerminal) {
      wipeStatus();
      this.lastOutputAt = performance.now();
      this.tail = (this.tail + bytes.subarray(-TAIL_BYTES).toString('latin1')).slice(-TAIL_BYTES);
    }
    super.deliver(bytes);
  }

  private show({ instructions, clock, board }: Machine): void {
    const { isTTY, columns } = process.stderr;
    if (!isTTY || process.env.TERM === 'dumb') this.endProgress();
    else if (performance.now() - this.lastOutputAt >= QUIET_MS && !MOVES_CURSOR.test(this.tail) && !isInBackground()) {
      const seconds = (Number(clock.totalTicks) / board.clockHz).toFixed(1);
      const line = `tx39: ${seconds} s of the board's time, ${Math.floor(instructions / 1e6)} million instructions`;
      showStatus(line.slice(0, (columns || 80) - 1));
    }
  }
}
