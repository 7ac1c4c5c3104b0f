import { MOST_VALUES, parseAssertion, type ShownValue } from './assertion.js';
import { type GdbVersion, isOlder } from './gdb-version.js';

/** What the commands after a script print, in front of each finding. */
export const MARK: string = '@tx39@';

/** What the check for a program leaves in the output of a GDB before 7.2. */
export const ALIVE_CHECK_OUTPUT: RegExp = new RegExp(`\\nThread \\d+ .*:\\n${MARK}alive\\n`, 'g');

const ASSERTION: RegExp = /^\s*tx39-assert\s+(\S.*?)\s*$/s;
/** Blocks whose lines are not GDB's commands. */
const FOREIGN_BLOCK: RegExp = /^\s*(?:(?:python|py|guile)\s*$|document\s)/;

/** How far a script has got. */
export const enum Reach {
  Somewhere,
  End,
  /** The end of its file, inside a block. */
  Unclosed,
  Quit,
}

function fileOf(commands: readonly string[]): string {
  return commands.map((command) => `${command}\n`).join('');
}

/** A script may have changed GDB's radix. */
function literal(value: number): string {
  return `0x${value.toString(16)}`;
}

/** The commands that set `$tx39_alive` to whether there is a program. GDB has `$_thread` from 7.2. */
function aliveCheck(version: GdbVersion | undefined): string[] {
  if (!isOlder(version, 7, 2)) return ['set $tx39_alive = $_thread != 0'];
  return ['set $tx39_alive = 0', 'thread apply all tx39-note-alive'];
}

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

  constructor(
    source: string,
    private readonly version: GdbVersion | undefined,
  ) {
    let foreign = false;
    for (const { number, text } of joinContinuations(source)) {
      const expression = foreign ? undefined : ASSERTION.exec(text)?.[1];
      foreign = foreign ? text.trim() !== 'end' : FOREIGN_BLOCK.test(text);
      this.originals.set(number, text.trim());
      const commands = expression ? this.expand(number, expression) : [text];
      for (const command of commands) this.lines.push({ number, text: command });
    }
  }

  /** The commands that run the script from `path`. The report has to reach us although the script redirects its output. */
  launcher(path: string): string {
    return fileOf([
      'set $tx39_got = 0, $tx39_failed = 0, $tx39_line = 0',
      ...['define tx39-note-alive', 'set $tx39_alive = 1', `echo ${MARK}alive\\n`, 'end'],
      'define tx39-report',
      isOlder(this.version, 12) ? 'set logging off' : 'set logging enabled off',
      ...aliveCheck(this.version),
      `printf "\\n${MARK} status %d %d %d %d\\n", $tx39_got, $tx39_failed, $tx39_line, $tx39_alive`,
      'end',
      ...['define hook-quit', `set $tx39_got = ${Reach.Quit}`, 'tx39-report', 'end'],
      // This fails if GDB has not connected.
      'set $tx39_pc = $pc',
      `source ${path}`,
      `set $tx39_got = $tx39_got ? $tx39_got : ${Reach.Unclosed}`,
    ]);
  }

  /** A block that lacks its `end` swallows the last line. */
  get text(): string {
    return fileOf([...this.lines.map(({ text }) => text), `set $tx39_got = ${Reach.End}`]);
  }

  /**
   * Command files that report on the script once it has ended. Each finding has a file of its own, since an error
   * ends a file, and an operand such as `p->next` may well be unreadable.
   */
  get aftermath(): string[] {
    const show = (line: number, slot: number, { expression, flag = '1' }: ShownValue): string[] => [
      `if $tx39_failed == ${literal(line)}`,
      `echo \\n${MARK} value ${slot}\\ `,
      ...[`if ${flag}`, `output ${expression}`, 'else', 'echo <not evaluated>', 'end'],
      'end',
    ];
    const slots = Array.from({ length: MOST_VALUES }, (_, slot) =>
      [...this.values].flatMap(([line, values]) => (slot < values.length ? show(line, slot, values[slot]) : [])),
    );
    const backtrace = [
      `if $tx39_got != ${Reach.End} || $tx39_failed`,
      `echo \\n${MARK} backtrace\\n`,
      'backtrace 50',
      'end',
    ];
    return [['tx39-report'], ...slots, backtrace].filter(({ length }) => length > 0).map(fileOf);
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
    const { expression, values } = parseAssertion(source);
    this.values.set(line, values);
    return [
      `set $tx39_line = ${literal(line)}`,
      // GDB checks the types on the right of `&&` before it assigns anything there, and void would not do.
      ...values.flatMap(({ expression, flag }) => (flag ? `set ${flag} = 0, ${expression} = 0` : [])),
      // With no program, GDB would read variables from the ELF file. Naming one region shuts out all others.
      ...aliveCheck(this.version),
      ...['if !$tx39_alive', 'mem 0 1 ro', 'end'],
      `if !(${expression})`,
      `set $tx39_failed = ${literal(line)}`,
      'tx39-fail',
      'end',
      ...['if !$tx39_alive', 'mem auto', 'end'],
      'set $tx39_line = 0',
    ];
  }
}
