import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import { type DeviceAccess, describeAccess } from '../../machine/board/device-access.js';
import type { Machine } from '../../machine/machine.js';
import { type MonitorCommand, table } from './command.js';

export interface DeviceLogContext {
  readonly debugger: { readonly machine: Machine };
}

const MOST_KEPT: number = 200;

interface Entry {
  /** The instruction count. Several share one when stores leave the write buffer together. */
  readonly at: number;
  readonly cycles: number;
  readonly pc: number;
  readonly access: DeviceAccess;
}

/** The last accesses up to the present. A replay makes them again, and they take the place of any later ones. */
class DeviceLog {
  private entries: Entry[] = [];
  private restores: number = 0;

  constructor(private readonly machine: Machine) {}

  /** Between two instructions, a buffered store that has just reached its device is in the past too. */
  get past(): Entry[] {
    const { cpu, timing } = this.machine.core;
    return this.before(cpu.instructions, timing ? cpu.cycles + 1 : cpu.cycles);
  }

  readonly hear = (access: DeviceAccess): void => {
    const { instructions: at, cycles, pc } = this.machine.core.cpu;
    this.entries = this.before(at, cycles);
    this.restores = this.machine.restores;
    if (this.entries.push({ at, cycles, pc, access }) > MOST_KEPT) this.entries.shift();
  };

  /** Once the machine has gone back, some of the entries are in its future. */
  private before(count: number, cycle: number): Entry[] {
    if (this.machine.restores === this.restores) return this.entries;
    return this.entries.filter(
      ({ at, cycles, access }) => at < count || (at === count && access.isWrite && cycles < cycle),
    );
  }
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
  const rows = log.past.map(({ at, pc, access }) => [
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
