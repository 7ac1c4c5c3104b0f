import { resolve } from 'node:path';
import type { RegionSpec } from '../../chip/memory.js';
import { toPhysical } from '../../chip/segments.js';
import { hex32 } from '../../common/hex.js';
import { formatSize, parseInteger } from '../../common/quantities.js';
import { UserError } from '../../common/user-error.js';
import { detectFormat } from '../../program/detect.js';
import { type Image, isLinked, type Segment } from '../../program/image.js';
import { parseImage } from '../../program/parse-image.js';
import { readImageFile } from '../../program/read-file.js';
import { virtualSegments } from '../physical-addresses.js';
import { type Board, startOf } from './board.js';
import { BoardMistake } from './mistake.js';
import type { BoardFile } from './schema.js';

/** Every page of a filled region gets this one. */
const FILL_BYTES: number = 0x10000;

/** What the board file says that memory holds at power-on. An ELF file among that fixes the byte order. */
export function readContents(
  { memory = [] }: BoardFile,
  board: Board,
  folder: string,
  base?: Board,
): Pick<Board, 'contents' | 'endian' | 'images'> {
  let { endian } = board;
  const kept = board.regions.slice(0, board.regions.length - memory.length);
  const regions = board.regions.slice(kept.length);
  const isKept = (segment: Segment): boolean => kept.some((region) => holds(region, segment));
  const inherited = base?.contents.filter(isKept) ?? [];
  const images = base?.images?.filter(({ segments }) => segments.every(isKept)) ?? [];
  const segments = memory.flatMap(({ type, fill = type === 'flash' ? 0xff : 0, contents }, n) => {
    const filling = filled(regions[n], parseInteger(fill) as number);
    if (contents === undefined) return filling;
    try {
      const loaded = load(resolve(folder, contents), regions[n]);
      images.push(loaded);
      endian ??= loaded.endian;
      if (endian === (loaded.endian ?? endian)) return [...filling, ...loaded.segments];
      throw new UserError(
        `${contents} is ${loaded.endian}-endian, but the board is ${endian}-endian. Rebuild it with ${endian === 'big' ? '-EB' : '-EL'}.`,
      );
    } catch (error) {
      throw error instanceof UserError ? new BoardMistake(['memory', n, 'contents'], error.message) : error;
    }
  });
  return { contents: [...inherited, ...segments], endian, images: images.length > 0 ? images : undefined };
}

function holds({ bases, size }: RegionSpec, { address, bytes }: Segment): boolean {
  const paddr = toPhysical(address);
  return bases.some((base) => paddr >= base && paddr + bytes.length <= base + size);
}

function filled(region: RegionSpec, byte: number): Segment[] {
  const bytes = new Uint8Array(FILL_BYTES).fill(byte);
  return Array.from({ length: byte === 0 ? 0 : Math.ceil(region.size / FILL_BYTES) }, (_, n) => {
    const size = Math.min(FILL_BYTES, region.size - n * FILL_BYTES);
    return { address: startOf(region) + n * FILL_BYTES, bytes: bytes.subarray(0, size), size };
  });
}

/** Memory can hold any data, such as text or an archive, that would be refused as a program. */
function hasAddresses(path: string, bytes: Uint8Array): boolean {
  try {
    return detectFormat(path, bytes) !== 'binary';
  } catch {
    return false;
  }
}

/** Anything without addresses goes to the start of the memory, and so do records that start at 0. */
function parseContents(path: string, region: RegionSpec): Image {
  const file = readImageFile(path);
  const entry = startOf(region);
  if (!hasAddresses(path, file)) {
    const segments = [{ address: entry, bytes: file, size: file.length }];
    return {
      name: path,
      format: 'binary',
      file,
      endian: undefined,
      entry,
      segments,
      symbols: [],
      absoluteSymbols: [],
      warnings: [],
    };
  }
  const image = parseImage(path, file);
  const isUnplaced = !isLinked(image) && image.segments[0].address === 0 && !holds(region, image.segments[0]);
  return isUnplaced ? parseImage(path, file, { loadAddress: entry }) : image;
}

function load(path: string, region: RegionSpec): Image {
  const image = parseContents(path, region);
  const fits = (segment: Segment): boolean => holds(region, segment);
  const segments = virtualSegments([region], image.segments).filter(
    (each) => each.bytes.length > 0 && (!each.metadata || fits(each)),
  );
  const misfit = segments.find((each) => !fits(each));
  if (misfit) {
    const {
      address,
      bytes: { length: size },
    } = misfit;
    throw new UserError(
      `${path} has ${size} bytes at ${hex32(address)}, which do not fit in the ${formatSize(region.size)} at ` +
        `${hex32(startOf(region))}. Enlarge or move the memory, or link the file for it.`,
    );
  }
  return { ...image, segments, fromBoard: true };
}
