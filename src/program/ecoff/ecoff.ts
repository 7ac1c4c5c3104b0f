import { UserError } from '../../common/user-error.js';
import type { Endian, Segment } from '../image.js';
import { ADDRESS_SPACE, inKseg0or1, SegmentBuilder, unalias } from '../segments.js';
import { AOUT_HEADER_BYTES, EcoffFile, FILE_HEADER_BYTES } from './ecoff-file.js';
import { type EcoffSymbols, readSymbols } from './ecoff-symbols.js';

const SECTION_BYTES: number = 40;
const F_EXEC: number = 2;
const STYP_DSECT_OR_NOLOAD: number = 3;
const STYP_BSS_OR_SBSS: number = 0x480;
const STYP_COMMENT: number = 0x2100000;
const PHYSICAL_MASK: number = 0x1fffffff;
/** What objcopy brings along from ELF, with flags that do not tell it from data. Names are cut to eight letters. */
const NOT_LOADED: RegExp = /^\.(comment|reginfo|MIPS|mdebug|debug|stab|line|gptab|pdr|note|gnu\.att|gnu_deb)/;

export interface EcoffContents extends EcoffSymbols {
  readonly endian: Endian;
  readonly start: number;
  readonly segments: Segment[];
  readonly warnings: string[];
}

/** Reads a linked program. Its sections say where they go, so OMAGIC, NMAGIC and ZMAGIC files read alike. */
export function parseEcoff(name: string, bytes: Uint8Array): EcoffContents {
  const file = new EcoffFile(name, bytes);
  if (!(file.number(18, 2) & F_EXEC)) {
    throw new UserError(`${name} is an ECOFF object file; link it into a program and give that`);
  }
  const { endian = file.headerOrder, isa } = file.magic;
  const segments = layOut(file, readSections(file));
  const warnings = isa
    ? [`${name} is built for ${isa} and may use instructions that the R3900 lacks; rebuild with -mips1`]
    : [];
  return { endian, start: file.number(FILE_HEADER_BYTES + 16), segments, warnings, ...readSymbols(file, segments) };
}

function readSections(file: EcoffFile): Segment[] {
  return Array.from({ length: file.number(2, 2) }).flatMap((_, n): Segment[] => {
    const at = FILE_HEADER_BYTES + AOUT_HEADER_BYTES + n * SECTION_BYTES;
    const [paddr, vaddr, size, offset, flags] = [8, 12, 16, 20, 36].map((field) => file.number(at + field));
    const isSkipped = flags & STYP_DSECT_OR_NOLOAD || flags === STYP_COMMENT || NOT_LOADED.test(file.string(at, 8));
    if (size === 0 || isSkipped) return [];
    if (vaddr + size > ADDRESS_SPACE) throw file.damaged();
    if (flags & STYP_BSS_OR_SBSS) return [{ address: vaddr, bytes: new Uint8Array(0), size }];
    // The load address may be unset, or the physical form of the section's own.
    const isInPlace = paddr === 0 || (inKseg0or1(vaddr) && paddr === (vaddr & PHYSICAL_MASK));
    return offset === 0 ? [] : [{ address: isInPlace ? vaddr : paddr, bytes: file.slice(offset, size), size }];
  });
}

/** BFD pads a section with zeros to its alignment, even where the next one has begun. The next one then wins. */
function layOut(file: EcoffFile, sections: readonly Segment[]): Segment[] {
  if (sections.reduce((sum, { bytes }) => sum + bytes.length, 0) > file.bytes.length) throw file.damaged();
  const sorted = sections.toSorted(
    (a, b) => unalias(a.address) - unalias(b.address) || a.bytes.length - b.bytes.length,
  );
  const builder = new SegmentBuilder(file.name);
  const fills: Segment[] = [];
  for (const [n, { address, bytes, size }] of sorted.entries()) {
    const room = Math.min(size, unalias(sorted[n + 1]?.address ?? ADDRESS_SPACE) - unalias(address));
    if (bytes.length > 0) builder.add(address, bytes.subarray(room).some(Boolean) ? bytes : bytes.subarray(0, room));
    else if (room > 0) fills.push({ address, bytes, size: room });
  }
  const contents = builder.build();
  const isFree = (fill: Segment): boolean =>
    contents.every(({ address, size }) => address >= fill.address + fill.size || fill.address >= address + size);
  return [...contents, ...fills.filter(isFree)].sort((a, b) => a.address - b.address);
}
