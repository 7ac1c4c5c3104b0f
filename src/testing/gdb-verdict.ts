// Decides whether a .gdb test has passed, from the marked lines that the commands of gdb-script.ts have printed.

import { FILLER_NAME, type ScriptCopy } from './gdb-copy.js';
import { ALIVE_CHECK_OUTPUT, type GdbScript, MARK, ScriptProgress } from './gdb-script.js';
import type { Failure } from './result.js';

/** What a run of GDB has left. */
export interface GdbRun {
  /** The user's file. */
  readonly path: string;
  /** The exit code, or the signal that ended it. */
  readonly ending: number | string;
  /** All that it printed. */
  readonly log: string;
  /** An error or a Python exception that it printed, and went on from. */
  readonly ignoredError?: string;
}

export interface Verdict {
  /** What the script and the firmware printed. */
  readonly output: string;
  readonly failure?: Failure;
}

/** How much of the output may belong to an error, since GDB prints a Python exception ahead of its own message. */
const LAST_WORDS: number = 80;

/** In front of an error, one of these for each file that was being read, outermost first. */
const SOURCED: RegExp = /^(.*):(\d+): Error in sourced command file:\n/gm;

/** Where in the user's sourced files these places are, which lead on from a line of the script. */
function describePlaces(script: GdbScript, [outermost, ...places]: readonly RegExpExecArray[]): string {
  const hasNames = outermost[1].endsWith(script.copy.path);
  let copy: ScriptCopy | undefined = script.copy;
  let line = copy.originOf(Number(outermost[2]));
  let text = '';
  for (const [, file, number] of places) {
    if (file.endsWith(FILLER_NAME)) continue;
    copy = copy?.sourced.get(line ?? 0);
    line = copy?.originOf(Number(number)) ?? Number(number);
    text += `${copy?.name ?? (hasNames ? file : 'a sourced file')}:${line}: `;
  }
  return text;
}

/** A breakpoint that still waits for its function, in the table of `info breakpoints`. */
function describePending(table: string): string | undefined {
  const row = table.split(/\n(?=\d)/).find((each) => /^\d+ .*<PENDING>/.test(each) && !each.includes('already hit'));
  return row && `The breakpoint at ${/<PENDING> *(.*)/.exec(row)?.[1]} matches nothing in the program.`;
}

/** Splits off the error that ended the script, with its line in the copy and in any files that this sources. */
function splitError(text: string, script: GdbScript): { output: string; line: number; message: string } {
  const places = [...text.matchAll(SOURCED)];
  // GDB 7.4 prints freed memory for the name of each file but the outermost.
  const ours = places.findLastIndex(([, file]) => file.endsWith(script.launcherPath)) + 1;
  if (ours === 0 || ours === places.length)
    return { output: text, line: 0, message: text.trim().split('\n').at(-1) ?? '' };
  const last = places[places.length - 1];
  const message = text
    .slice(last.index + last[0].length)
    .trim()
    .replace(/\s*\n\s*/g, ' ');
  return {
    output: text.slice(0, places[ours - 1].index),
    line: Number(places[ours][2]),
    message: describePlaces(script, places.slice(ours)) + message,
  };
}

/** Says what is behind those of GDB's messages that do not say it themselves. */
function explain({ message, output }: { message: string; output: string }, command: string, isAlive: boolean): string {
  if (isAlive && /Invalid type combination/.test(message) && command.includes('$_exitcode')) {
    return 'The program has not exited, so there is no $_exitcode.';
  }
  if (!isAlive && /Cannot access memory/.test(message + output.slice(-LAST_WORDS)))
    return 'The program has ended, and its variables with it.';
  return message
    .replace(/No symbol .*tx39_assertion_failed.*/, 'Assertion failed')
    .replace(/Protocol error with Rcmd(?:: \d+\.)?/, () => output.trimEnd().split('\n').at(-1) ?? '');
}

export function verdictOf(script: GdbScript, run: GdbRun): Verdict {
  const { path, ending, log } = run;
  const [printed, ...findings] = log.replace(ALIVE_CHECK_OUTPUT, '').split(`\n${MARK} `);
  const finding = (name: string): string | undefined =>
    findings
      .findLast((part) => part.startsWith(name))
      ?.slice(name.length)
      .trim()
      .replace(/.*Error in sourced command file:\n(.*)/, '<$1>');
  const [reach, failedLine, evaluatedLine, alive, problem, skipped] = finding('status')?.split(/\s/).map(Number) ?? [];
  const fail = (message: string): Verdict => ({ output: printed, failure: { message } });
  const how = typeof ending === 'number' ? `exit code ${ending}` : ending;
  if (reach === undefined) return fail(`GDB ended with ${how}, before it had run ${path} to its end.`);
  if (problem) return { output: splitError(printed, script).output, failure: { message: script.problem(problem) } };
  if (!failedLine && reach === ScriptProgress.Unclosed) return fail(`${path}: A block lacks its \`end\`.`);
  if (!failedLine && reach === ScriptProgress.Quit && ending !== 0) return fail(`GDB ended with ${how}.`);
  if (failedLine <= 0 && reach !== ScriptProgress.Somewhere) {
    if (skipped) return fail(script.problem(skipped));
    const cause = failedLine ? 'Assertion failed' : (run.ignoredError ?? describePending(finding('breakpoints') ?? ''));
    return cause ? fail(`${path}: ${cause}`) : { output: printed };
  }

  const error = splitError(printed, script);
  const line = failedLine > 0 ? failedLine : evaluatedLine || script.copy.originOf(error.line);
  const command = line ? script.commandAt(line) : '';
  const values = script.valuesAt(failedLine).map(({ text }, slot) => `${text} = ${finding(`value ${slot}`) ?? '?'}`);
  const what =
    failedLine > 0 ? `Assertion failed: ${command.replace(/^\S+\s+/, '')}` : explain(error, command, alive > 0);
  const cause = run.ignoredError && /Python/.test(what) ? run.ignoredError : what;
  const details = [failedLine > 0 ? '' : command, ...values, finding('backtrace')].filter(Boolean).join('\n');
  return { output: error.output, failure: { message: `${path}${line ? `:${line}` : ''}: ${cause}`, details } };
}
