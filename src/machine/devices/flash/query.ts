// What a chip says about itself: the autoselect codes, and the Common Flash Interface's table (JEDEC JESD68).
import { chipBytes, type FlashPart } from './part.js';

/** Where each field starts, in words. */
const enum Cfi {
  Signature = 0x10,
  Voltages = 0x1b,
  Times = 0x1f,
  Geometry = 0x27,
  VendorTable = 0x40,
}

const enum BootSectors {
  None = 0,
  Bottom = 2,
  Top = 3,
}

/** As many as fit before AMD's own table. */
export const MAX_SECTOR_RUNS: number = 4;
const AMD_COMMAND_SET: number = 2;
const DEVICE_ID_ADDRESSES: readonly number[] = [0x01, 0x0e, 0x0f];

const ascii = (text: string): number[] => [...Buffer.from(text, 'latin1')];
const twoBytes = (value: number): number[] => [value & 0xff, value >> 8];
/** An exponent of 0 would mean that the chip cannot do it. */
const exponentOf = (time: number): number => Math.max(1, Math.ceil(Math.log2(time)));

/** Every other address reads as 0, which for word 2 of a sector means that it is not protected. */
export function autoselectCodes({ manufacturerId, deviceId }: FlashPart): number[] {
  const codes = [manufacturerId];
  for (const [n, id] of deviceId.entries()) codes[DEVICE_ID_ADDRESSES[n]] = id;
  return codes;
}

function bootSectorsOf({ sectors }: FlashPart): BootSectors {
  const [first, last] = [sectors[0].size, sectors[sectors.length - 1].size];
  if (first === last) return BootSectors.None;
  return first < last ? BootSectors.Bottom : BootSectors.Top;
}

function interfaceCodeOf({ width, byteMode }: FlashPart): number {
  if (width === 32) return 3;
  return width === 16 || byteMode ? 2 : 0;
}

export function cfiTable(part: FlashPart): Uint8Array {
  const table = new Uint8Array(Cfi.VendorTable + 0x10);
  const boot = bootSectorsOf(part);
  // AMD's top-boot parts list their sectors as the bottom-boot ones do, and drivers turn the list round.
  const runs = boot === BootSectors.Top ? part.sectors.toReversed() : part.sectors;
  table.set([...ascii('QRY'), ...twoBytes(AMD_COMMAND_SET), ...twoBytes(Cfi.VendorTable)], Cfi.Signature);
  table.set([0x27, 0x36], Cfi.Voltages);
  // Typical times for a word, a write buffer, a sector and the chip, and then the factors for the longest.
  table.set([exponentOf(part.programSeconds * 1e6), 0, exponentOf(part.eraseSeconds * 1e3), 0, 5, 0, 4, 0], Cfi.Times);
  table.set(
    [
      Math.log2(chipBytes(part)),
      ...twoBytes(interfaceCodeOf(part)),
      ...twoBytes(0), // No write buffer.
      runs.length,
      ...runs.flatMap(({ count, size }) => [...twoBytes(count - 1), ...twoBytes(size / 256)]),
    ],
    Cfi.Geometry,
  );
  // Version 1.1. Unlock cycles need their addresses, and a suspended erase allows reading and programming.
  table.set([...ascii('PRI11'), 0, 2], Cfi.VendorTable);
  table[Cfi.VendorTable + 0xf] = boot;
  return table;
}
