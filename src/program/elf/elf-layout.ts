// Decides which bytes of an ELF file go to which addresses, and which memory is cleared for .bss.

import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import type { Segment } from '../image.js';
import { ADDRESS_SPACE, inKseg0or1, SegmentBuilder, unalias } from '../segments.js';
import { type ElfFile, type ProgramHeader, type SectionHeader, SectionType, SegmentType } from './elf-file.js';

const SHF_ALLOC: number = 2;
const KSEG0: number = 0x80000000;
const PHYSICAL_MASK: number = 0x1fffffff;
/** Far more than any firmware has; it bounds the matching of sections to segments. */
const MAX_LOADS: number = 256;

/** .bss, .sbss, .bss.name, .dram_bss, .scommon and the like. Any other section without contents only reserves room. */
const BSS_NAME: RegExp = /(^|[._])(s?bss\d*|s?common)($|[._])/i;
const NOINIT_NAME: RegExp = /no_?init/i;

const METADATA_SECTIONS: readonly number[] = [
  SectionType.Note,
  SectionType.MipsRegInfo,
  SectionType.MipsOptions,
  SectionType.MipsAbiFlags,
];
const METADATA_SEGMENTS: readonly number[] = [
  SegmentType.Note,
  SegmentType.MipsRegInfo,
  SegmentType.MipsOptions,
  SegmentType.MipsAbiFlags,
];
const METADATA_ALIGNMENT: number = 8;

export interface Layout {
  readonly segments: Segment[];
  readonly warnings: string[];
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
      : segmentPieces(elf, loads);
  if (pieces.reduce((sum, { bytes }) => sum + bytes.length, 0) > 2 * elf.bytes.length) {
    throw elf.damaged('it loads the same bytes many times over');
  }

  const builder = new SegmentBuilder(elf.name);
  for (const { address, bytes, metadata } of pieces) if (!metadata) builder.add(address, bytes);
  const fills = sections.length > 0 ? bssSections(elf, sections, loads) : loads.filter(runsInPlace).map(segmentTail);
  const needed = joinZeroFills(addWhereFree(builder.build(), fills));
  const segments = addWhereFree(
    needed,
    pieces.filter(({ metadata }) => metadata),
  );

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

function sectionPiece(
  elf: ElfFile,
  { type, vaddr, offset, size }: SectionHeader,
  loads: readonly ProgramHeader[],
): Segment {
  const home = loads.find(
    (load) =>
      offset >= load.offset &&
      offset + size <= load.offset + load.fileSize &&
      vaddr >= load.vaddr &&
      vaddr + size <= load.vaddr + load.memorySize,
  );
  const address = home ? home.paddr + (offset - home.offset) : vaddr;
  return { address, bytes: elf.slice(offset, size), size, metadata: METADATA_SECTIONS.includes(type) };
}

/** Without a section table, a segment is metadata if the program headers of metadata account for all of it. */
function segmentPieces(elf: ElfFile, loads: readonly ProgramHeader[]): Segment[] {
  const described = elf.programHeaders().filter(({ type }) => METADATA_SEGMENTS.includes(type));
  return loads.map((load) => {
    const piece = segmentPiece(elf, load);
    const inside = described.filter(({ offset }) => offset >= load.offset && offset < load.offset + load.fileSize);
    const room = inside.reduce(
      (sum, { fileSize }) => sum + Math.ceil(fileSize / METADATA_ALIGNMENT) * METADATA_ALIGNMENT,
      0,
    );
    const padding = inside.length > 0 ? METADATA_ALIGNMENT - 1 : 0;
    return { ...piece, metadata: piece.size <= room + padding };
  });
}

/** Without a section table, the contents are taken to begin at the entry or first non-zero word after the headers. */
function segmentPiece(elf: ElfFile, { offset, fileSize, vaddr, paddr }: ProgramHeader): Segment {
  const bytes = elf.slice(offset, fileSize);
  let skip = 0;
  if (offset === 0) {
    skip = elf.headersEnd();
    while (skip + 4 <= fileSize && vaddr + skip !== elf.entry && elf.word(skip) === 0) skip += 4;
  }
  return { address: paddr + skip, bytes: bytes.subarray(skip), size: Math.max(0, fileSize - skip) };
}

/** A segment that is stored elsewhere has start-up code to copy it, which also clears its .bss. */
function runsInPlace({ vaddr, paddr }: ProgramHeader): boolean {
  return unalias(paddr) === unalias(vaddr);
}

function zeroFill(address: number, end: number): Segment {
  return { address, bytes: new Uint8Array(0), size: end - address };
}

/** Without a section table, .bss cannot be told from room that is only reserved. */
function segmentTail({ paddr, fileSize, memorySize }: ProgramHeader): Segment {
  return zeroFill(paddr + fileSize, paddr + memorySize);
}

/** Each comes with the padding that aligns it. */
function bssSections(elf: ElfFile, sections: readonly SectionHeader[], loads: readonly ProgramHeader[]): Segment[] {
  const placed = sections.filter(({ flags, size }) => flags & SHF_ALLOC && size > 0).sort((a, b) => a.vaddr - b.vaddr);
  return placed.flatMap((section, n) => {
    const { type, vaddr, size, alignment } = section;
    const name = type === SectionType.NoBits ? elf.nameOf(section, sections) : '';
    if (!BSS_NAME.test(name) || NOINIT_NAME.test(name)) return [];
    const home = loads.find((load) => vaddr >= load.vaddr && vaddr + size <= load.vaddr + load.memorySize);
    if (!home || !runsInPlace(home)) return [];
    const previousEnd = n > 0 ? placed[n - 1].vaddr + placed[n - 1].size : 0;
    const isPadded = previousEnd > home.vaddr && previousEnd < vaddr && vaddr - previousEnd < alignment;
    const shift = home.paddr - home.vaddr;
    return [zeroFill((isPadded ? previousEnd : vaddr) + shift, vaddr + size + shift)];
  });
}

/** Adds those of `extras` that overlap nothing else, and sorts the whole by address. */
function addWhereFree(segments: readonly Segment[], extras: readonly Segment[]): Segment[] {
  const optional = new Set(extras.filter(({ size }) => size > 0));
  const all = [...segments, ...optional].sort((a, b) => unalias(a.address) - unalias(b.address));
  const kept: Segment[] = [];
  let end = 0;
  for (const [n, segment] of all.entries()) {
    const start = unalias(segment.address);
    const next = n + 1 < all.length ? unalias(all[n + 1].address) : ADDRESS_SPACE;
    if (optional.has(segment) && (start < end || start + segment.size > next)) continue;
    kept.push(segment);
    end = Math.max(end, start + segment.size);
  }
  return kept.sort((a, b) => a.address - b.address);
}

function joinZeroFills(sorted: readonly Segment[]): Segment[] {
  const joined: Segment[] = [];
  for (const segment of sorted) {
    const last = joined.at(-1);
    if (last && segment.bytes.length === 0 && last.address + last.size === segment.address) {
      joined[joined.length - 1] = { ...last, size: last.size + segment.size };
    } else joined.push(segment);
  }
  return joined;
}
