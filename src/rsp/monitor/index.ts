import { suggestNearest } from '../../common/nearest.js';
import { UserError } from '../../common/user-error.js';
import type { ClientConsole } from '../client-console.js';
import { BUS_COMMANDS, type BusContext } from './bus.js';
import { CACHE_COMMAND, type CacheContext } from './caches.js';
import { type MonitorCommand, table } from './command.js';
import { CONTROL_COMMANDS, type ControlContext } from './control.js';
import { DEVICE_LOG_COMMAND } from './device-log.js';
import { HISTORY_COMMANDS, type HistoryContext } from './history.js';
import { TASKS_COMMAND, type TaskListContext } from './tasks.js';
import { VIEW_COMMANDS, type ViewContext } from './views.js';

/** What all the families need between them, and the console that their output goes to. */
export type MonitorContext = ControlContext &
  HistoryContext &
  ViewContext &
  TaskListContext &
  CacheContext &
  BusContext & { readonly execution: { readonly console: ClientConsole } };

const HELP: MonitorCommand<unknown> = {
  usage: 'help',
  summary: 'List these commands',
  run: () => table(COMMANDS.map(({ usage, summary }) => [usage, summary])),
};

const COMMANDS: readonly MonitorCommand<MonitorContext>[] = [
  HELP,
  ...CONTROL_COMMANDS,
  ...HISTORY_COMMANDS,
  ...VIEW_COMMANDS,
  TASKS_COMMAND,
  CACHE_COMMAND,
  DEVICE_LOG_COMMAND,
  ...BUS_COMMANDS,
];

function execute(context: MonitorContext, line: string): string | Promise<string> {
  const [, name, rest] = /^(\S*)\s*(.*)$/s.exec(line.trim()) ?? [];
  const command = COMMANDS.find(({ usage }) => usage.split(' ')[0] === (name.toLowerCase() || 'help'));
  if (!command) {
    const nearest = suggestNearest(
      name,
      COMMANDS.map(({ usage }) => usage.split(' ')[0]),
    );
    throw new UserError(`Unknown monitor command "${name.slice(0, 80)}".${nearest} Try \`monitor help\`.`);
  }
  const args = (command.pattern ?? /^$/).exec(rest);
  if (!args) throw new UserError(`Usage: monitor ${command.usage}`);
  return command.run(context, args.slice(1));
}

/** Prints the command's output and returns the reply. An error reply makes a GDB script stop. */
export async function runMonitorCommand(context: MonitorContext, line: string): Promise<string> {
  const print = (text: string): void => {
    if (text) context.execution.console.write(Buffer.from(`${text}\n`));
    context.execution.console.flush();
  };
  context.execution.console.showNotices();
  try {
    print(await execute(context, line));
    return 'OK';
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    print(error.message);
    return 'E01';
  }
}
