import { printable } from '../common/printable.js';
import type { TestResult } from '../testing/result.js';
import { standardOutput } from './console.js';

const SHOWN_OUTPUT_LINES: number = 40;
const CLEAR_LINE: string = '\r\x1b[K';

function indented(text: string, prefix: string): string {
  const lines = printable(text.replaceAll('\r\n', '\n').trimEnd(), { keepLayout: true }).split('\n');
  return text.trim() === '' ? '' : lines.map((line) => `${(prefix + line).trimEnd()}\n`).join('');
}

/** Firmware's lines start with a bar, so that a CI system cannot take one for a command of its own. */
function describe({ path, seconds, failure, output, warnings }: TestResult): string {
  const head = `${failure ? 'FAIL' : 'PASS'} ${printable(path)} (${seconds.toFixed(2)} s)\n`;
  const notes = warnings.map((warning) => indented(warning, '  warning: ')).join('');
  if (!failure) return head + notes;
  const lastLines = output.trimEnd().split('\n').slice(-SHOWN_OUTPUT_LINES).join('\n');
  return (
    head +
    notes +
    indented(lastLines, '  | ') +
    indented(failure.message, '  ') +
    indented(failure.details ?? '', '    ')
  );
}

/** On a terminal, passes only move a counter. Elsewhere each test gets a line. */
export class Progress {
  passed: number = 0;
  failed: number = 0;
  private readonly live: boolean = process.stdout.isTTY && process.env.TERM !== 'dumb';

  constructor(private readonly total: number) {
    this.show('');
  }

  add(result: TestResult): void {
    if (result.failure) this.failed++;
    else this.passed++;
    this.show(this.live && !result.failure && result.warnings.length === 0 ? '' : describe(result));
  }

  finish(): void {
    const left = this.total - this.passed - this.failed;
    const line = `${this.passed} passed, ${this.failed} failed${left > 0 ? `, ${left} skipped` : ''}\n`;
    standardOutput().write((this.live ? CLEAR_LINE : '') + line);
  }

  private show(text: string): void {
    const counter = `${this.passed + this.failed}/${this.total}, ${this.failed} failed`;
    standardOutput().write(this.live ? CLEAR_LINE + text + counter : text);
  }
}
