// GDB's exit code does not say whether a script's checks ran. So a test runs as a rewritten copy (gdb-copy.ts) that
// records its progress in $tx39_ variables. This file writes the commands before and after that copy, which print
// those variables behind a mark, and gdb-verdict.ts reads them from GDB's output.

import { dirname, join, resolve } from 'node:path';
import { MOST_VALUES, type ShownValue } from './assertion.js';
import { type CopyContext, fileOf, literal, ScriptCopy } from './gdb-copy.js';
import { type GdbVersion, isOlder } from './gdb-version.js';

/** What the commands after a script print, in front of each finding. */
export const MARK: string = '@tx39@';

/** What the check for a program leaves in the output of a GDB before 7.2. */
export const ALIVE_CHECK_OUTPUT: RegExp = new RegExp(`\\nThread \\d+ .*:\\n${MARK}alive\\n`, 'g');

/** How far a script has got. */
export const enum ScriptProgress {
  Somewhere,
  End,
  /** The end of its file, inside a block. */
  Unclosed,
  Quit,
}

/** The commands that set `$tx39_alive` to whether there is a program. GDB has `$_thread` from 7.2. */
function aliveCheck(version: GdbVersion | undefined): string[] {
  if (!isOlder(version, 7, 2)) return ['set $tx39_alive = $_thread != 0'];
  return ['set $tx39_alive = 0', 'thread apply all tx39-note-alive'];
}

/** A test's script, and the commands around it that find out how it went. */
export class GdbScript {
  readonly copy: ScriptCopy;
  /** The file that sources the copy. */
  readonly launcherPath: string;
  private readonly context: CopyContext;

  /** Reads the script and what it sources. The files for GDB are meant for `folder`. */
  constructor(
    path: string,
    folder: string,
    private readonly version: GdbVersion | undefined,
  ) {
    this.context = {
      version,
      folder,
      scriptFolder: dirname(resolve(path)),
      currentFolder: process.cwd(),
      files: new Map(),
      sourced: new Map(),
      commands: [],
      problems: [],
    };
    this.copy = new ScriptCopy(path, this.context, { path: resolve(path), isTest: true });
    this.launcherPath = join(folder, 'launcher.gdb');
  }

  /** Whether it has no command, but to source files that have none. */
  get isEmpty(): boolean {
    const copies = [...this.context.sourced.values()];
    return this.context.commands.length === copies.reduce((sum, { sourced }) => sum + sourced.size, 0);
  }

  get usesPython(): boolean {
    return this.context.commands.some((command) => /^(?:eval\s+")?(?:python|py)\b|\.py\b/.test(command));
  }

  /** The files to which it may send GDB's messages, in place of the log that we read. */
  get redirections(): string[] {
    const { commands, currentFolder } = this.context;
    if (!commands.some((command) => /^set\s+logging\s+redirect(?!\s+off)/.test(command))) return [];
    const names = commands.flatMap((command) => /^set\s+logging\s+(?:file|on)\s+(.+)/.exec(command)?.[1] ?? []);
    return [...new Set((names.length > 0 ? names : ['gdb.txt']).map((name) => resolve(currentFolder, name)))];
  }

  /** Otherwise GDB adds to what an earlier run has left in them. */
  get overwritesLogs(): boolean {
    return this.context.commands.some((command) => /^set\s+logging\s+overwrite(?!\s+off)/.test(command));
  }

  /** The copies of the user's files, by path. */
  get copies(): ReadonlyMap<string, string> {
    return this.context.files;
  }

  /** The commands that run the script. The report has to reach us although the script redirects its output. */
  get launcher(): string {
    const variables = ['got', 'failed', 'line', 'problem', 'skipped', 'closed', 'hidden', 'in_python'];
    return fileOf([
      ...variables.map((name) => `set $tx39_${name} = 0`),
      // A breakpoint that matches nothing is then an error.
      'set breakpoint pending off',
      ...['define tx39-note-alive', 'set $tx39_alive = 1', `echo ${MARK}alive\\n`, 'end'],
      // With no program, GDB would read variables from the ELF file. Naming one region shuts out all others.
      ...['define tx39-hide-memory', ...aliveCheck(this.version)],
      ...['if !$tx39_alive && !$tx39_hidden', 'mem 0 1 ro', 'set $tx39_hidden = 1', 'end', 'end'],
      ...['define tx39-reveal-memory', 'if $tx39_hidden', 'mem auto', 'set $tx39_hidden = 0', 'end', 'end'],
      ...['define hook-tx39-assert', 'tx39-hide-memory', 'end'],
      ...['define hookpost-tx39-assert', 'tx39-reveal-memory', 'end'],
      'define tx39-report',
      isOlder(this.version, 12) ? 'set logging off' : 'set logging enabled off',
      ...aliveCheck(this.version),
      `printf "\\n${MARK} status %d %d %d %d", $tx39_got, $tx39_failed, $tx39_line, $tx39_alive`,
      'printf " %d %d\\n", $tx39_problem, $tx39_skipped',
      ...[`echo \\n${MARK} breakpoints\\n`, 'info breakpoints'],
      'end',
      ...['define hook-quit', `set $tx39_got = ${ScriptProgress.Quit}`, 'tx39-report', 'end'],
      // This fails if GDB has not connected.
      'set $tx39_pc = $pc',
      `source ${this.copy.path}`,
      `set $tx39_got = ${this.copy.closed} ? ${ScriptProgress.End} : ${ScriptProgress.Unclosed}`,
    ]);
  }

  /**
   * Command files that report on the script once it has ended. Each finding has a file of its own, since an error
   * ends a file, and an operand such as `p->next` may well be unreadable.
   */
  get reportFiles(): string[] {
    const show = (line: number, slot: number, { expression, flag = '1' }: ShownValue): string[] => [
      `if $tx39_failed == ${literal(line)}`,
      `echo \\n${MARK} value ${slot}\\ `,
      ...[`if ${flag}`, `output ${expression}`, 'else', 'echo <not evaluated>', 'end'],
      'end',
    ];
    const slots = Array.from({ length: MOST_VALUES }, (_, slot) =>
      [...this.copy.values].flatMap(([line, values]) => (slot < values.length ? show(line, slot, values[slot]) : [])),
    );
    const backtrace = [
      `if $tx39_got != ${ScriptProgress.End} || $tx39_failed`,
      `echo \\n${MARK} backtrace\\n`,
      'backtrace 50',
      'end',
    ];
    return [['tx39-report'], ...slots, backtrace].filter(({ length }) => length > 0).map(fileOf);
  }

  commandAt(line: number): string {
    return this.copy.originals.get(line) ?? '';
  }

  valuesAt(line: number): readonly ShownValue[] {
    return this.copy.values.get(line) ?? [];
  }

  /** What the check with this number has found. */
  problem(number: number): string {
    return this.context.problems[number - 1];
  }
}
