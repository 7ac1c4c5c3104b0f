import type { Memory } from '../../chip/memory.js';
import type { FlashArray } from '../devices/flash/flash.js';

/** A region of the chip's memory as a flash's array, so that history and snapshots keep it like any other. */
export function flashArrayOf(memory: () => Memory, region: number): FlashArray {
  const indexOf = (offset: number): number => (memory().regions[region].offset + offset) >> 2;
  return {
    read: (offset) => memory().words[indexOf(offset)],
    write: (offset, value, lanes) => memory().write(indexOf(offset), value, lanes),
    divertReads: (diverted) => memory().divertReads(memory().regions[region], diverted),
  };
}
