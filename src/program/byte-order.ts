// Guesses how code has been stored, from instructions that every compiled program has.

import type { Segment, Swap } from './image.js';

/** What each swap does to the low bits of a byte's address. */
export const SWAP_MASKS: Readonly<Record<Swap, number>> = { bytes: 1, halves: 2, both: 3 };
const MASKS: readonly number[] = [0, 1, 2, 3];

/** `jr $ra`, by the mask that has been applied to big-endian code. */
const JR_RA: readonly number[] = [0x03e00008, 0xe0030800, 0x000803e0, 0x0800e003];

/** How a ROM is split. */
export interface Split {
  readonly chips: number;
  /** In bits. */
  readonly width: number;
}

/** Two kinds of byte pair that are both common in one chip's share of compiled code. */
interface ChipShare extends Split {
  readonly pairs: readonly (readonly number[])[];
}

const FRAME_SIZES: readonly number[] = [8, 16, 24, 32, 40, 48];

/**
 * One of two chips has halves of `jr $ra` and of `addiu $sp, $sp, -SIZE`. One of four has a byte each of those and of
 * their neighbours, `addiu $sp, $sp, SIZE` and `sw $ra, SIZE-4($sp)`.
 */
const CHIP_SHARES: readonly ChipShare[] = [
  { chips: 2, width: 16, pairs: [[0x03e0], [0x27bd]] },
  { chips: 2, width: 8, pairs: [[0x0300], [0x27ff]] },
  { chips: 2, width: 8, pairs: [[0xe008], FRAME_SIZES.map((size) => 0xbe00 - size)] },
  { chips: 4, width: 8, pairs: [[0x0327], [0x27af]] },
  { chips: 4, width: 8, pairs: [[0xe0bd], [0xbdbf, 0xbdbe]] },
  {
    chips: 4,
    width: 8,
    pairs: [FRAME_SIZES.map((size) => 0x0800 + size), FRAME_SIZES.map((size) => ((0x100 - size) << 8) + size - 4)],
  },
  // Last, since the low bytes of instructions can pass for their low halves.
  { chips: 2, width: 16, pairs: [[0x0008], FRAME_SIZES.map((size) => 0x10000 - size)] },
];

/** What start-up code is made of, as a mask and a value: about one word in ten, by chance. */
const USUAL_INSTRUCTIONS: readonly (readonly [mask: number, value: number])[] = [
  [0xfc0007f0, 0x00000020], // addu, subu, or and their like
  [0xfc1f07fe, 0x00000008], // jr, jalr
  [0xfc00003f, 0x0000000d], // break
  [0xf8000000, 0x08000000], // j, jal
  [0xf8000000, 0x10000000], // beq, bne
  [0xfc000000, 0x24000000], // addiu
  [0xf8000000, 0x30000000], // andi, ori
  [0xffe00000, 0x3c000000], // lui
  [0xff6007ff, 0x40000000], // mfc0, mtc0
  [0xdc000003, 0x8c000000], // lw, sw
  [0xfc000000, 0xa0000000], // sb
];
const START_WORDS: number = 32;

/** Enough to tell by, and little enough not to hold up a server. */
const SAMPLE_BYTES: number = 2 << 20;
/** A kind of pair counts as common if it comes once in this many, which is at least five times as often as by chance. */
const COMMON_PAIRS: number = 1024;

function wordAt(bytes: Uint8Array, at: number, mask: number = 0): number {
  return (
    ((bytes[at + mask] << 24) |
      (bytes[at + (1 ^ mask)] << 16) |
      (bytes[at + (2 ^ mask)] << 8) |
      bytes[at + (3 ^ mask)]) >>>
    0
  );
}

/** The orders, as masks, in which function returns are found: 0 is big-endian and 3 little-endian. */
export function apparentOrders(segments: readonly Segment[]): number[] {
  const counts = JR_RA.map(() => 0);
  let left = SAMPLE_BYTES;
  for (const { address, bytes } of segments) {
    for (let at = -address & 3; at + 4 <= bytes.length && left > 0; at += 4, left -= 4) {
      const mask = JR_RA.indexOf(wordAt(bytes, at));
      if (mask >= 0) counts[mask]++;
    }
  }
  // Data can hold a stray match.
  const most = Math.max(...counts);
  return MASKS.filter((mask) => counts[mask] * 8 > most);
}

/** For code with no function in it: the order in which its first words are usual instructions, if one stands out. */
export function apparentOrderOfStart(bytes: Uint8Array): number | undefined {
  const places: number[] = [];
  for (let at = 0; at + 4 <= Math.min(bytes.length, SAMPLE_BYTES) && places.length < START_WORDS; at += 4) {
    if (![0, 0xffffffff].includes(wordAt(bytes, at))) places.push(at);
  }
  const isUsual = (word: number): boolean => USUAL_INSTRUCTIONS.some(([mask, value]) => (word & mask) >>> 0 === value);
  const shares = MASKS.map((mask) => places.filter((at) => isUsual(wordAt(bytes, at, mask))).length / places.length);
  const [best, next] = MASKS.toSorted((a, b) => shares[b] - shares[a]);
  return places.length > 1 && shares[best] > 0.8 && shares[best] - shares[next] > 0.2 ? best : undefined;
}

/** Undefined unless these bytes seem to be one chip's share of some code. */
export function apparentSplit(bytes: Uint8Array): Split | undefined {
  const counts = new Uint32Array(0x10000);
  const length = Math.min(bytes.length, SAMPLE_BYTES);
  let used = 0;
  for (let at = 0; at + 2 <= length; at++) {
    // Much of a ROM can be blank.
    if (bytes[at] === bytes[at + 1]) continue;
    used++;
    counts[(bytes[at] << 8) | bytes[at + 1]]++;
    counts[(bytes[at + 1] << 8) | bytes[at]]++;
  }
  const isCommon = (kind: readonly number[]): boolean =>
    kind.reduce((sum, pair) => sum + counts[pair], 0) >= Math.max(2, used / COMMON_PAIRS);
  return CHIP_SHARES.find(({ pairs }) => pairs.every(isCommon));
}
