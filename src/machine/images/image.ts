export type Endian = 'big' | 'little';

/** Bytes to place in memory. `size` beyond `bytes.length` is zero-filled (.bss). */
export interface Segment {
  /** The load address, as an unsigned virtual address. */
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly size: number;
}

export interface ImageSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly kind: 'function' | 'object' | 'label';
}

/** A firmware file, parsed. */
export interface Image {
  /** The path or label that messages call it by. */
  readonly name: string;
  readonly format: 'elf' | 'srec' | 'ihex' | 'binary';
  /** The file as it was read, for debuggers that fetch it. */
  readonly file: Uint8Array;
  /** Undefined when neither the file nor the user said. */
  readonly endian: Endian | undefined;
  readonly entry: number;
  readonly segments: readonly Segment[];
  /** Sorted by address. */
  readonly symbols: readonly ImageSymbol[];
  /** One line each: things that may go wrong on an R3900, with their remedies. */
  readonly warnings: readonly string[];
}

export interface ImageOptions {
  /** Where a raw binary goes. The default is the reset vector. */
  readonly loadAddress?: number;
  readonly endian?: Endian;
}
