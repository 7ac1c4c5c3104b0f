import type { ElfFile } from '../elf/elf-file.js';
import { MAX_IMAGE_BYTES } from '../read-file.js';
import { Cursor, DwarfError } from './cursor.js';

const SHF_COMPRESSED: number = 0x800;
/** Of both ELF's compression header, and that of GNU's older .zdebug sections. */
const COMPRESSION_HEADER_BYTES: number = 12;

const enum Form {
  Addr = 0x01,
  Block2 = 0x03,
  Block4 = 0x04,
  String = 0x08,
  Block = 0x09,
  Block1 = 0x0a,
  Strp = 0x0e,
  RefAddr = 0x10,
  SecOffset = 0x17,
  Exprloc = 0x18,
  LineStrp = 0x1f,
}

export const IMPLICIT_CONST: number = 0x21;

/** The forms that are only a number, by its size in bytes (DWARF 5, 7.5.6). */
const FIXED_FORMS: Readonly<Record<number, readonly number[]>> = {
  0: [0x19, IMPLICIT_CONST],
  1: [0x0b, 0x0c, 0x11, 0x25, 0x29],
  2: [0x05, 0x12, 0x26, 0x2a],
  3: [0x27, 0x2b],
  4: [0x06, 0x13, 0x1c, 0x28, 0x2c],
  8: [0x07, 0x14, 0x20, 0x24],
  16: [0x1e],
};
const LEB_FORMS: readonly number[] = [0x0d, 0x0f, 0x15, 0x1a, 0x1b, 0x22, 0x23, 0x1f01, 0x1f02];

/** An ELF file's debugging sections. */
export class DebugSections {
  private readonly contents: Map<string, Uint8Array> = new Map();

  constructor(private readonly elf: ElfFile) {}

  /** A missing section is an empty one. */
  open(name: string, at: number = 0): Cursor {
    if (!this.contents.has(name)) this.contents.set(name, this.read(name));
    return new Cursor(this.contents.get(name) as Uint8Array, this.elf.endian === 'little', at);
  }

  /** Reads a value of any form. Strings that lie behind an index come back as that index. */
  value(cursor: Cursor, form: Form, addressBytes: number): string | number | undefined {
    switch (form) {
      case Form.Addr:
        return cursor.fixed(addressBytes);
      case Form.String:
        return cursor.string();
      case Form.Strp:
      case Form.LineStrp:
        return this.open(form === Form.Strp ? 'str' : 'line_str', cursor.offset()).string();
      case Form.RefAddr:
      case Form.SecOffset:
        return cursor.offset();
      case Form.Block:
      case Form.Exprloc:
        return void cursor.skip(cursor.leb());
      case Form.Block1:
      case Form.Block2:
      case Form.Block4:
        return void cursor.skip(cursor.fixed(form === Form.Block1 ? 1 : form === Form.Block2 ? 2 : 4));
    }
    if (LEB_FORMS.includes(form)) return cursor.leb();
    for (const [size, forms] of Object.entries(FIXED_FORMS)) if (forms.includes(form)) return cursor.fixed(+size);
    throw new DwarfError(`uses the unknown form ${form}`);
  }

  private read(name: string): Uint8Array {
    const plain = this.elf.sectionNamed(`.debug_${name}`);
    const section = plain ?? this.elf.sectionNamed(`.zdebug_${name}`);
    if (!section) return new Uint8Array();
    const bytes = this.elf.slice(section.offset, section.size);
    if (plain && (section.flags & SHF_COMPRESSED) === 0) return bytes;
    try {
      const { inflateSync } = process.getBuiltinModule('node:zlib');
      return inflateSync(bytes.subarray(COMPRESSION_HEADER_BYTES), { maxOutputLength: MAX_IMAGE_BYTES });
    } catch {
      throw new DwarfError('is compressed with something other than zlib');
    }
  }
}
