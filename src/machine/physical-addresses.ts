// Only the board can tell a physical address in an image from a kuseg one.

import type { RegionSpec } from '../chip/memory.js';
import { KSEG0, toPhysical, virtualSpans } from '../chip/segments.js';
import type { Image, Program, Segment } from '../program/image.js';

const BOOT_ROM: number = 0x1fc00000;

function hasMemory(regions: readonly RegionSpec[], paddr: number): boolean {
  return regions.some(({ bases, size }) => bases.some((base) => paddr >= base && paddr < base + size));
}

/** An address is physical if only that reading finds memory. The boot ROM is reached through kseg1, as after reset. */
function virtualAddress(regions: readonly RegionSpec[], address: number): number {
  if (address >= KSEG0 || hasMemory(regions, toPhysical(address)) || !hasMemory(regions, address)) return address;
  return virtualSpans(address, 1).at(address >= BOOT_ROM ? -1 : 0)?.vaddr ?? address;
}

export function virtualSegments(regions: readonly RegionSpec[], segments: readonly Segment[]): Segment[] {
  return segments.map((each) => (each.metadata ? each : { ...each, address: virtualAddress(regions, each.address) }));
}

/** The program with its physical addresses made virtual, or the same one if it has none. */
export function withVirtualAddresses(
  regions: readonly RegionSpec[],
  program: Program & Partial<Pick<Image, 'format'>>,
): Program {
  const { format, fromDebugger } = program;
  // Code that is linked to run in kuseg, as a Linux program is, would only crash anywhere else.
  const isForKuseg = (format === 'elf' || format === 'ecoff') && program.entry < BOOT_ROM;
  if (fromDebugger || isForKuseg) return program;
  const entry = virtualAddress(regions, program.entry);
  const segments = virtualSegments(regions, program.segments);
  const isSame = entry === program.entry && segments.every(({ address }, n) => address === program.segments[n].address);
  return isSame ? program : { ...program, entry, segments };
}
