// Code that is swapped, split or of the other byte order only crashes somewhere, which says nothing of the cause.

import { apparentOrderOfStart, apparentOrders, apparentSplit, SWAP_MASKS } from './byte-order.js';
import { type Endian, type Image, isLinked } from './image.js';

export interface DumpAdvice {
  /** Follows the file's name. */
  readonly looks: string;
  /** Follows "give". */
  readonly flags: string;
}

function swapFlag(mask: number): string {
  const swap = Object.entries(SWAP_MASKS).find(([, each]) => each === mask);
  return swap ? `--swap ${swap[0]}` : 'no --swap';
}

/** What seems wrong with an image on a machine of this byte order. `isStart` says that it must begin with code. */
export function adviseOnDump(
  { format, segments, swap }: Image,
  endian: Endian,
  isStart: boolean,
): DumpAdvice | undefined {
  if (isLinked({ format }) || segments.length === 0) return undefined;
  const orders = apparentOrders(segments);
  // Without a function's return, other files may as well be data.
  if (orders.length === 0 && !isStart) return undefined;
  const split = orders.length === 0 ? apparentSplit(segments[0].bytes) : undefined;
  if (split?.chips === 2) {
    return {
      looks: `one of two ${split.width}-bit chips`,
      flags: `the first chip's file, with --interleave SECOND --chip-width ${split.width}`,
    };
  }
  if (split) {
    return {
      looks: 'one of four 8-bit chips',
      flags: "the first chip's file, with --interleave SECOND --interleave THIRD --interleave FOURTH",
    };
  }
  const order = orders.at(0) ?? apparentOrderOfStart(segments[0].bytes);
  if (order === undefined || orders.length > 1) return undefined;
  const wrong = order ^ (endian === 'little' ? SWAP_MASKS.both : 0);
  if (wrong === 0) return undefined;
  const other = endian === 'little' ? 'big' : 'little';
  // The advice replaces any --swap that has been applied.
  const needed = wrong ^ (swap ? SWAP_MASKS[swap] : 0);
  if (wrong === SWAP_MASKS.both)
    return { looks: `${other}-endian code`, flags: `--endian ${other}, or else ${swapFlag(needed)}` };
  return {
    looks: `a dump with swapped ${wrong === SWAP_MASKS.bytes ? 'bytes' : 'halves'}`,
    flags: `${swapFlag(needed)} (or ${swapFlag(needed ^ SWAP_MASKS.both)} with --endian ${other})`,
  };
}
