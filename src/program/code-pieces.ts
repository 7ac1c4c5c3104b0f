import { ElfFile, SectionType } from './elf/elf-file.js';
import type { Image, ImageSymbol } from './image.js';
import { symbolAt } from './symbols.js';

/** A function, or a stretch of other code between symbols. Overlays give several pieces one address. */
export interface CodePiece {
  /** The number of its ELF section. */
  readonly section: number;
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

function cutSection(section: number, start: number, words: Int32Array, symbols: readonly ImageSymbol[]): CodePiece[] {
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

function readPieces({ name, file, symbols }: Image): CodePiece[] {
  const elf = new ElfFile(name, file);
  const bySection = new Map<number | undefined, ImageSymbol[]>();
  for (const each of symbols) if (!bySection.get(each.section)?.push(each)) bySection.set(each.section, [each]);
  return elf.sectionHeaders().flatMap(({ type, flags, vaddr, offset, size }, section) => {
    if (!(flags & SHF_EXECINSTR) || type === SectionType.NoBits || size < 4 || offset + size > file.length) return [];
    const words = new Int32Array(size >>> 2).map((_, n) => elf.word(offset + 4 * n));
    return cutSection(section, vaddr, words, bySection.get(section) ?? []);
  });
}

/** An image's code, by section and then by address. Only an ELF file says where that is. */
export function codePiecesOf(image: Image | undefined): readonly CodePiece[] {
  if (image?.parts) return image.parts.flatMap(codePiecesOf);
  if (image?.format !== 'elf') return [];
  if (!pieces.has(image)) pieces.set(image, readPieces(image));
  return pieces.get(image) as CodePiece[];
}
