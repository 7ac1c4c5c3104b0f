// Only the board can tell a physical address in an image from a kuseg one.

import type { RegionSpec } from '../chip/memory.js';
import { KSEG0, toPhysical, virtualSpans } from '../chip/segments.js';
import { type Image, isLinked, type Program, type Segment } from '../program/image.js';
import { memoryAt } from './board/board.js';

const BOOT_ROM: number = 0x1fc00000;
/** Where linkers put a user program unless told otherwise, and where the default board has RAM for one. */
const USER_PROGRAMS: { readonly start: number; readonly end: number } = { start: 0x400000, end: 0x1400000 };

function hasMemory(regions: readonly RegionSpec[], paddr: number): boolean {
  return memoryAt(regions, paddr) !== undefined;
}

/** An address is physical if only that reading finds memory. The boot ROM is reached through kseg1, as after reset. */
function virtualAddress(regions: readonly RegionSpec[], address: number): number {
  if (address >= KSEG0 || hasMemory(regions, toPhysical(address)) || !hasMemory(regions, address)) return address;
  return virtualSpans(address, 1).at(address >= BOOT_ROM ? -1 : 0)?.vaddr ?? address;
}

export function virtualSegments(regions: readonly RegionSpec[], segments: readonly Segment[]): Segment[] {
  return segments.map((each) => (each.metadata ? each : { ...each, address: virtualAddress(regions, each.address) }));
}

/** Code that is linked to run in kuseg, as a Linux program is, would only crash anywhere else. */
function isForKuseg(regions: readonly RegionSpec[], entry: number): boolean {
  const isUsual = entry >= USER_PROGRAMS.start && entry < USER_PROGRAMS.end;
  return entry < KSEG0 && (isUsual || virtualAddress(regions, entry) === entry);
}

/** The program with its physical addresses made virtual, or the same one if it has none. */
export function withVirtualAddresses<P extends Program>(
  regions: readonly RegionSpec[],
  program: P & Partial<Pick<Image, 'format' | 'symbols'>>,
): P {
  const { format = 'binary', fromDebugger } = program;
  if (fromDebugger || (isLinked({ format }) && isForKuseg(regions, program.entry))) return program;
  const entry = virtualAddress(regions, program.entry);
  const segments = virtualSegments(regions, program.segments);
  if (entry === program.entry) {
    return segments.every(({ address }, n) => address === program.segments[n].address)
      ? program
      : { ...program, segments };
  }
  const symbols = program.symbols?.map((each) => ({ ...each, address: virtualAddress(regions, each.address) }));
  return { ...program, entry, segments, symbols: symbols?.sort((a, b) => a.address - b.address) };
}
