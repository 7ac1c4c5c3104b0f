import { lowestBitOf } from '../../chip/lanes.js';
import type { FlashPart } from '../devices/flash/part.js';
import { type Board, type MemorySpec, memoryAt } from './board.js';

/** A ROM that firmware has taken for flash, and how its commands suggest that the chips are wired. */
export interface RomTakenForFlash {
  readonly rom: MemorySpec;
  readonly wiring: Pick<FlashPart, 'width' | 'chips' | 'byteMode'>;
}

/** The first unlock cycle as it looks on each kind of bus, by the bytes stored. The second has 0x55 for each 0xAA. */
const FIRST_CYCLES: ReadonlyMap<string, Pick<FlashPart, 'width' | 'chips'>> = new Map([
  ['aa', { width: 8, chips: 1 }],
  ['00aa', { width: 16, chips: 1 }],
  ['aaaa', { width: 8, chips: 2 }],
  ['000000aa', { width: 32, chips: 1 }],
  ['00aa00aa', { width: 16, chips: 2 }],
  ['aaaaaaaa', { width: 8, chips: 4 }],
]);

/** Notices AMD's unlock cycles among the stores that ROM ignores. Like the unmapped addresses, it is not machine state. */
export class IgnoredFlashCommands {
  found: RomTakenForFlash | undefined;
  private last: { readonly paddr: number; readonly bytes: string } | undefined;

  constructor(private readonly board: Pick<Board, 'regions'>) {}

  note(paddr: number, value: number, lanes: number): void {
    const rom = memoryAt(this.board.regions, paddr)?.region;
    if (!rom || rom.flash || this.found) return;
    const lowest = lowestBitOf(lanes);
    const digits = (32 - Math.clz32(lanes) - lowest) / 4;
    const bytes = ((value & lanes) >>> lowest).toString(16).padStart(digits, '0');
    const { last } = this;
    this.last = { paddr, bytes };
    const bus = last && FIRST_CYCLES.get(last.bytes);
    if (!bus || bytes !== last.bytes.replaceAll('aa', '55')) return;
    // Byte mode has the first cycle at 0xAAA of each chip, and not at 0x555.
    const byteMode = bus.width === 8 && Math.floor(last.paddr / bus.chips) % 2 === 0;
    this.found = { rom, wiring: { ...bus, byteMode } };
  }
}
