import { ALIVE_CHECK_OUTPUT, type GdbScript, MARK, Reach } from './gdb-script.js';
import type { Failure } from './result.js';

/** What a run of GDB has left. */
export interface GdbRun {
  /** The user's file, and the copy that GDB was given. */
  readonly path: string;
  readonly copy: string;
  /** The file that sources the copy. */
  readonly launcher: string;
  /** The exit code, or the signal that ended it. */
  readonly ending: number | string;
  /** All that it printed. */
  readonly log: string;
}

export interface Verdict {
  /** What the script and the firmware printed. */
  readonly output: string;
  readonly failure?: Failure;
}

/** In front of an error, one of these for each file that was being read, outermost first. */
const SOURCED: RegExp = /^(.*):(\d+): Error in sourced command file:\n/gm;

/** Splits off the error that ended the script, with its line in the copy and in any files that this sources. */
function splitError(text: string, { copy, launcher }: GdbRun): { output: string; line: number; message: string } {
  const places = [...text.matchAll(SOURCED)];
  // GDB 7.4 prints freed memory for the name of each file but the outermost.
  const ours = places.findLastIndex(([, file]) => file.endsWith(launcher)) + 1;
  if (ours === 0 || ours === places.length)
    return { output: text, line: 0, message: text.trim().split('\n').at(-1) ?? '' };
  const last = places[places.length - 1];
  const hasNames = places[ours][1].endsWith(copy);
  const within = places.slice(ours + 1).map(([, file, line]) => `${hasNames ? file : 'a sourced file'}:${line}: `);
  const message = text
    .slice(last.index + last[0].length)
    .trim()
    .replace(/\s*\n\s*/g, ' ');
  return {
    output: text.slice(0, places[ours - 1].index),
    line: Number(places[ours][2]),
    message: within.join('') + message,
  };
}

/** Says what is behind those of GDB's messages that do not say it themselves. */
function explain({ message, output }: { message: string; output: string }, command: string, isAlive: boolean): string {
  if (isAlive && /Invalid type combination/.test(message) && command.includes('$_exitcode')) {
    return 'The program has not exited, so there is no $_exitcode.';
  }
  if (!isAlive && /Cannot access memory/.test(message)) return 'The program has ended, and its variables with it.';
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
  const [reach, failedLine, evaluatedLine, alive] = finding('status')?.split(/\s/).map(Number) ?? [];
  const fail = (message: string): Verdict => ({ output: printed, failure: { message } });
  const how = typeof ending === 'number' ? `exit code ${ending}` : ending;
  if (reach === undefined) return fail(`GDB ended with ${how}, before it had run ${path} to its end.`);
  if (!failedLine && reach === Reach.Unclosed) return fail(`${path}: A block lacks its \`end\`.`);
  if (!failedLine && reach === Reach.Quit && ending !== 0) return fail(`GDB ended with ${how}.`);
  if (!failedLine && reach !== Reach.Somewhere) return { output: printed };

  const error = splitError(printed, run);
  const line = failedLine > 0 ? failedLine : evaluatedLine || script.originOf(error.line);
  const command = line ? script.commandAt(line) : '';
  const values = script.valuesAt(failedLine).map(({ text }, slot) => `${text} = ${finding(`value ${slot}`) ?? '?'}`);
  const what =
    failedLine > 0 ? `Assertion failed: ${command.replace(/^\S+\s+/, '')}` : explain(error, command, alive > 0);
  const details = [failedLine > 0 ? '' : command, ...values, finding('backtrace')].filter(Boolean).join('\n');
  return { output: error.output, failure: { message: `${path}${line ? `:${line}` : ''}: ${what}`, details } };
}
