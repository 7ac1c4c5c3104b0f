import { UserError } from '../../common/user-error.js';
import type { Endian } from '../image.js';

const HEADER_BYTES: number = 52;
const PROGRAM_HEADER_BYTES: number = 32;
const SECTION_HEADER_BYTES: number = 40;
/** Longer names are cut, so that a string table without terminators cannot take quadratic time. */
const MAX_NAME_BYTES: number = 1024;
const UTF8: TextDecoder = new TextDecoder();

export const enum SegmentType {
  Load = 1,
  Dynamic = 2,
  Interpreter = 3,
  Note = 4,
  MipsRegInfo = 0x70000000,
  MipsOptions = 0x70000002,
  MipsAbiFlags = 0x70000003,
}

export const enum SectionType {
  Null = 0,
  Symbols = 2,
  Note = 7,
  NoBits = 8,
  MipsRegInfo = 0x70000006,
  MipsOptions = 0x7000000d,
  MipsAbiFlags = 0x7000002a,
}

export interface ProgramHeader {
  readonly type: number;
  readonly offset: number;
  readonly vaddr: number;
  readonly paddr: number;
  readonly fileSize: number;
  readonly memorySize: number;
}

export interface SectionHeader {
  readonly nameOffset: number;
  readonly type: number;
  readonly flags: number;
  readonly vaddr: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
  readonly alignment: number;
}

export function isElf(bytes: Uint8Array): boolean {
  return bytes[0] === 0x7f && bytes[1] === 0x45 && bytes[2] === 0x4c && bytes[3] === 0x46;
}

/** Bounds-checked access to an ELF file. Only `endian`, `is64Bit`, `type` and `machine` hold for a 64-bit one. */
export class ElfFile {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly endian: Endian;
  readonly is64Bit: boolean;
  readonly type: number;
  readonly machine: number;
  readonly entry: number;
  readonly flags: number;
  private readonly view: DataView;

  constructor(name: string, bytes: Uint8Array) {
    this.name = name;
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const [, , , , elfClass, encoding] = this.slice(0, HEADER_BYTES);
    if (elfClass !== 1 && elfClass !== 2) throw this.damaged('it is neither 32-bit nor 64-bit');
    if (encoding !== 1 && encoding !== 2) throw this.damaged('it names no byte order');
    this.is64Bit = elfClass === 2;
    this.endian = encoding === 1 ? 'little' : 'big';
    this.type = this.half(16);
    this.machine = this.half(18);
    this.entry = this.word(24);
    this.flags = this.word(36);
  }

  /** For offsets inside a range that `slice` has accepted. */
  half(offset: number): number {
    return this.view.getUint16(offset, this.endian === 'little');
  }

  /** For offsets inside a range that `slice` has accepted. */
  word(offset: number): number {
    return this.view.getUint32(offset, this.endian === 'little');
  }

  slice(offset: number, length: number): Uint8Array {
    if (length > 0 && offset + length > this.bytes.length) {
      throw new UserError(
        `${this.name} is cut short: it has ${this.bytes.length} bytes and needs at least ${offset + length}; copy or build it again`,
      );
    }
    return this.bytes.subarray(offset, offset + length);
  }

  damaged(problem: string): UserError {
    return new UserError(`${this.name} is a damaged ELF file: ${problem}; copy it in binary mode or build it again`);
  }

  /** Where the file header and the program headers after it end. */
  headersEnd(): number {
    return HEADER_BYTES + (this.word(28) === HEADER_BYTES ? this.half(44) * PROGRAM_HEADER_BYTES : 0);
  }

  programHeaders(): ProgramHeader[] {
    return this.table(this.word(28), this.half(44), this.half(42), PROGRAM_HEADER_BYTES).map((at) => ({
      type: this.word(at),
      offset: this.word(at + 4),
      vaddr: this.word(at + 8),
      paddr: this.word(at + 12),
      fileSize: this.word(at + 16),
      memorySize: this.word(at + 20),
    }));
  }

  sectionHeaders(): SectionHeader[] {
    return this.table(this.word(32), this.half(48), this.half(46), SECTION_HEADER_BYTES).map((at) => ({
      nameOffset: this.word(at),
      type: this.word(at + 4),
      flags: this.word(at + 8),
      vaddr: this.word(at + 12),
      offset: this.word(at + 16),
      size: this.word(at + 20),
      link: this.word(at + 24),
      alignment: this.word(at + 32),
    }));
  }

  sectionNamed(name: string): SectionHeader | undefined {
    const sections = this.sectionHeaders();
    return sections.find((section) => this.nameOf(section, sections) === name);
  }

  nameOf({ nameOffset }: SectionHeader, sections: readonly SectionHeader[]): string {
    const names = sections.at(this.half(50));
    return names ? this.string(names, nameOffset) : '';
  }

  string(table: SectionHeader, offset: number): string {
    const bytes = this.slice(table.offset, table.size).subarray(offset, offset + MAX_NAME_BYTES);
    const end = bytes.indexOf(0);
    return UTF8.decode(end < 0 ? bytes : bytes.subarray(0, end));
  }

  /** The offset of each entry of a header table. */
  private table(offset: number, count: number, statedSize: number, entrySize: number): number[] {
    if (offset === 0 || count === 0) return [];
    if (statedSize !== entrySize) throw this.damaged(`a header table has entries of ${statedSize} bytes`);
    this.slice(offset, count * entrySize);
    return Array.from({ length: count }, (_, index) => offset + index * entrySize);
  }
}
