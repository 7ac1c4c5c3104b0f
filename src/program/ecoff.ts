// MIPS ECOFF, as the MIPS, IDT and early GNU toolchains make it.

import { UserError } from '../common/user-error.js';
import type { Endian, ImageSymbol, Segment } from './image.js';
import { ADDRESS_SPACE, covers, SegmentBuilder } from './segments.js';

/** For MIPS I, II and III, each read in the file's own byte order. */
const MAGIC: Readonly<Record<Endian, readonly number[]>> = {
  big: [0x160, 0x163, 0x140],
  little: [0x162, 0x166, 0x142],
};
const FILE_HEADER_BYTES: number = 20;
const AOUT_HEADER_BYTES: number = 56;
const SECTION_BYTES: number = 40;
const SYMBOL_BYTES: number = 16;
const MAX_SECTIONS: number = 256;
const MAX_NAME_BYTES: number = 1024;
const F_EXEC: number = 2;
const STYP_NOLOAD: number = 2;
const STYP_BSS_OR_SBSS: number = 0x480;
const SYMBOLIC_MAGIC: number = 0x7009;
const ST_PROC: number = 6;
const SC_TEXT: number = 1;
const SC_ABS: number = 5;
const SC_UNDEFINED: readonly number[] = [0, 6, 21];
const NOT_LOADED: RegExp = /^\.(comment|reginfo|MIPS|mdebug|debug|pdr|note|gnu\.att)/;

export interface EcoffContents {
  readonly endian: Endian;
  readonly start: number;
  readonly segments: Segment[];
  readonly symbols: ImageSymbol[];
  readonly absoluteSymbols: ImageSymbol[];
}

/** Undefined for any other file. Two bytes of magic could begin a raw binary, so the header's size must agree too. */
export function ecoffEndian(file: Uint8Array): Endian | undefined {
  if (file.length < FILE_HEADER_BYTES) return undefined;
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  return (['big', 'little'] as const).find((endian) => {
    const half = (at: number): number => view.getUint16(at, endian === 'little');
    return MAGIC[endian].includes(half(0)) && half(2) <= MAX_SECTIONS && half(16) === AOUT_HEADER_BYTES;
  });
}

/** Reads the fields of a file, and refuses any that lies outside it. */
class EcoffFile {
  readonly endian: Endian;

  constructor(
    readonly name: string,
    readonly bytes: Uint8Array,
  ) {
    this.endian = ecoffEndian(bytes) ?? 'big';
  }

  damaged(): UserError {
    return new UserError(`${this.name} is an ECOFF file that is damaged or cut short; build or copy it again`);
  }

  slice(at: number, size: number): Buffer {
    if (at + size > this.bytes.length) throw this.damaged();
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + at, size);
  }

  number(at: number, size: number = 4): number {
    const bytes = this.slice(at, size);
    return this.endian === 'big' ? bytes.readUIntBE(0, size) : bytes.readUIntLE(0, size);
  }
}

/** Reads a linked program: its sections, its entry point and its external symbols. */
export function parseEcoff(name: string, bytes: Uint8Array): EcoffContents {
  const file = new EcoffFile(name, bytes);
  if (!(file.number(18, 2) & F_EXEC)) {
    throw new UserError(`${name} is an ECOFF object file; link it into a program and give that`);
  }
  const segments = readSections(file);
  return { endian: file.endian, start: file.number(FILE_HEADER_BYTES + 16), segments, ...readSymbols(file, segments) };
}

function stringAt(bytes: Buffer, at: number): string {
  const rest = bytes.subarray(at, at + MAX_NAME_BYTES);
  return rest.toString('latin1', 0, rest.includes(0) ? rest.indexOf(0) : rest.length);
}

function readSections(file: EcoffFile): Segment[] {
  const builder = new SegmentBuilder(file.name);
  const fills: Segment[] = [];
  let loaded = 0;
  for (let n = 0; n < file.number(2, 2); n++) {
    const at = FILE_HEADER_BYTES + AOUT_HEADER_BYTES + n * SECTION_BYTES;
    const [paddr, vaddr, size, offset, flags] = [8, 12, 16, 20, 36].map((field) => file.number(at + field));
    if (size === 0 || flags & STYP_NOLOAD || NOT_LOADED.test(stringAt(file.slice(at, 8), 0))) continue;
    if (flags & STYP_BSS_OR_SBSS) {
      if (vaddr + size > ADDRESS_SPACE) throw file.damaged();
      fills.push({ address: vaddr, bytes: new Uint8Array(0), size });
    } else if (offset !== 0) {
      loaded += size;
      if (loaded > file.bytes.length) throw file.damaged();
      builder.add(paddr || vaddr, file.slice(offset, size));
    }
  }
  const contents = builder.build();
  const isFree = (fill: Segment): boolean =>
    contents.every(({ address, size }) => address >= fill.address + fill.size || fill.address >= address + size);
  return [...contents, ...fills.filter(isFree)].sort((a, b) => a.address - b.address);
}

function readSymbols(
  file: EcoffFile,
  segments: readonly Segment[],
): Pick<EcoffContents, 'symbols' | 'absoluteSymbols'> {
  const symbols: ImageSymbol[] = [];
  const absoluteSymbols: ImageSymbol[] = [];
  const header = file.number(8);
  if (header === 0 || file.number(header, 2) !== SYMBOLIC_MAGIC) return { symbols, absoluteSymbols };
  const [namesSize, namesAt, count, table] = [64, 68, 88, 92].map((field) => file.number(header + field));
  const names = file.slice(namesAt, namesSize);
  for (let at = table; at < table + count * SYMBOL_BYTES; at += SYMBOL_BYTES) {
    const [nameAt, address, bits] = [4, 8, 12].map((field) => file.number(at + field));
    // These are C bit-fields, which each byte order allocates from its own end.
    const [type, storage] = file.endian === 'big' ? [bits >>> 26, (bits >>> 21) & 31] : [bits & 63, (bits >>> 6) & 31];
    const name = stringAt(names, nameAt);
    if (name === '' || SC_UNDEFINED.includes(storage)) continue;
    const kind = type === ST_PROC ? 'function' : storage === SC_TEXT || storage === SC_ABS ? 'label' : 'object';
    // objcopy marks every symbol as absolute.
    const list = storage === SC_ABS && !covers(segments, address) ? absoluteSymbols : symbols;
    list.push({ name, address, size: 0, kind });
  }
  return { symbols: symbols.sort((a, b) => a.address - b.address), absoluteSymbols };
}
