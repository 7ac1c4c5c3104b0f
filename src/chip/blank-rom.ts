import { Pc } from './cpu.js';
import { type Memory, Page } from './memory.js';

/** ROM is judged in aligned blocks of 2 KB, which is the size of a board monitor's table. */
const BLOCK_WORDS: number = 512;

/**
 * Whether the word at `index` is in ROM that holds no program. The chip would run through it to whatever comes next.
 * Zeros that were loaded are NOPs, except at the reset vector, where the machine takes them for an empty ROM too.
 */
export function isBlankRom(memory: Memory, index: number): boolean {
  const { words } = memory;
  const word = words[index];
  if (word !== Math.imul(word & 0xff, 0x01010101) || index === 0 || !memory.regionOf(index).rom) return false;
  if (!memory.usedPages.has(Math.floor(index / Page.Words))) return true;
  const first = index - (index % BLOCK_WORDS);
  if (word === 0 && first !== memory.indexOf(Pc.ResetVector)) return false;
  for (let at = first; at < first + BLOCK_WORDS; at++) if (words[at] !== word) return false;
  return true;
}
