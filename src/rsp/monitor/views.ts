import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import { CHANNELS, type Comparator } from '../../debug/comparators.js';
import type { Debugger } from '../../debug/debugger.js';
import { decodeFields, FIELDS } from '../../debug/fields.js';
import { interruptedLevels } from '../../debug/handlers.js';
import { REGISTERS, type Register } from '../../debug/registers.js';
import { statsOf } from '../../debug/stats.js';
import { describeAddress } from '../../program/symbols.js';
import type { Execution } from '../execution.js';
import { type MonitorCommand, table } from './command.js';

export interface ViewContext {
  readonly debugger: Debugger;
  readonly execution: Pick<Execution, 'requireStopped'>;
}

function decodeGroup(target: Debugger, wanted: Register['group']): string {
  const rows = REGISTERS.filter(({ group }) => group === wanted).map(({ name, type, read }) => {
    const value = read(target);
    const symbol = type === 'code_ptr' ? describeAddress(target.image?.symbols ?? [], value) : '';
    return [name, hex32(value), typeof type === 'object' ? decodeFields(type, value) : symbol];
  });
  return table(rows);
}

function describeComparator({ point, channel, address, mask, control }: Comparator, hit: boolean): string[] {
  return [
    channel < CHANNELS ? `channel ${channel}` : `extra ${channel - CHANNELS}`,
    `BAddr=${hex32(address)} BMsk=${hex32(mask)} ${decodeFields(FIELDS.bcnt, control)}`,
    point.kind === 'hardware' ? 'breakpoint' : `${point.kind} watchpoint, ${point.size} bytes at ${hex32(point.vaddr)}`,
    hit ? 'hit' : '',
  ];
}

function viewInterrupted(context: ViewContext, [word = '1']: readonly (string | undefined)[]): string {
  const { debugger: target } = context;
  const level = Number(word);
  target.viewed = undefined;
  if (word.toLowerCase() === 'off') return '';
  context.execution.requireStopped();
  const { core } = target.machine;
  const levels = interruptedLevels(core);
  if (levels.length === 0) {
    const others =
      core.interrupted.pending.length > 0 ? ' The exceptions that have not returned belong to other tasks.' : '';
    throw new UserError(`The program is not in an exception handler.${others}`);
  }
  if (level < 1 || level > levels.length) throw new UserError(`Give a level from 1 to ${levels.length}.`);
  target.viewed = levels[level - 1];
  return `Interrupted by exception ${level} of ${levels.length}:`;
}

/** Commands that only show things. */
export const VIEW_COMMANDS: readonly MonitorCommand<ViewContext>[] = [
  { usage: 'cp0', summary: 'Decode the CP0 registers', run: (context) => decodeGroup(context.debugger, 'cp0') },
  {
    usage: 'apu',
    summary: 'Decode the address protection unit, as it was set when the program last ran',
    run: ({ debugger: target }) => {
      const rows = target.comparators.map((each) => describeComparator(each, each.point === target.stopDetector.hit));
      return decodeGroup(target, 'apu') + (rows.length > 0 ? `\nThe debugger's comparators:\n${table(rows)}` : '');
    },
  },
  {
    usage: 'interrupted [LEVEL|off]',
    summary: 'Have the registers read as they were when an exception came, until the next resume',
    pattern: /^(\d+|off)?$/i,
    run: viewInterrupted,
  },
  {
    usage: 'stats',
    summary: 'Show counts of instructions, and of cycles by what took them',
    run: (context) => table(statsOf(context.debugger.machine)),
  },
];
