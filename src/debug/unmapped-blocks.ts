// Joins the addresses that nothing answered into blocks, and covers each with one line of a board file.

import { KSEG0, KSEG2 } from '../chip/segments.js';
import { hex32 } from '../common/hex.js';
import { formatSize } from '../common/quantities.js';
import { occupantsOf } from '../machine/board/board.js';
import { LONGEST_STRIDE, type UnmappedAddress } from '../machine/board/unmapped.js';
import type { Machine } from '../machine/machine.js';

/** Neighbouring addresses, in order. */
export type Block = readonly UnmappedAddress[];

/** A block of so many bytes is more likely memory than registers. */
const SMALLEST_MEMORY: number = 1024;

function wordOf(paddr: number): number {
  return paddr - (paddr % 4);
}

function spanOf(block: Block): { start: number; size: number } {
  const start = wordOf(block[0].paddr);
  return { start, size: wordOf(Math.max(...block.map(({ lastPaddr }) => lastPaddr))) + 4 - start };
}

export function isMemory(block: Block): boolean {
  return spanOf(block).size >= SMALLEST_MEMORY;
}

/** A block has words that touch, or that one loop has stepped through. An awaited register is a block of its own. */
export function blocksOf({ unmapped, board, peripherals }: Machine, awaited: UnmappedAddress | undefined): Block[] {
  const parts = [...occupantsOf(board), ...peripherals.all.map(({ spec }) => spec)];
  const blocks: UnmappedAddress[][] = [];
  let end = 0;
  for (const each of unmapped.addresses) {
    const before = blocks.at(-1)?.at(-1);
    const start = wordOf(each.paddr);
    const isNear = start <= end || (each.firstPc === before?.firstPc && start - end < LONGEST_STRIDE);
    // No part can reach from kuseg's addresses into kseg2's, or lie over another.
    const isCutOff = (end <= KSEG2 && start >= KSEG2) || parts.some(({ paddr }) => paddr >= end && paddr < start);
    if (before && isNear && !isCutOff) blocks[blocks.length - 1].push(each);
    else blocks.push([each]);
    end = Math.max(end, wordOf(each.lastPaddr) + 4);
  }
  return blocks.flatMap((block) => (awaited && !isMemory(block) ? splitAround(block, wordOf(awaited.paddr)) : [block]));
}

function splitAround(block: Block, word: number): Block[] {
  const sides = [-1, 0, 1].map((side) => block.filter(({ paddr }) => Math.sign(wordOf(paddr) - word) === side));
  return sides.filter((side) => side.length > 0);
}

export function coveringLines(
  blocks: readonly Block[],
  awaited: UnmappedAddress | undefined,
  openBus: number = 0,
): string[] {
  const lists: Record<'memory' | 'devices', string[]> = { memory: [], devices: [] };
  for (const block of blocks) {
    const { start, size } = spanOf(block);
    const space = start >= KSEG0 && start < KSEG2 ? ', "space": "physical"' : '';
    const place = `"address": "${hex32(start)}"${space}`;
    if (isMemory(block)) {
      lists.memory.push(`{ "type": "ram", ${place}, "size": "${formatSize(size)}" }, // It may well be larger`);
    } else if (awaited && block.includes(awaited)) {
      // What it has been reading is the one value that is known not to end the wait.
      const guess = hex32(awaited.value ? 0 : 0xffffffff);
      lists.devices.push(`{ "type": "stub", ${place}, "value": "${guess}" }, // A guess at what it waits for`);
    } else
      lists.devices.push(
        `{ "type": "stub", ${place}${size > 4 ? `, "size": ${size}` : ''}, ${stubKeys(block, openBus)} },`,
      );
  }
  return Object.entries(lists).flatMap(([key, lines]) =>
    lines.length === 0 ? [] : [`  "${key}": [`, ...lines.map((line) => `    ${line}`), '  ],'],
  );
}

/** Reads go on giving what has got the firmware this far. The open bus gives its low byte in every lane. */
function stubKeys(block: Block, openBus: number): string {
  const value = `"value": "${hex32(openBus > 0xff ? openBus : openBus * 0x01010101)}"`;
  if (block.every(({ writes }) => writes === 0)) return value;
  return openBus !== 0 && block.some(({ reads }) => reads > 0) ? `${value}, "writable": true` : '"writable": true';
}
