import { basename, dirname, join, resolve } from 'node:path';
import { decodeText } from '../common/decode-text.js';
import { isMistakenAssignment, isRepeatable, parseAssertion, type ShownValue } from './assertion.js';
import { findScript, isCommand, isPlainText, type Line, linesOf, readScript, readScriptBytes } from './gdb-source.js';
import { type GdbVersion, isOlder } from './gdb-version.js';

const ASSERTION: RegExp = /^tx39-assert\s+(.+)/s;
const SOURCE: RegExp = /^(?:so|sou|sour|sourc|source)\s+((?:-[sv]\s+)*)(.+)/s;
const PYTHON: RegExp = /^(?:python|py)(?:\s|$)|^source\s.*\.py$/;
/** Blocks whose lines are not GDB's commands. */
const FOREIGN_BLOCK: RegExp = /^(?:(?:python|py|guile)$|document\s)/;
const COMMANDS_BLOCK: RegExp = /^comm(?:a|an|and|ands)?(?:\s|$)/;
const OTHER_BLOCK: RegExp = /^(?:if|while|define|actions|while-stepping|ws|stepping)(?![\w-])/;
const RESUME: RegExp =
  /^(?:c|cont|continue|fin|finish|[ns]i?|(?:next|step)i?|u|until|advance|jump|r|run|rc|reverse-\w+)(?:\s|$)/;
const SHELL: RegExp = /^(?:!|(?:shell|make)(?:\s|$))/;
/** Commands that may write a file, or change where GDB looks for one. */
const MAKES_FILES: RegExp = /^(?:save|set\s+logging|pipe|\||!|shell|make|dir)|\bopen\(/;

/** A file of ours that does nothing. */
export const FILLER_NAME: string = 'tx39-filler.gdb';

/** What the copies of one test share. */
export interface CopyContext {
  readonly version: GdbVersion | undefined;
  /** Where the copies go. */
  readonly folder: string;
  readonly scriptFolder: string;
  /** GDB's own, as far as `cd` commands show it. */
  currentFolder: string;
  /** The text of each copy, by its path. */
  readonly files: Map<string, string>;
  /** The copies of sourced files, by the user's path. */
  readonly sourced: Map<string, ScriptCopy>;
  /** The commands of the user's files that have been read. */
  readonly commands: string[];
  /** What the added checks may find. GDB reports one by its number, from 1. */
  readonly problems: string[];
}

/** A script may have changed GDB's radix. */
export function literal(value: number): string {
  return `0x${value.toString(16)}`;
}

export function fileOf(commands: readonly string[]): string {
  return commands.map((command) => `${command}\n`).join('');
}

function withMemoryHidden(commands: readonly string[]): string[] {
  return ['tx39-hide-memory', ...commands, 'tx39-reveal-memory'];
}

/** A user's command file as GDB gets it: in UTF-8, and with a check after each command that can fail in silence. */
export class ScriptCopy {
  readonly path: string;
  /** By the user's line, as are the next two. */
  readonly values: Map<number, readonly ShownValue[]> = new Map();
  readonly originals: Map<number, string> = new Map();
  readonly sourced: Map<number, ScriptCopy> = new Map();
  private readonly lines: Line[] = [];
  private readonly id: number;

  /** In the test's own file, each `tx39-assert` is written out so that a failure can be explained. */
  constructor(
    readonly name: string,
    private readonly context: CopyContext,
    private readonly origin: { readonly path: string; readonly isTest: boolean },
  ) {
    this.id = context.files.size + 1;
    this.path = join(context.folder, `script-${this.id}.gdb`);
    context.files.set(this.path, '');
    context.sourced.set(origin.path, this);
    const lines = linesOf(readScript(origin.path));
    for (const line of lines) if (isCommand(line)) context.commands.push(line.text.trim());
    this.rewrite(lines);
    // A block that lacks its `end` swallows the last line.
    const last = `set $tx39_closed = ${literal(this.id)}`;
    context.files.set(this.path, fileOf([...this.lines.map(({ text }) => text), last]));
  }

  /** An expression for whether the file that has just been read was this one, with all its blocks closed. */
  get closed(): string {
    return `$tx39_closed == ${literal(this.id)}`;
  }

  /** The user's line behind one that GDB has named. */
  originOf(line: number): number | undefined {
    return this.lines[Math.min(line, this.lines.length) - 1]?.number;
  }

  private rewrite(lines: readonly Line[]): void {
    const blocks: string[] = [];
    const enterPython = ['set $tx39_in_python = 1', 'tx39-hide-memory'];
    const leavePython = ['set $tx39_in_python = 0', 'tx39-reveal-memory'];
    let resumedAt: number | undefined;
    for (const line of lines) {
      const { number, text } = line;
      const command = text.trim();
      const block = blocks.at(-1) ?? '';
      const add = (commands: readonly string[]): unknown =>
        this.lines.push(...commands.map((each) => ({ number, text: each })));
      this.originals.set(number, command);
      if (command === 'end') {
        blocks.pop();
        resumedAt = undefined;
        add([text, ...(PYTHON.test(block) ? leavePython : [])]);
      } else if (FOREIGN_BLOCK.test(block) || !isCommand(line)) add([text]);
      else {
        if (resumedAt !== undefined) this.noteSkipped(resumedAt, number, command);
        resumedAt = COMMANDS_BLOCK.test(block) && RESUME.test(command) ? this.lines.length : undefined;
        if (PYTHON.test(command)) add(enterPython);
        add(this.checked(number, command));
        if (RESUME.test(command) && blocks.length > 0 && !blocks.some((each) => COMMANDS_BLOCK.test(each))) {
          add([this.runBreakpointCommands()]);
        }
        if ([FOREIGN_BLOCK, COMMANDS_BLOCK, OTHER_BLOCK].some((start) => start.test(command))) blocks.push(command);
        else if (PYTHON.test(command)) add(leavePython);
      }
    }
  }

  /**
   * GDB runs a breakpoint's commands only between two commands of a file, so a loop or a `define` that resumes twice
   * would lose those of the first stop. To source any file has it run them.
   */
  private runBreakpointCommands(): string {
    const path = join(this.context.folder, FILLER_NAME);
    this.context.files.set(path, 'echo\n');
    return `source ${path}`;
  }

  /** GDB drops the rest of a breakpoint's commands once one of them has resumed the program. */
  private noteSkipped(resumedAt: number, number: number, command: string): void {
    const problem = this.problem(
      number,
      `GDB skipped \`${command}\`, since a breakpoint's commands end at the first that resumes the program.`,
    );
    this.lines.splice(resumedAt, 0, { number, text: `set $tx39_skipped = ${problem}` });
    this.lines.push({ number, text: 'set $tx39_skipped = 0' });
  }

  private problem(line: number, message: string): string {
    return literal(this.context.problems.push(`${this.name}:${line}: ${message}`));
  }

  private failIf(condition: string, line: number, message: string): string[] {
    return [`if ${condition}`, `set $tx39_problem = ${this.problem(line, message)}`, 'tx39-fail', 'end'];
  }

  /** What GDB runs in place of one command. */
  private checked(line: number, command: string): string[] {
    const { context } = this;
    const assertion = ASSERTION.exec(command)?.[1];
    if (assertion && isMistakenAssignment(assertion)) {
      return this.failIf('1', line, 'This assertion assigns. Compare with ==, or put the assignment in parentheses.');
    }
    if (assertion && this.origin.isTest) return this.assertion(line, assertion);
    const source = SOURCE.exec(command);
    if (source) return this.source(line, source[1], source[2]) ?? [command];
    const condition = /^(?:if|while)(?![\w-])(.+)/s.exec(command)?.[1];
    if (condition && isRepeatable(condition.replaceAll('$arg', ''))) {
      return withMemoryHidden(['if $tx39_hidden', `set $tx39_holds = !(${condition})`, 'end']).concat(command);
    }
    if (/^set\s+(?:var\w*\s+)?\$\w+\s*=/.test(command)) return withMemoryHidden([command]);
    if (/^rb(?:r|re|rea|reak)?\s/.test(command)) {
      const check = this.failIf('$bpnum == $tx39_bpnum', line, `\`${command}\` matches no function.`);
      return ['init-if-undefined $bpnum = 0', 'set $tx39_bpnum = $bpnum', command, ...check];
    }
    if (SHELL.test(command) && !context.commands.some((each) => each.includes('$_shell_exit'))) {
      // GDB sets one of these and makes the other void. Before version 9 it has neither.
      const settle = ['code', 'signal'].map((name) => `init-if-undefined $_shell_exit${name} = 0`);
      const message = `\`${command}\` failed. If it may, add \`|| true\`, or test $_shell_exitcode.`;
      return [command, ...settle, ...this.failIf('$_shell_exitcode || $_shell_exitsignal', line, message)];
    }
    // Anything less would keep exceptions from our hook.
    if (/^set\s+python\s+print-stack\s/.test(command)) return ['set python print-stack full'];
    if (/^cd\s/.test(command)) context.currentFolder = resolve(context.currentFolder, command.slice(2).trim());
    return [command];
  }

  /** Undefined for a file that GDB has to find when it gets there, such as one that the script writes. */
  private source(line: number, flags: string, name: string): string[] | undefined {
    const { context } = this;
    const path = findScript(name, [context.currentFolder, dirname(this.origin.path), context.scriptFolder]);
    const makers = context.commands.filter((command) => MAKES_FILES.test(command));
    if (makers.some((command) => command.split(/[\s"'>/\\]/).includes(basename(name)))) return undefined;
    if (!path) {
      // An old GDB says nothing of a missing file.
      const goesUnnoticed = isOlder(context.version, 8) && !name.includes('$arg');
      return goesUnnoticed && makers.length === 0 ? this.failIf('1', line, `${name}: No such file.`) : undefined;
    }
    // A program that the script runs may write the file anew, and a copy would be out of date.
    if (makers.some((command) => SHELL.test(command)) && isPlainText(path)) return [`source ${flags}${path}`];
    if (path.endsWith('.py')) return [`source ${flags}${this.pythonFile(path)}`];
    const copy = context.sourced.get(path) ?? new ScriptCopy(name, context, { path, isTest: false });
    this.sourced.set(line, copy);
    return [
      'set $tx39_closed = 0',
      `source ${flags}${copy.path}`,
      ...this.failIf(`!(${copy.closed})`, line, `A block in ${name} lacks its \`end\`.`),
    ];
  }

  /** Python reads all but UTF-16 by itself, and the original keeps its `__file__`. */
  private pythonFile(path: string): string {
    const { files, folder } = this.context;
    const bytes = readScriptBytes(path);
    if (!bytes.includes(0)) return path;
    const copy = join(folder, `${files.size + 1}-${basename(path)}`);
    files.set(copy, decodeText(bytes));
    return copy;
  }

  private assertion(line: number, source: string): string[] {
    const { expression, values } = parseAssertion(source);
    this.values.set(line, values);
    return [
      `set $tx39_line = ${literal(line)}`,
      // GDB checks the types on the right of `&&` before it assigns anything there, and void would not do.
      ...values.flatMap(({ expression, flag }) => (flag ? `set ${flag} = 0, ${expression} = 0` : [])),
      ...withMemoryHidden([`if !(${expression})`, `set $tx39_failed = ${literal(line)}`, 'tx39-fail', 'end']),
      'set $tx39_line = 0',
    ];
  }
}
