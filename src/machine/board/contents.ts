import { resolve } from 'node:path';
import { hex32 } from '../../chip/hex.js';
import type { RegionSpec } from '../../chip/memory.js';
import { toPhysical, virtualSpans } from '../../chip/segments.js';
import { detectFormat } from '../images/detect.js';
import type { Segment } from '../images/image.js';
import { parseImage } from '../images/load.js';
import { readImageFile } from '../images/read-file.js';
import { formatSize, parseInteger } from '../quantities.js';
import { UserError } from '../user-error.js';
import type { Board } from './board.js';
import { BoardMistake } from './resolve.js';
import type { BoardFile } from './schema.js';

/** Every page of a filled region gets this one. */
const FILL_BYTES: number = 0x10000;

/** What the board file says that memory holds at power-on. */
export function readContents(file: BoardFile, { regions }: Board, folder: string): Segment[] {
  return file.memory.flatMap(({ fill = 0, contents }, n) => {
    const filling = filled(regions[n], parseInteger(fill) as number);
    try {
      return contents === undefined ? filling : [...filling, ...segmentsOf(resolve(folder, contents), regions[n])];
    } catch (error) {
      throw error instanceof UserError ? new BoardMistake(['memory', n, 'contents'], error.message) : error;
    }
  });
}

function startOf({ bases, size }: RegionSpec): number {
  return virtualSpans(bases[0], size)[0].vaddr;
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

function segmentsOf(path: string, region: RegionSpec): readonly Segment[] {
  const bytes = readImageFile(path);
  const raw = [{ address: startOf(region), bytes, size: bytes.length }];
  const segments = hasAddresses(path, bytes)
    ? parseImage(path, bytes).segments.filter((each) => each.bytes.length > 0)
    : raw;
  for (const { address, size } of segments) {
    const paddr = toPhysical(address);
    if (region.bases.some((base) => paddr >= base && paddr + size <= base + region.size)) continue;
    throw new UserError(
      `${path} has ${size} bytes at ${hex32(address)}, which do not fit in the ${formatSize(region.size)} at ` +
        `${hex32(startOf(region))}. Enlarge or move the memory, or link the file for it.`,
    );
  }
  return segments;
}
