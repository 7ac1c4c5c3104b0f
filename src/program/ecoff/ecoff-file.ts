// The headers of MIPS ECOFF, as the MIPS, IDT and early GNU toolchains make it.

import { UserError } from '../../common/user-error.js';
import type { Endian } from '../image.js';

export const FILE_HEADER_BYTES: number = 20;
export const AOUT_HEADER_BYTES: number = 56;
const MAX_SECTIONS: number = 256;

/** What the magic number says of the code. A cross linker may write the headers in its host's order instead. */
interface Magic {
  readonly endian?: Endian;
  /** Of a later instruction set than MIPS I. */
  readonly isa?: string;
}

const MAGICS: ReadonlyMap<number, Magic> = new Map([
  [0x180, {}],
  [0x160, { endian: 'big' }],
  [0x162, { endian: 'little' }],
  [0x163, { endian: 'big', isa: 'MIPS II' }],
  [0x166, { endian: 'little', isa: 'MIPS II' }],
  [0x140, { endian: 'big', isa: 'MIPS III' }],
  [0x142, { endian: 'little', isa: 'MIPS III' }],
]);

/** Two bytes of magic could begin a raw binary, so the header's size must agree too. */
function headerOrder(file: Uint8Array): Endian | undefined {
  if (file.length < FILE_HEADER_BYTES) return undefined;
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  return (['big', 'little'] as const).find((endian) => {
    const half = (at: number): number => view.getUint16(at, endian === 'little');
    return MAGICS.has(half(0)) && half(2) <= MAX_SECTIONS && half(16) === AOUT_HEADER_BYTES;
  });
}

export function isEcoff(file: Uint8Array): boolean {
  return headerOrder(file) !== undefined;
}

/** Reads the fields of a file, and refuses any that lies outside it. */
export class EcoffFile {
  readonly headerOrder: Endian;
  readonly magic: Magic;

  constructor(
    readonly name: string,
    readonly bytes: Uint8Array,
  ) {
    this.headerOrder = headerOrder(bytes) ?? 'big';
    this.magic = MAGICS.get(this.number(0, 2)) ?? {};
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
    return this.headerOrder === 'big' ? bytes.readUIntBE(0, size) : bytes.readUIntLE(0, size);
  }

  /** Text that ends at a zero, or after `most` bytes. */
  string(at: number, most: number): string {
    const bytes = this.slice(at, most);
    return bytes.toString('latin1', 0, bytes.includes(0) ? bytes.indexOf(0) : most);
  }
}
