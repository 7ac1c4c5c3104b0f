import { Page } from '../../chip/memory.js';
import { formatSize, parseDuration, parseInteger, parseSize } from '../../common/quantities.js';
import { chipBytes, type FlashPart, type SectorRun, sectorCount } from '../devices/flash/part.js';
import { BoardMistake, type Path } from './mistake.js';
import type { MemoryEntry } from './schema.js';

const FLASH_KEYS: readonly (keyof MemoryEntry)[] = [
  'width',
  'chips',
  'byteMode',
  'sectors',
  'manufacturerId',
  'deviceId',
  'programTime',
  'eraseTime',
];

const MIN_FLASH_BYTES: number = 32 << 10;
const MAX_FLASH_BYTES: number = 128 << 20;
const MAX_SECTORS: number = 4096;
const USUAL_SECTOR_BYTES: number = 64 << 10;
const AMD: number = 0x01;

/** The flash that this memory is, if it is one. `bases` are its physical addresses. */
export function resolveFlash(entry: MemoryEntry, bases: readonly number[], path: Path): FlashPart | undefined {
  const refuse = (key: string, message: string): BoardMistake => new BoardMistake([...path, key], message);
  if (entry.type !== 'flash') {
    const stray = FLASH_KEYS.find((key) => entry[key] !== undefined);
    if (stray) throw refuse(stray, 'only flash has this setting. Remove it, or make the type "flash".');
    return undefined;
  }
  // The times are far shorter than any real part's, so that polling does not slow a test down.
  const { width = 16, chips = 1, byteMode = false, programTime = '2us', eraseTime = '2ms' } = entry;
  const size = parseSize(entry.size) as number;
  if (entry.writable !== undefined) throw refuse('writable', 'flash changes only by its commands. Remove this.');
  if (!Number.isInteger(Math.log2(size)) || size < MIN_FLASH_BYTES || size > MAX_FLASH_BYTES) {
    const range = `from ${formatSize(MIN_FLASH_BYTES)} to ${formatSize(MAX_FLASH_BYTES)}`;
    throw refuse('size', `a flash's size is a power of 2 ${range}. Describe each bank as a flash of its own.`);
  }
  if (bases.some((base) => base % Page.Size !== 0))
    throw refuse('address', 'a flash and its mirrors start at multiples of 0x1000. Move it.');
  if (width * chips > 32)
    throw refuse('chips', `${chips} chips of ${width} bits do not fit a 32-bit bus. Give a smaller "width".`);
  if (byteMode && width !== 8) throw refuse('byteMode', 'a chip in byte mode has 8 data bits. Add "width": 8.');
  return {
    width,
    chips,
    byteMode,
    sectors: resolveSectors(entry.sectors, size / chips, [...path, 'sectors']),
    manufacturerId: parseInteger(entry.manufacturerId ?? AMD) as number,
    deviceId: [entry.deviceId ?? 0].flat().map((id) => parseInteger(id) as number),
    programSeconds: parseDuration(programTime) as number,
    eraseSeconds: parseDuration(eraseTime) as number,
  };
}

function resolveSectors(given: MemoryEntry['sectors'], bytes: number, path: Path): SectorRun[] {
  const sectors = Array.isArray(given)
    ? given.map(({ size, count = 1 }) => ({ count, size: parseSize(size) as number }))
    : [uniformSectors(given ?? Math.min(USUAL_SECTOR_BYTES, bytes), bytes, path)];
  const total = chipBytes({ sectors });
  if (total !== bytes) {
    throw new BoardMistake(
      path,
      `they add up to ${formatSize(total)}, but each chip has ${formatSize(bytes)}. Give the sectors of one chip, and as "size" that of all the "chips".`,
    );
  }
  if (sectorCount({ sectors }) > MAX_SECTORS)
    throw new BoardMistake(path, `a chip has at most ${MAX_SECTORS} sectors. Make them larger.`);
  return sectors;
}

function uniformSectors(given: string | number, bytes: number, path: Path): SectorRun {
  const size = parseSize(given) as number;
  if (/^\s*\d+\s*$/.test(String(given)) && size <= MAX_SECTORS)
    throw new BoardMistake(path, `${size} could be a count. Give the size of a sector with its unit, like "64KB".`);
  if (bytes % size !== 0) {
    throw new BoardMistake(
      path,
      `a chip of ${formatSize(bytes)} cannot be divided into sectors of ${formatSize(size)}. Give a power of 2 that fits, or a list.`,
    );
  }
  return { count: bytes / size, size };
}
