import { ElfFile, SectionType } from './elf/elf-file.js';
import type { Image, ImageSymbol, Segment } from './image.js';
import { covers, unalias } from './segments.js';
import { symbolAt } from './symbols.js';

export interface CodeSection {
  readonly number: number;
}

/** A function, or a stretch of other code between symbols. Overlays give several pieces one address. */
export interface CodePiece {
  /** The pieces of one section share this object, since sections of several files can have one number. */
  readonly section: CodeSection;
  readonly address: number;
  /** Its instructions, as the file has them. */
  readonly words: Int32Array;
  readonly symbol: ImageSymbol | undefined;
}

const SHF_EXECINSTR: number = 4;
const pieces: WeakMap<Image, CodePiece[]> = new WeakMap();

export function endOf({ address, words }: CodePiece): number {
  return address + 4 * words.length;
}

function cutSection(
  section: CodeSection,
  start: number,
  words: Int32Array,
  symbols: readonly ImageSymbol[],
): CodePiece[] {
  const end = start + 4 * words.length;
  const edges = symbols
    .flatMap(({ address, size }) => [address, address + size])
    .filter((edge) => edge > start && edge < end && edge % 4 === 0);
  const cuts = [...new Set([start, ...edges])]
    .sort((a, b) => a - b)
    .map((address) => ({ address, symbol: symbolAt(symbols, address) }))
    .filter(({ symbol }, n, all) => n === 0 || symbol !== all[n - 1].symbol);
  return cuts.map(({ address, symbol }, n) => ({
    section,
    address,
    symbol,
    words: words.subarray((address - start) / 4, ((cuts[n + 1]?.address ?? end) - start) / 4),
  }));
}

/** A file that holds only debugging information has its code in the segments of the program that it describes. */
function loadedBytes(segments: readonly Segment[], vaddr: number, size: number): Uint8Array | undefined {
  const home = segments.find((segment) => covers([segment], vaddr));
  return home?.bytes.subarray(unalias(vaddr) - unalias(home.address)).subarray(0, size);
}

function readPieces({ name, file, symbols, segments }: Image): CodePiece[] {
  const elf = new ElfFile(name, file);
  const bySection = new Map<number | undefined, ImageSymbol[]>();
  for (const each of symbols) if (!bySection.get(each.section)?.push(each)) bySection.set(each.section, [each]);
  return elf.sectionHeaders().flatMap(({ type, flags, vaddr, offset, size }, section) => {
    if (!(flags & SHF_EXECINSTR) || size < 4) return [];
    const bytes =
      type === SectionType.NoBits ? loadedBytes(segments, vaddr, size) : file.subarray(offset, offset + size);
    if (bytes?.length !== size) return [];
    const view = new DataView(bytes.buffer, bytes.byteOffset, size);
    const words = new Int32Array(size >>> 2).map((_, n) => view.getInt32(4 * n, elf.endian === 'little'));
    return cutSection({ number: section }, vaddr, words, bySection.get(section) ?? []);
  });
}

/** An image's code, by section and then by address. Only an ELF file says where that is. */
export function codePiecesOf(image: Image | undefined): readonly CodePiece[] {
  if (image?.parts) return image.parts.flatMap(codePiecesOf);
  if (image?.format !== 'elf') return [];
  if (!pieces.has(image)) pieces.set(image, readPieces(image));
  return pieces.get(image) as CodePiece[];
}
