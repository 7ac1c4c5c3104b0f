// Guesses how code has been stored, from instructions that every compiled program has.

import type { Segment, Swap } from './image.js';

/** What each swap does to the low bits of a byte's address. */
export const SWAP_MASKS: Readonly<Record<Swap, number>> = { bytes: 1, halves: 2, both: 3 };

/** `jr $ra`, by the mask that has been applied to big-endian code. */
const JR_RA: readonly number[] = [0x03e00008, 0xe0030800, 0x000803e0, 0x0800e003];
/** What one of two chips holds of `jr $ra` and of `addiu $sp, $sp, -24`. */
const CHIP_SHARES: readonly { readonly width: number; readonly halves: readonly number[] }[] = [
  { width: 16, halves: [0x03e0, 0x27bd] },
  { width: 16, halves: [0x0008, 0xffe8] },
  { width: 8, halves: [0x0300, 0x27ff] },
  { width: 8, halves: [0xe008, 0xbde8] },
];
/** Enough to tell by, and little enough not to hold up a server. */
const SAMPLE_BYTES: number = 2 << 20;
/** A halfword counts as common if it comes once in this many bytes, which is eight times as often as by chance. */
const COMMON_BYTES: number = 16384;

/** The orders, as masks, in which function returns are found: 0 is big-endian and 3 little-endian. */
export function apparentOrders(segments: readonly Segment[]): number[] {
  const counts = JR_RA.map(() => 0);
  let left = SAMPLE_BYTES;
  for (const { address, bytes } of segments) {
    for (let at = -address & 3; at + 4 <= bytes.length && left > 0; at += 4, left -= 4) {
      const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
      const mask = JR_RA.indexOf(word >>> 0);
      if (mask >= 0) counts[mask]++;
    }
  }
  // Data can hold a stray match.
  const most = Math.max(...counts);
  return [...counts.keys()].filter((mask) => counts[mask] * 8 > most);
}

/** The width in bits of the chip, if these bytes seem to be one of two chips' share of some code. */
export function apparentChipWidth(bytes: Uint8Array): number | undefined {
  const counts = new Uint32Array(0x10000);
  const length = Math.min(bytes.length, SAMPLE_BYTES);
  for (let at = 0; at + 2 <= length; at += 2) {
    counts[(bytes[at] << 8) | bytes[at + 1]]++;
    counts[(bytes[at + 1] << 8) | bytes[at]]++;
  }
  const least = Math.max(2, length / COMMON_BYTES);
  return CHIP_SHARES.find(({ halves }) => halves.every((half) => counts[half] >= least))?.width;
}
