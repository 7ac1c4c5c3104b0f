import type { RegionSpec } from '../../chip/memory.js';

/** What surrounds the chip. */
export interface Board {
  readonly name: string;
  readonly regions: readonly RegionSpec[];
}

const MB: number = 1 << 20;

export const DEFAULT_BOARD: Board = {
  name: 'default',
  regions: [
    { name: 'ram', bases: [0], size: 16 * MB, writable: true },
    { name: 'rom', bases: [0x1fc00000], size: 4 * MB, writable: false },
    // It starts at kuseg 0x00400000, so that a null pointer faults.
    { name: 'user-ram', bases: [0x40400000], size: 16 * MB, writable: true },
  ],
};
