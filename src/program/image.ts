export type Endian = 'big' | 'little';

/** Bytes to place in memory. `size` beyond `bytes.length` is zero-filled (.bss) where it is in RAM. */
export interface Segment {
  /** The load address, as an unsigned virtual address. */
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly size: number;
  /** It only describes the file, as .reginfo does, so it is left out where the board has no memory for it. */
  readonly metadata?: boolean;
}

/** What is put into memory to run: an image, or what a debugger has loaded. */
export interface Program {
  /** The path or label that messages call it by. */
  readonly name: string;
  readonly entry: number;
  readonly segments: readonly Segment[];
  readonly fromDebugger?: boolean;
}

export interface ImageSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly kind: 'function' | 'object' | 'label';
  /** The number of its ELF section, which tells overlays apart. */
  readonly section?: number;
}

/** A firmware file, parsed. */
export interface Image extends Program {
  readonly format: 'elf' | 'srec' | 'ihex' | 'binary';
  /** The file as it was read, for debuggers that fetch it. */
  readonly file: Uint8Array;
  /** Undefined when neither the file nor the user said. */
  readonly endian: Endian | undefined;
  /** Sorted by address. */
  readonly symbols: readonly ImageSymbol[];
  /** Such as a linker script's `mailbox = 0xa0100000`. One may as well be a size, so they never name an address. */
  readonly absoluteSymbols: readonly ImageSymbol[];
  /** One line each: things that may go wrong on an R3900, with their remedies. */
  readonly warnings: readonly string[];
  /** Where several files are joined, those that the symbols come from, the main one first. */
  readonly parts?: readonly Image[];
}

export interface ImageOptions {
  /** Where a raw binary goes. The default is the reset vector. */
  readonly loadAddress?: number;
  readonly endian?: Endian;
}
