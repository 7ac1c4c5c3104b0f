import type { Endian, ImageSymbol } from '../image.js';
import { ElfFile, SectionType } from './elf-file.js';
import { type Layout, layOut } from './elf-layout.js';
import { checkTarget, targetWarnings } from './elf-target.js';

const SYMBOL_BYTES: number = 16;
const SHN_UNDEF: number = 0;
const SHN_ABS: number = 0xfff1;
/** By STT_ value. Sections, files and thread-local offsets are not places in memory. */
const SYMBOL_KINDS: readonly ImageSymbol['kind'][] = ['label', 'object', 'function'];

export interface ElfContents extends Layout {
  readonly endian: Endian;
  readonly start: number;
  readonly symbols: ImageSymbol[];
  readonly absoluteSymbols: ImageSymbol[];
}

/** Reads a statically linked 32-bit MIPS executable, and refuses any other ELF file. */
export function parseElf(name: string, file: Uint8Array): ElfContents {
  const elf = new ElfFile(name, file);
  checkTarget(elf);
  const { segments, warnings } = layOut(elf);
  return {
    endian: elf.endian,
    start: elf.entry,
    segments,
    ...readSymbols(elf),
    warnings: [...targetWarnings(elf), ...warnings],
  };
}

function readSymbols(elf: ElfFile): Pick<ElfContents, 'symbols' | 'absoluteSymbols'> {
  const sections = elf.sectionHeaders();
  const table = sections.find(({ type }) => type === SectionType.Symbols);
  if (table === undefined) return { symbols: [], absoluteSymbols: [] };
  const names = sections.at(table.link);
  if (names === undefined) throw elf.damaged('its symbols have no names');

  const symbols: ImageSymbol[] = [];
  const absoluteSymbols: ImageSymbol[] = [];
  const end = table.offset + elf.slice(table.offset, table.size).length;
  for (let at = table.offset; at + SYMBOL_BYTES <= end; at += SYMBOL_BYTES) {
    const kind = SYMBOL_KINDS.at(elf.bytes[at + 12] & 0xf);
    const section = elf.half(at + 14);
    if (kind === undefined || section === SHN_UNDEF) continue;
    const name = elf.string(names, elf.word(at));
    const list = section === SHN_ABS && kind === 'label' ? absoluteSymbols : symbols;
    if (name !== '') list.push({ name, address: elf.word(at + 4), size: elf.word(at + 8), kind, section });
  }
  return { symbols: symbols.sort((a, b) => a.address - b.address), absoluteSymbols };
}
