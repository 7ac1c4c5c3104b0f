import type { AddressSpace } from '../../machine/address-space.js';
import type { Span } from './kernel-reader.js';

/** A kernel's guard words, or its allocator's, may come before the untouched part. */
const GUARD_BYTES: number = 256;
/** This many like words in a row are taken for memory that was never written. */
const FILL_WORDS: number = 8;
const MOST_STACK_BYTES: number = 16 << 20;

/**
 * How many bytes at the top of a stack have been used, going by the fill below them. Undefined if there is no fill:
 * the stack has been full, or its memory was used before.
 */
export function peakStackUse(space: AddressSpace, { base, size }: Span): number | undefined {
  if (size > MOST_STACK_BYTES) return undefined;
  const skip = -base & 3;
  const bytes = space.read(base + skip, Math.max(size - skip, 0));
  for (let start = 0, at = 4; at <= bytes.length && start <= GUARD_BYTES; at += 4) {
    if (at + 4 <= bytes.length && bytes.readInt32BE(at) === bytes.readInt32BE(start)) continue;
    if (at - start >= 4 * FILL_WORDS) return size - skip - at;
    start = at;
  }
  return undefined;
}
