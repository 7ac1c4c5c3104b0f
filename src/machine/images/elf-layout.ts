import { hex32 } from '../../chip/hex.js';
import { UserError } from '../user-error.js';
import { type ElfFile, type ProgramHeader, type SectionHeader, SectionType, SegmentType } from './elf-file.js';
import type { Segment } from './image.js';
import { ADDRESS_SPACE, inKseg0or1, SegmentBuilder, unalias } from './segments.js';

const SHF_ALLOC: number = 2;
const KSEG0: number = 0x80000000;
const PHYSICAL_MASK: number = 0x1fffffff;
/** Far more than any firmware has; it bounds the matching of sections to segments. */
const MAX_LOADS: number = 256;

export interface Layout {
  readonly segments: Segment[];
  readonly warnings: string[];
}

interface Piece {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/**
 * Where an ELF file's bytes go. Like GDB's `load` this takes the sections, each at the load address of its segment:
 * a whole segment may also hold the file's headers and padding, which would land on the exception vectors.
 */
export function layOut(elf: ElfFile): Layout {
  const stated = loadHeaders(elf);
  const physical = stated.some(isLoadedPhysically);
  const loads = physical ? stated.map(throughKseg0) : stated;
  const sections = elf.sectionHeaders();
  const pieces =
    sections.length > 0
      ? sections.filter(isLoaded).map((section) => sectionPiece(elf, section, loads))
      : loads.map((load) => segmentPiece(elf, load));
  if (pieces.reduce((sum, { bytes }) => sum + bytes.length, 0) > 2 * elf.bytes.length) {
    throw elf.damaged('it loads the same bytes many times over');
  }

  const builder = new SegmentBuilder(elf.name);
  for (const { address, bytes } of pieces) builder.add(address, bytes);
  const segments = builder.build();
  for (const load of loads) addZeroFill(segments, load);
  segments.sort((a, b) => a.address - b.address);

  const warning = `${elf.name} has physical load addresses, which GDB's "load" takes for kuseg ones; use "load FILE ${hex32(KSEG0)}" there, or link with kseg0 or kseg1 load addresses`;
  return { segments, warnings: physical ? [warning] : [] };
}

function loadHeaders(elf: ElfFile): ProgramHeader[] {
  const all = elf.programHeaders();
  const loads = all.filter(({ type, memorySize }) => type === SegmentType.Load && memorySize > 0);
  if (loads.length > MAX_LOADS) {
    throw new UserError(`${elf.name} has ${loads.length} segments; link it into at most ${MAX_LOADS}`);
  }
  for (const { vaddr, fileSize, memorySize } of loads) {
    if (fileSize > memorySize || vaddr + memorySize > ADDRESS_SPACE) {
      throw elf.damaged(`the segment at ${hex32(vaddr)} has an impossible size`);
    }
  }
  // Some linkers leave p_paddr unset. GDB recognises that by the same test.
  const unset = loads.length > 1 && all.every(({ paddr }) => paddr === 0);
  return unset ? loads.map((load) => ({ ...load, paddr: load.vaddr })) : loads;
}

/** As from `AT(ADDR(.text) & 0x1fffffff)`. On the R3900, kuseg does not reach that memory. */
function isLoadedPhysically({ vaddr, paddr, fileSize }: ProgramHeader): boolean {
  return fileSize > 0 && inKseg0or1(vaddr) && paddr === (vaddr & PHYSICAL_MASK);
}

function throughKseg0(load: ProgramHeader): ProgramHeader {
  const { vaddr, paddr } = load;
  if (!inKseg0or1(vaddr) || paddr > PHYSICAL_MASK) return load;
  return { ...load, paddr: KSEG0 + paddr };
}

function isLoaded({ type, flags }: SectionHeader): boolean {
  return (flags & SHF_ALLOC) !== 0 && type !== SectionType.NoBits && type !== SectionType.Null;
}

function sectionPiece(elf: ElfFile, { vaddr, offset, size }: SectionHeader, loads: readonly ProgramHeader[]): Piece {
  const home = loads.find(
    (load) =>
      offset >= load.offset &&
      offset + size <= load.offset + load.fileSize &&
      vaddr >= load.vaddr &&
      vaddr + size <= load.vaddr + load.memorySize,
  );
  return { address: home ? home.paddr + (offset - home.offset) : vaddr, bytes: elf.slice(offset, size) };
}

/** Without a section table, the contents are taken to begin at the entry or first non-zero word after the headers. */
function segmentPiece(elf: ElfFile, { offset, fileSize, vaddr, paddr }: ProgramHeader): Piece {
  const bytes = elf.slice(offset, fileSize);
  let skip = 0;
  if (offset === 0) {
    skip = elf.headersEnd();
    while (skip + 4 <= fileSize && vaddr + skip !== elf.entry && elf.word(skip) === 0) skip += 4;
  }
  return { address: paddr + skip, bytes: bytes.subarray(skip) };
}

/**
 * A segment's .bss exists only at its run address. If the segment is stored elsewhere, zeros there would wipe what
 * follows it in ROM, so start-up code alone clears it. Nor may zeros replace anything that was loaded.
 */
function addZeroFill(segments: Segment[], { vaddr, paddr, fileSize, memorySize }: ProgramHeader): void {
  const size = memorySize - fileSize;
  if (size === 0 || unalias(paddr) !== unalias(vaddr)) return;
  const address = paddr + fileSize;
  const start = unalias(address);
  if (segments.some((other) => unalias(other.address) < start + size && start < unalias(other.address) + other.size)) {
    return;
  }
  const before = segments.findIndex((other) => other.address + other.size === address);
  if (before < 0) segments.push({ address, bytes: new Uint8Array(0), size });
  else segments[before] = { ...segments[before], size: segments[before].size + size };
}
