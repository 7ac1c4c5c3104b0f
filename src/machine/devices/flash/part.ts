/** Sectors of one size, in a row. */
export interface SectorRun {
  readonly count: number;
  /** In bytes of one chip. */
  readonly size: number;
}

/** A flash chip as its data sheet has it, and how the board is wired to it. */
export interface FlashPart {
  /** The data bits of each chip. */
  readonly width: 8 | 16 | 32;
  /** How many stand side by side on the bus. */
  readonly chips: 1 | 2 | 4;
  /** It is a 16-bit chip with BYTE# low, which doubles the addresses of commands and queries. */
  readonly byteMode: boolean;
  /** In address order. */
  readonly sectors: readonly SectorRun[];
  readonly manufacturerId: number;
  /** One word, or the three of later parts. */
  readonly deviceId: readonly number[];
  /** For a word, and for a sector. */
  readonly programSeconds: number;
  readonly eraseSeconds: number;
}

export function sectorCount({ sectors }: Pick<FlashPart, 'sectors'>): number {
  return sectors.reduce((sum, { count }) => sum + count, 0);
}

export function chipBytes({ sectors }: Pick<FlashPart, 'sectors'>): number {
  return sectors.reduce((sum, { count, size }) => sum + count * size, 0);
}

/** The number of the sector that holds this byte of a chip. */
export function sectorAt({ sectors }: FlashPart, offset: number): number {
  let first = 0;
  for (const { count, size } of sectors) {
    if (offset < count * size) return first + Math.floor(offset / size);
    offset -= count * size;
    first += count;
  }
  return first;
}

/** In bytes of a chip. A sector that the chip does not have is empty. */
export function sectorSpan({ sectors }: FlashPart, sector: number): { start: number; size: number } {
  let start = 0;
  for (const { count, size } of sectors) {
    if (sector >= 0 && sector < count) return { start: start + sector * size, size };
    start += count * size;
    sector -= count;
  }
  return { start, size: 0 };
}
