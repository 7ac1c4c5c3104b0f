import { decodeRaw } from '../../common/raw-text.js';

/** Debugging information that cannot be read. The message completes "it ...". */
export class DwarfError extends Error {}

const MAX_STRING_BYTES: number = 4096;

/** Reads DWARF's encodings in order, and never past its end. */
export class Cursor {
  /** The size of offsets in the unit being read: 4, or 8 in 64-bit DWARF. */
  offsetBytes: number = 4;

  constructor(
    private readonly bytes: Uint8Array,
    private readonly littleEndian: boolean,
    public at: number = 0,
  ) {}

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  skip(count: number): void {
    if (count < 0 || this.at + count > this.bytes.length) throw new DwarfError('is cut short');
    this.at += count;
  }

  /** Of a longer number, the low 32 bits. MIPS addresses are sometimes sign-extended. */
  fixed(size: number): number {
    const start = this.at;
    this.skip(size);
    let value = 0;
    for (let n = 0; n < Math.min(size, 4); n++) {
      value += this.bytes[this.littleEndian ? start + n : this.at - 1 - n] * 2 ** (8 * n);
    }
    return value;
  }

  offset(): number {
    return this.fixed(this.offsetBytes);
  }

  /** A LEB128, cut to a signed or an unsigned 32-bit number. */
  leb(signed: boolean = false): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.fixed(1);
      if (shift < 32) value |= (byte & 0x7f) << shift;
      if (byte & 0x80) continue;
      if (!signed) return value >>> 0;
      return shift < 25 && byte & 0x40 ? value | (-1 << (shift + 7)) : value;
    }
  }

  string(): string {
    const length = this.bytes.subarray(this.at, this.at + MAX_STRING_BYTES).indexOf(0);
    if (length < 0) throw new DwarfError('has a name with no end');
    this.skip(length + 1);
    return decodeRaw(this.bytes.subarray(this.at - length - 1, this.at - 1));
  }

  /** A cursor of its own for the next `length` bytes, which this one goes past. */
  take(length: number): Cursor {
    this.skip(length);
    const part = new Cursor(this.bytes.subarray(this.at - length, this.at), this.littleEndian);
    part.offsetBytes = this.offsetBytes;
    return part;
  }

  /** The same for a unit, which starts with its length. */
  unit(): Cursor {
    const length = this.fixed(4);
    this.offsetBytes = length === 0xffffffff ? 8 : 4;
    return this.take(this.offsetBytes === 8 ? this.offset() : length);
  }
}
