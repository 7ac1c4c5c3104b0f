export type Endian = 'big' | 'little';

/** Bytes to place in memory. `size` beyond `bytes.length` is zero-filled (.bss) where it is in RAM. */
export interface Segment {
  /** The load address, unsigned. It is virtual, or physical where the board only has memory that way. */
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
  readonly format: 'elf' | 'ecoff' | 'srec' | 'ihex' | 'binary';
  /** The file as it was read, for debuggers that fetch it. */
  readonly file: Uint8Array;
  /** Where the user placed it. */
  readonly loadAddress?: number;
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
  /** Where several files are joined, what each was given as. */
  readonly set?: ImageSet;
  /** It is a board file's `contents`. */
  readonly fromBoard?: boolean;
  /** What has been undone in a dump. */
  readonly swap?: Swap;
}

/** The files of one machine. */
export interface ImageSet {
  readonly image: Image | undefined;
  readonly loads: readonly Image[];
  /** These are not loaded. */
  readonly symbolFiles: readonly Image[];
}

export function isLinked({ format }: Pick<Image, 'format'>): boolean {
  return format === 'elf' || format === 'ecoff';
}

/** What is exchanged in each word of a dump: the bytes of each half, the two halves, or both. */
export type Swap = 'bytes' | 'halves' | 'both';

/** How a ROM dump differs from what the CPU saw. */
export interface DumpOptions {
  readonly swap?: Swap;
  /** The files of the other chips, in address order. */
  readonly interleave?: readonly string[];
  /** In bits. By default the chips share a 32-bit bus. */
  readonly chipWidth?: number;
}

export interface ImageOptions {
  /** Where a raw binary goes, by default the reset vector, or records that start at 0. */
  readonly loadAddress?: number;
  readonly endian?: Endian;
}
