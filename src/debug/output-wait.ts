import type { Clock } from '../machine/board/clock.js';
import type { ConsoleLines } from '../machine/console-lines.js';
import type { OutputLeftover } from '../machine/snapshot/resumption.js';

/** After this much of the board's time with no more output, an unfinished line is taken for a prompt. */
const QUIET_SECONDS: number = 0.25;

/**
 * Looks for a line on the console. An unfinished line counts only once firmware has stopped writing it, or `PASS$`
 * would match the start of "PASSED 3 of 9". That goes by the board's time, so that it never depends on the host.
 */
export class OutputWait {
  /** The line that has matched. */
  match: string | undefined;
  private patterns: readonly RegExp[] = [];
  /** Lines that came in the same write as the last match. The next wait starts with them. */
  private unread: readonly string[] = [];
  /** How much of the unfinished line has matched as a prompt. The next wait sees only what follows. */
  private consumed: number = 0;
  private printedAt: bigint;
  private promptExamined: boolean = false;

  constructor(
    private readonly lines: ConsoleLines,
    private readonly clock: Clock,
    private readonly clockHz: number,
  ) {
    this.printedAt = clock.totalTicks;
  }

  /** The clocks until the unfinished line counts as a prompt, or Infinity if there is none to look at. */
  get clocksToPrompt(): number {
    if (this.promptExamined || this.lines.unfinished === '') return Number.POSITIVE_INFINITY;
    return Math.ceil(QUIET_SECONDS * this.clockHz) - Number(this.clock.totalTicks - this.printedAt);
  }

  /** What the next wait starts with. */
  get leftover(): OutputLeftover {
    return { unread: this.unread, consumed: this.consumed };
  }

  set leftover({ unread, consumed }: OutputLeftover) {
    this.unread = unread;
    this.consumed = consumed;
  }

  start(patterns: readonly RegExp[]): void {
    this.patterns = patterns;
    this.match = undefined;
    this.promptExamined = false;
    this.search(this.unread);
  }

  printed(lines: readonly string[]): boolean {
    this.printedAt = this.clock.totalTicks;
    this.promptExamined = false;
    if (lines.length === 0) return false;
    const [first, ...rest] = lines;
    const fresh = [first.slice(this.consumed), ...rest].filter(Boolean);
    this.consumed = 0;
    return this.search(fresh);
  }

  /** Firmware has stopped writing, so this looks at the unfinished line. */
  reading(): boolean {
    if (this.promptExamined || this.match !== undefined) return false;
    this.promptExamined = true;
    const { prompt } = this.lines;
    if (prompt.length === this.consumed || !this.search([prompt.slice(this.consumed)])) return false;
    this.consumed = prompt.length;
    return true;
  }

  private search(lines: readonly string[]): boolean {
    if (this.match !== undefined) {
      this.unread = [...this.unread, ...lines];
      return true;
    }
    // Unlike `test`, `search` keeps no state in a pattern with the g flag.
    const index = lines.findIndex((line) => this.patterns.some((pattern) => line.search(pattern) >= 0));
    this.match = lines[index];
    this.unread = index < 0 ? [] : lines.slice(index + 1);
    return index >= 0;
  }
}
