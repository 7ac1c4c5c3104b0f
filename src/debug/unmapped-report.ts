// The addresses that nothing answered, in words, with the lines of a board file that would cover them.

import { hex32 } from '../common/hex.js';
import { printable } from '../common/printable.js';
import { formatSize } from '../common/quantities.js';
import { BUILT_IN_BOARDS } from '../machine/board/built-in.js';
import type { UnmappedAddress } from '../machine/board/unmapped.js';
import { Stub } from '../machine/devices/stub.js';
import type { Machine } from '../machine/machine.js';
import { describeAddress } from '../program/symbols.js';
import type { Debugger } from './debugger.js';
import { type Block, blocksOf, coveringLines, isMemory } from './unmapped-blocks.js';

const MOST_BLOCKS: number = 32;
/** A block with more addresses than this is shown as one row. */
const MOST_ROWS_PER_BLOCK: number = 16;

type Subject = Pick<Debugger, 'machine' | 'image'>;

/** Empty if every access has been answered, and firmware is not stuck at a stub or at a ROM that should be flash. */
export function describeUnmapped(subject: Subject): string {
  return [
    ...describeAddresses(subject),
    ...describePolledStubs(subject.machine),
    ...describeFlashCommands(subject.machine),
  ].join('\n');
}

function describeAddresses({ machine, image }: Subject): string[] {
  const { unmapped, board, instructions } = machine;
  const { lastBusError } = unmapped;
  const awaited = unmapped.awaited(instructions);
  const blocks = blocksOf(machine, awaited);
  if (blocks.length === 0) return [];
  const stillRead = awaited ? undefined : unmapped.stillRead(instructions);
  const suspect = blocks.flatMap((block) => (isMemory(block) ? [] : block)).find((each) => each === stillRead);
  const isNamed = (each: UnmappedAddress): boolean => [awaited, suspect, lastBusError].includes(each);
  const shown = blocks.filter((block, n) => n < MOST_BLOCKS || block.some(isNamed));
  const rows = shown.flatMap((block) => (block.length > MOST_ROWS_PER_BLOCK ? [block] : block.map((each) => [each])));
  const isBuiltIn = BUILT_IN_BOARDS.some(({ name }) => name === board.name);
  return [
    'Nothing answered at these addresses:',
    ...aligned([
      ['address', 'physical', 'reads', 'writes', 'last value', 'first PC'],
      ...rows.map((row) => describeRow(row, image)),
    ]),
    (shown.length < blocks.length || unmapped.overflowed) && 'There were more. Cover these, and run again.',
    awaited && `The firmware is waiting on ${hex32(awaited.vaddr)}: it keeps reading it.`,
    suspect && `The firmware keeps reading ${hex32(suspect.vaddr)}, with other work in between. That may be a wait.`,
    lastBusError &&
      `The last bus error was a load from ${hex32(lastBusError.vaddr)}. With --open-bus 0, such loads give 0 and the run goes on.`,
    isBuiltIn
      ? 'This board file, given to --board, would cover them:'
      : 'Add these entries to the board file to cover them:',
    isBuiltIn && `{\n  "version": 1,\n  "extends": "${board.name}",`,
    ...coveringLines(shown, awaited, board.openBus),
    isBuiltIn && '}',
  ].filter((line) => typeof line === 'string');
}

function describeRow(row: Block, image: Subject['image']): string[] {
  const [{ vaddr, paddr, firstPc }] = row;
  const extent = Math.max(...row.map(({ lastPaddr }) => lastPaddr)) - paddr;
  const { value } = row[row.length - 1];
  const total = (key: 'reads' | 'writes'): string => `${row.reduce((sum, each) => sum + each[key], 0)}`;
  const symbol = describeAddress(image?.symbols ?? [], firstPc);
  return [
    extent > 0 ? `${hex32(vaddr)}-${hex32(vaddr + extent)}` : hex32(vaddr),
    hex32(paddr),
    total('reads'),
    total('writes'),
    value === undefined ? '-' : hex32(value),
    `${hex32(firstPc)}${symbol && ` <${symbol}>`}`,
  ];
}

/** A stub with the wrong value takes its address off the list, and leaves the firmware as stuck as before. */
function describePolledStubs({ peripherals, clock }: Machine): string[] {
  return peripherals.all.flatMap(({ spec: { name, paddr }, device }) => {
    const offset = device instanceof Stub ? device.polledOffset(clock.now) : undefined;
    if (offset === undefined) return [];
    const stub = `the stub "${printable(name)}" at physical ${hex32(paddr + offset)}`;
    return `The firmware keeps reading ${stub}, which gives ${hex32(device.peek(offset, -1))}. It may be waiting for another value.`;
  });
}

function describeFlashCommands({ flashCommands: { found } }: Machine): string[] {
  if (!found) return [];
  const { name, bases, size } = found.rom;
  const { width, chips, byteMode } = found.wiring;
  const place = `"address": "${hex32(bases[0])}", "size": "${formatSize(size).replace(' ', '')}"`;
  const wiring = `"width": ${width}, "chips": ${chips}${byteMode ? ', "byteMode": true' : ''}`;
  return [
    `The firmware sends flash commands to the ROM "${name}", which ignores them. This entry in "memory" would replace it:`,
    `    { "name": "${name}", "type": "flash", ${place}, ${wiring} },`,
  ];
}

function aligned(rows: readonly string[][]): string[] {
  const widths = rows[0].map((_, n) => Math.max(...rows.map((row) => row[n].length)));
  return rows.map((row) => `  ${row.map((cell, n) => cell.padEnd(widths[n])).join('  ')}`.trimEnd());
}
