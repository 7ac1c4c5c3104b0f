// The addresses that nothing answered, in words, with the lines of a board file that would cover them.

import { KSEG0, KSEG2 } from '../chip/segments.js';
import { hex32 } from '../common/hex.js';
import { BUILT_IN_BOARDS } from '../machine/board/built-in.js';
import type { UnmappedAddress } from '../machine/board/unmapped.js';
import { describeAddress } from '../program/symbols.js';
import type { Debugger } from './debugger.js';

/** Neighbouring addresses, in order. */
type Group = readonly UnmappedAddress[];

const MOST_LINES: number = 32;
/** So many bytes without a gap are more likely memory than registers. */
const SMALLEST_MEMORY: number = 1024;

/** Empty if every access has been answered. */
export function describeUnmapped({ machine, image }: Pick<Debugger, 'machine' | 'image'>): string {
  const { unmapped, board } = machine;
  const { addresses, lastBusError } = unmapped;
  if (addresses.length === 0) return '';
  const awaited = unmapped.awaited(machine.instructions);
  const rows = grouped(addresses, (a, b) => a.firstPc === b.firstPc && a !== awaited && b !== awaited);
  const shown = rows.filter((row, n) => n < MOST_LINES || row[0] === awaited || row[0] === lastBusError);
  const describeRow = (row: Group): string[] => {
    const [{ vaddr, paddr, firstPc }] = row;
    const last = row[row.length - 1];
    const total = (key: 'reads' | 'writes'): string => `${row.reduce((sum, each) => sum + each[key], 0)}`;
    const symbol = describeAddress(image?.symbols ?? [], firstPc);
    return [
      row.length > 1 ? `${hex32(vaddr)}-${hex32(last.vaddr)}` : hex32(vaddr),
      hex32(paddr),
      total('reads'),
      total('writes'),
      last.value === undefined ? '-' : hex32(last.value),
      `${hex32(firstPc)}${symbol && ` <${symbol}>`}`,
    ];
  };
  const isBuiltIn = BUILT_IN_BOARDS.some(({ name }) => name === board.name);
  return [
    'Nothing answered at these addresses:',
    ...aligned([['address', 'physical', 'reads', 'writes', 'last value', 'first PC'], ...shown.map(describeRow)]),
    (shown.length < rows.length || unmapped.overflowed) && 'There were more. Cover these, and run again.',
    awaited && `The firmware is waiting on ${hex32(awaited.vaddr)}: it keeps reading it.`,
    lastBusError &&
      `The last bus error was a load from ${hex32(lastBusError.vaddr)}. With --open-bus 0, such loads give 0 and the run goes on.`,
    isBuiltIn
      ? 'This board file, given to --board, would cover them:'
      : 'Add these entries to the board file to cover them:',
    isBuiltIn && `{\n  "version": 1,\n  "extends": "${board.name}",`,
    ...coveringLines(shown.flat(), awaited),
    isBuiltIn && '}',
  ]
    .filter(Boolean)
    .join('\n');
}

function wordOf({ paddr }: UnmappedAddress): number {
  return paddr - (paddr % 4);
}

/** Splits at each gap of a word or more, and between neighbours that do not belong together. */
function grouped(addresses: Group, together: (a: UnmappedAddress, b: UnmappedAddress) => boolean): Group[] {
  const groups: UnmappedAddress[][] = [];
  for (const [n, each] of addresses.entries()) {
    const before = addresses[n - 1];
    if (before && wordOf(each) - wordOf(before) <= 4 && together(before, each)) groups[groups.length - 1].push(each);
    else groups.push([each]);
  }
  return groups;
}

function aligned(rows: readonly string[][]): string[] {
  const widths = rows[0].map((_, n) => Math.max(...rows.map((row) => row[n].length)));
  return rows.map((row) => `  ${row.map((cell, n) => cell.padEnd(widths[n])).join('  ')}`.trimEnd());
}

function coveringLines(addresses: Group, awaited: UnmappedAddress | undefined): string[] {
  const isAwaited = (each: UnmappedAddress): boolean => awaited !== undefined && wordOf(each) === wordOf(awaited);
  const lists: Record<'memory' | 'devices', string[]> = { memory: [], devices: [] };
  for (const group of grouped(addresses, (a, b) => isAwaited(a) === isAwaited(b))) {
    const start = wordOf(group[0]);
    const size = wordOf(group[group.length - 1]) + 4 - start;
    const space = start >= KSEG0 && start < KSEG2 ? ', "space": "physical"' : '';
    const place = `"address": "${hex32(start)}"${space}${size > 4 ? `, "size": ${size}` : ''}`;
    if (size >= SMALLEST_MEMORY) lists.memory.push(`{ "type": "ram", ${place} }, // It may well be larger`);
    else if (isAwaited(group[0])) {
      // What it has been reading is the one value that is known not to end the wait.
      const guess = hex32(awaited?.value ? 0 : 0xffffffff);
      lists.devices.push(`{ "type": "stub", ${place}, "value": "${guess}" }, // A guess at what it waits for`);
    } else {
      const behaviour = group.some(({ writes }) => writes > 0) ? '"writable": true' : '"value": "0x0"';
      lists.devices.push(`{ "type": "stub", ${place}, ${behaviour} },`);
    }
  }
  return Object.entries(lists).flatMap(([key, lines]) =>
    lines.length === 0 ? [] : [`  "${key}": [`, ...lines.map((line) => `    ${line}`), '  ],'],
  );
}
