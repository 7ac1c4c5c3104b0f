import { Config, Cp0 } from '../../chip/cp0.js';
import { KSEG0, toPhysical, virtualSpans } from '../../chip/segments.js';
import { hex32 } from '../../common/hex.js';
import { decimalWarning, formatSize, parseAddress, withMissingPrefix } from '../../common/quantities.js';
import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import { describeUnmapped } from '../../debug/unmapped-report.js';
import { type Occupant, occupantsOf } from '../../machine/board/board.js';
import type { Execution } from '../execution.js';
import { isOn, type MonitorCommand, table } from './command.js';

export interface BusContext {
  readonly debugger: Pick<Debugger, 'machine' | 'image' | 'cpu' | 'change'>;
  readonly execution: Pick<Execution, 'requireProgram' | 'console'>;
}

const MAX_DMA_WORDS: number = 4096;

function describeOccupant({ name, kind, paddr, size, mirror, waitStates, device }: Occupant): string[] {
  const line = device?.interrupt;
  const notes = [
    mirror && 'mirror',
    waitStates > 0 && `${waitStates} wait states`,
    line && ('pin' in line ? `INT${line.pin}` : `interrupt source ${line.source}`),
    device?.to && `to ${device.to}`,
  ];
  return [
    `${hex32(paddr)}-${hex32(paddr + size - 1)}`,
    virtualSpans(paddr, size)
      .map(({ vaddr }) => hex32(vaddr))
      .join(' '),
    formatSize(size),
    name,
    kind,
    notes.filter(Boolean).join(', '),
  ];
}

function parseWord(text: string): number {
  const value = parseAddress(text);
  if (value === undefined || value >= 2 ** 32)
    throw new UserError(`"${text}" is not a 32-bit number. Write it like ${withMissingPrefix(text) ?? '0x1234'}.`);
  return value;
}

/** A master has only physical addresses, but people have kseg0's and kseg1's at hand. */
function busAddress({ machine }: BusContext['debugger'], address: number, words: number): number {
  const { memory, decoder } = machine.core;
  const answers = (paddr: number): boolean => memory.indexOfPhysical(paddr) !== 0 || decoder.bus.answers(paddr);
  if (address % 4 !== 0) throw new UserError('The external master moves whole words: give a multiple of 4.');
  const first = address >= KSEG0 && !answers(address) ? toPhysical(address) : address;
  for (let paddr = first; paddr < first + 4 * words; paddr += 4) {
    if (!answers(paddr)) throw new UserError(`Nothing answers at physical ${hex32(paddr)}. See \`monitor map\`.`);
  }
  return first;
}

function transfer(target: BusContext['debugger'], write: boolean, address: number, numbers: readonly number[]): string {
  if (write ? numbers.length === 0 : numbers.length > 1) throw new UserError(`Usage: monitor ${DMA.usage}`);
  const count = write ? numbers.length : (numbers[0] ?? 1);
  if (count < 1 || count > MAX_DMA_WORDS) throw new UserError(`Move from 1 to ${MAX_DMA_WORDS} words at a time.`);
  if (target.cpu.cp0[Cp0.Config] & Config.Halt) {
    throw new UserError('In Halt the chip does not grant the bus. Wake it first; in Doze it would.');
  }
  const paddr = busAddress(target, address, count);
  target.change({ kind: 'dma', paddr, count, values: write ? numbers : undefined });
  if (write) return `Wrote ${count} ${count === 1 ? 'word' : 'words'} at physical ${hex32(paddr)}.`;
  const words = target.machine.lastTransfer.map(hex32);
  return Array.from(
    { length: Math.ceil(count / 4) },
    (_, n) => `${hex32(paddr + 16 * n)}: ${words.slice(4 * n, 4 * n + 4).join(' ')}`,
  ).join('\n');
}

const DMA: MonitorCommand<BusContext> = {
  usage: 'dma read ADDRESS [COUNT] | write ADDRESS WORD...',
  summary: 'Move words as an external bus master',
  pattern: /^(read|write)\s+(.+)$/is,
  run: (context, [direction, rest]) => {
    context.execution.requireProgram();
    const words = rest.split(/[\s,]+/);
    const [address, ...numbers] = words.map(parseWord);
    const warning = decimalWarning(words[0]);
    if (warning) context.execution.console.write(Buffer.from(`${warning}\n`));
    return transfer(context.debugger, direction.toLowerCase() === 'write', address, numbers);
  },
};

/** Commands about what lies outside the chip. */
export const BUS_COMMANDS: readonly MonitorCommand<BusContext>[] = [
  {
    usage: 'map',
    summary: "List the board's address map",
    run: ({ debugger: { machine } }) => {
      const { board, options } = machine;
      const extras = (options.extras ?? []).map(
        ({ spec }): Occupant => ({ ...spec, kind: 'custom', mirror: false, device: spec }),
      );
      const occupants = [...occupantsOf(board), ...extras].sort((a, b) => a.paddr - b.paddr);
      const heading = `The ${board.name} board: ${board.clockHz / 1e6} MHz, ${options.endian}-endian${board.halfSpeedBus ? ', half-speed bus' : ''}`;
      return `${heading}\n${table([['physical', 'virtual', 'size', 'name', 'type', ''], ...occupants.map(describeOccupant)])}`;
    },
  },
  {
    usage: 'unmapped',
    summary: 'List the addresses that nothing answered',
    run: (context) => describeUnmapped(context.debugger) || 'Every load and store has been answered.',
  },
  DMA,
  {
    usage: 'pin cpcond1-3 on|off',
    summary: 'Drive a CPCOND pin, which BC1x to BC3x test',
    pattern: /^(?:cpcond\s*)?([1-3])\s+(on|off|1|0|high|low)$/i,
    run: (context, [line, level]) => {
      context.execution.requireProgram();
      context.debugger.change({ kind: 'condition', line: Number(line), on: isOn(level) });
      return `CPCOND${line} is ${isOn(level) ? 'high' : 'low'}.`;
    },
  },
];
