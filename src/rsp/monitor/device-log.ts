import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import { type DeviceAccess, describeAccess } from '../../machine/board/device-access.js';
import type { Machine } from '../../machine/machine.js';
import { type MonitorCommand, table } from './command.js';

export interface DeviceLogContext {
  readonly debugger: { readonly machine: Machine };
}

const MOST_KEPT: number = 200;

/** The last accesses up to the present. A replay makes them again, so each takes the place of any later ones. */
class DeviceLog {
  readonly entries: { readonly at: number; readonly pc: number; readonly access: DeviceAccess }[] = [];

  constructor(private readonly machine: Machine) {}

  readonly hear = (access: DeviceAccess): void => {
    const { entries } = this;
    const { instructions: at, pc } = this.machine.core.cpu;
    while ((entries.at(-1)?.at ?? -1) >= at) entries.pop();
    if (entries.push({ at, pc, access }) > MOST_KEPT) entries.shift();
  };
}

const logs: WeakMap<Machine, DeviceLog> = new WeakMap();

function run({ debugger: { machine } }: DeviceLogContext, [word]: readonly (string | undefined)[]): string {
  const { listeners } = machine.peripherals;
  const log = logs.get(machine);
  if (word?.toLowerCase() === 'on') {
    if (!log) {
      const fresh = new DeviceLog(machine);
      logs.set(machine, fresh);
      listeners.push(fresh.hear);
    }
    return `The last ${MOST_KEPT} device accesses are kept. \`monitor device-log\` shows them.`;
  }
  if (word) {
    if (log) listeners.splice(listeners.indexOf(log.hear), 1);
    logs.delete(machine);
    return '';
  }
  if (!log) throw new UserError('Device accesses are not being kept. Start with `monitor device-log on`.');
  const rows = log.entries
    .filter(({ at }) => at < machine.instructions)
    .map(({ at, pc, access }) => [
      `${at}`,
      hex32(pc),
      describeAccess(access, machine.board, machine.core.cpu.bigEndian),
    ]);
  return rows.length > 0 ? table([['Instruction', 'PC', 'Access'], ...rows]) : 'No device has been accessed.';
}

export const DEVICE_LOG_COMMAND: MonitorCommand<DeviceLogContext> = {
  usage: 'device-log [on|off]',
  summary: 'Keep the last device accesses, or show them',
  pattern: /^(on|off)?$/i,
  run,
};
