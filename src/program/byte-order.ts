import type { Endian, Segment } from './image.js';

const JR_RA: number = 0x03e00008;
const JR_RA_SWAPPED: number = 0x0800e003;
/** Enough to tell by, and little enough not to hold up a server. */
const SAMPLE_BYTES: number = 2 << 20;

/** The byte order that the code seems to have, going by its function returns; undefined unless they all agree. */
export function apparentEndian(segments: readonly Segment[]): Endian | undefined {
  let big = false;
  let little = false;
  let left = SAMPLE_BYTES;
  for (const { address, bytes } of segments) {
    for (let at = -address & 3; at + 4 <= bytes.length && left > 0; at += 4, left -= 4) {
      const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
      if (word === JR_RA) big = true;
      else if (word === JR_RA_SWAPPED) little = true;
    }
  }
  if (big === little) return undefined;
  return big ? 'big' : 'little';
}
