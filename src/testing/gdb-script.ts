import { MOST_VALUES, parseAssertion, type ShownValue } from './assertion.js';

/** What the commands after a script print, in front of each finding. */
export const MARK: string = '@tx39@';

const ASSERTION: RegExp = /^\s*tx39-assert\s+(\S.*?)\s*$/s;
/** Blocks whose lines are not GDB's commands. */
const FOREIGN_BLOCK: RegExp = /^\s*(?:(?:python|py|guile)\s*$|document\s)/;

interface Line {
  /** In the user's file. */
  readonly number: number;
  readonly text: string;
}

function joinContinuations(source: string): Line[] {
  const lines: Line[] = [];
  let pending: Line | undefined;
  for (const [index, text] of source.split(/\r\n?|\n/).entries()) {
    const line = { number: pending?.number ?? index + 1, text: (pending?.text.slice(0, -1) ?? '') + text };
    pending = text.endsWith('\\') ? line : undefined;
    if (!pending) lines.push(line);
  }
  return pending ? [...lines, pending] : lines;
}

/**
 * A user's GDB script, with each `tx39-assert` written out so that a failure can be explained. GDB itself names only
 * the line at which a block ends, and its command language cannot take an expression apart.
 */
export class GdbScript {
  /** What GDB runs. */
  private readonly lines: Line[] = [];
  private readonly originals: Map<number, string> = new Map();
  private readonly values: Map<number, readonly ShownValue[]> = new Map();

  constructor(source: string) {
    let foreign = false;
    for (const { number, text } of joinContinuations(source)) {
      const expression = foreign ? undefined : ASSERTION.exec(text)?.[1];
      foreign = foreign ? text.trim() !== 'end' : FOREIGN_BLOCK.test(text);
      this.originals.set(number, text.trim());
      const commands = expression ? this.expand(number, expression) : [text];
      for (const command of commands) this.lines.push({ number, text: command });
    }
  }

  get text(): string {
    return this.lines.map(({ text }) => `${text}\n`).join('');
  }

  /**
   * Command files that report on the script once it has ended. Each finding has a file of its own, since an error
   * ends a file, and an operand such as `p->next` may well be unreadable.
   */
  get aftermath(): string[] {
    const slots = Array.from({ length: MOST_VALUES }, (_, slot) =>
      [...this.values]
        .filter(([, values]) => slot < values.length)
        .map(
          ([line, values]) =>
            `if $tx39_failed == ${line}\necho \\n${MARK} value ${slot}\\ \noutput ${values[slot].expression}\nend\n`,
        )
        .join(''),
    );
    return [
      `printf "\\n${MARK} status %d %d %d\\n", $tx39_finished, $tx39_failed, $tx39_line\n`,
      ...slots.filter(Boolean),
      `if !$tx39_finished || $tx39_failed\necho \\n${MARK} backtrace\\n\nbacktrace 50\nend\n`,
    ];
  }

  /** The user's line behind one that GDB has named. */
  originOf(line: number): number | undefined {
    return this.lines[Math.min(line, this.lines.length) - 1]?.number;
  }

  commandAt(line: number): string {
    return this.originals.get(line) ?? '';
  }

  valuesAt(line: number): readonly ShownValue[] {
    return this.values.get(line) ?? [];
  }

  private expand(line: number, source: string): string[] {
    const { expression, captures, values } = parseAssertion(source);
    this.values.set(line, values);
    return [
      `set $tx39_line = ${line}`,
      // One that `&&` or `||` skips shows as void.
      ...captures.map((variable) => `set ${variable} = $tx39_void`),
      `if !(${expression})`,
      `set $tx39_failed = ${line}`,
      'tx39-fail',
      'end',
      'set $tx39_line = 0',
    ];
  }
}
