import { readdir, stat } from 'node:fs/promises';
import { hex32 } from '../../common/hex.js';
import { parseInteger } from '../../common/quantities.js';
import { inSlices } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import type { Target } from '../../debug/target.js';
import { SNAPSHOT_EXTENSION, snapshotFileName } from '../../machine/snapshot/names.js';
import { copyPages, describeMachine } from '../../machine/snapshot/snapshot.js';
import type { ClientInfo } from '../client-info.js';
import type { Execution } from '../execution.js';
import { type MonitorCommand, staleRegistersHint, table } from './command.js';

export interface HistoryContext {
  readonly debugger: Pick<Debugger, 'machine' | 'history' | 'pc' | 'stop' | 'goTo' | 'image' | 'runner' | 'tasks'>;
  readonly target: Pick<Target, 'describeStop' | 'underRoot' | 'beginLoad' | 'finishLoad'>;
  readonly execution: Pick<Execution, 'requireProgram' | 'requireStopped' | 'runUnreported'>;
  readonly client: Pick<ClientInfo, 'dialect'>;
  /** Aborted when the client leaves. */
  readonly signal: AbortSignal;
}

const SNAPSHOT_NAME: RegExp = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.+-]{0,99}$/u;
const MOST_LISTED: number = 1000;

function megabytes(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MB`;
}

function describePlace(context: HistoryContext): string {
  const { machine, pc, tasks } = context.debugger;
  const task = tasks?.all().find(({ id }) => id === tasks.running());
  const thread = task
    ? `The running task is ${task.name}. If GDB is in another thread, \`info threads\` finds this one.\n`
    : '';
  return `instruction ${machine.instructions}. The PC is ${hex32(pc)}.\n${thread}${staleRegistersHint(context.client.dialect)}`;
}

function when({ debugger: { machine, history } }: HistoryContext): string {
  const now = `instruction ${machine.instructions}`;
  if (!history) return `${now}\nNo history is kept.`;
  const { earliest, journal, bytes, budget } = history;
  return `${now}\nHistory reaches from ${earliest} to ${journal.latest}, and takes ${megabytes(bytes)} of ${megabytes(budget)}.`;
}

async function goTo(context: HistoryContext, [text]: readonly string[]): Promise<string> {
  const count = parseInteger(text.replace(/,(?=\d{3}\b)/g, ''));
  if (count === undefined) throw new UserError(`"${text}" is not an instruction count. \`monitor when\` gives one.`);
  const { target, debugger: current } = context;
  await context.execution.runUnreported((listener) => current.goTo(count, listener));
  const place = describePlace(context);
  if (current.machine.instructions === count) return `At ${place}`;
  const cause = current.stop.kind === 'interrupted' ? 'Interrupted.' : 'The program exits, or waits for input, sooner.';
  throw new UserError(`${target.describeStop() ?? cause} Stopped at ${place}`);
}

async function list(target: Pick<Target, 'underRoot'>): Promise<string> {
  const names = (await readdir(target.underRoot('.', 'snapshots'), { withFileTypes: true }).catch(() => []))
    .filter((entry) => entry.isFile() && entry.name.endsWith(SNAPSHOT_EXTENSION))
    .map(({ name }) => name.slice(0, -SNAPSHOT_EXTENSION.length))
    .filter((name) => SNAPSHOT_NAME.test(name))
    .sort();
  const rows = names.slice(0, MOST_LISTED).map(async (name) => {
    const stats = await stat(target.underRoot(name + SNAPSHOT_EXTENSION)).catch(() => undefined);
    return stats ? [name, `${Math.ceil(stats.size / 1024)} KB`, stats.mtime.toISOString()] : [name];
  });
  const more = names.length > MOST_LISTED ? [[`and ${names.length - MOST_LISTED} more`]] : [];
  return table([...(await Promise.all(rows)), ...more]) || 'There are no snapshots.';
}

async function snapshot(context: HistoryContext, [verb, name]: readonly (string | undefined)[]): Promise<string> {
  const { target, execution, signal } = context;
  if (name === undefined) return list(target);
  if (!SNAPSHOT_NAME.test(name)) {
    throw new UserError(
      "A snapshot's name is up to 100 letters, digits, dots, dashes and underscores, with no folder.",
    );
  }
  const file = snapshotFileName(name);
  const path = target.underRoot(file);
  const { streamSnapshot, writeSnapshotFrom } = await import('../../machine/snapshot/file.js');
  context.execution.requireProgram();
  if (verb?.toLowerCase() === 'save') {
    const { machine, image, runner } = context.debugger;
    const { instructions } = machine;
    await runner.hold(async () => {
      const head = await inSlices(describeMachine(machine, image), signal);
      await writeSnapshotFrom(path, file, head, copyPages(machine.core.memory, head, signal));
    });
    return `Saved ${file}, at instruction ${instructions}.`;
  }
  const { head, sink } = await streamSnapshot(path, file, (found) => target.beginLoad(found), signal);
  execution.requireStopped();
  target.finishLoad(sink, head);
  return `Loaded ${file}, at ${describePlace(context)}`;
}

/** Commands that name and reach other moments of a run. */
export const HISTORY_COMMANDS: readonly MonitorCommand<HistoryContext>[] = [
  { usage: 'when', summary: 'Show the instruction count, and how far history reaches', run: when },
  { usage: 'goto COUNT', summary: 'Move to an instruction count, past any breakpoints', pattern: /^(\S+)$/, run: goTo },
  {
    usage: 'snapshot save NAME | load NAME | list',
    summary: 'Keep the whole machine in a file under --root, or take it from one',
    pattern: /^(?:list|(save|load)\s+(.+))$/is,
    run: snapshot,
  },
];
