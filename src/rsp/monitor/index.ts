import { UserError } from '../../common/user-error.js';
import type { Session } from '../session.js';
import { BUS_COMMANDS } from './bus.js';
import { CACHE_COMMAND } from './caches.js';
import { type MonitorCommand, table } from './command.js';
import { CONTROL_COMMANDS } from './control.js';
import { HISTORY_COMMANDS } from './history.js';
import { VIEW_COMMANDS } from './views.js';

const HELP: MonitorCommand = {
  usage: 'help',
  summary: 'List these commands',
  run: () => table(COMMANDS.map(({ usage, summary }) => [usage, summary])),
};

const COMMANDS: readonly MonitorCommand[] = [
  HELP,
  ...CONTROL_COMMANDS,
  ...HISTORY_COMMANDS,
  ...VIEW_COMMANDS,
  CACHE_COMMAND,
  ...BUS_COMMANDS,
];

function execute(session: Session, line: string): string | Promise<string> {
  const [, name, rest] = /^(\S*)\s*(.*)$/s.exec(line.trim()) ?? [];
  const command = COMMANDS.find(({ usage }) => usage.split(' ')[0] === (name.toLowerCase() || 'help'));
  if (!command) throw new UserError(`Unknown monitor command "${name.slice(0, 80)}". Try \`monitor help\`.`);
  const args = (command.pattern ?? /^$/).exec(rest);
  if (!args) throw new UserError(`Usage: monitor ${command.usage}`);
  return command.run(session, args.slice(1));
}

/** Prints the command's output and returns the reply. An error reply makes a GDB script stop. */
export async function runMonitorCommand(session: Session, line: string): Promise<string> {
  const print = (text: string): void => {
    if (text) session.execution.console.write(Buffer.from(`${text}\n`));
    session.execution.console.flush();
  };
  session.execution.console.showNotices();
  try {
    print(await execute(session, line));
    return 'OK';
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    print(error.message);
    return 'E01';
  }
}
