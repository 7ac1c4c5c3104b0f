// The files that `--load` and `--symbols` add to a machine's image, and how they are joined with it.

import { hex32 } from '../common/hex.js';
import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { parseElf } from '../program/elf/elf.js';
import { isElf } from '../program/elf/elf-file.js';
import type { Endian, Image, Segment } from '../program/image.js';
import { ImageSource } from '../program/image-source.js';
import { readRegularFile } from '../program/read-file.js';
import { unalias } from '../program/segments.js';

/** One `--load FILE[@ADDRESS]`. */
export interface Load {
  readonly image: string;
  readonly loadAddress?: number;
}

export interface ImageSetSettings {
  readonly loads?: readonly Load[];
  readonly symbolFiles?: readonly string[];
  readonly endian?: Endian;
}

export interface AddedImages {
  readonly loads: readonly Image[];
  /** These have no segments. */
  readonly symbolFiles: readonly Image[];
}

/** Reads the added files for each new machine, so that a rebuild needs no restart of the server. */
export class AddedImageSource {
  private readonly sources: readonly ImageSource[];

  constructor(private readonly settings: ImageSetSettings) {
    this.sources = (settings.loads ?? []).map((load) => new ImageSource({ ...load, endian: settings.endian }));
  }

  *read(warn: (message: string) => void): Steps<AddedImages> {
    const loads: Image[] = [];
    const symbolFiles: Image[] = [];
    try {
      for (const source of this.sources) loads.push((yield* source.read(warn)) as Image);
    } catch (error) {
      throw error instanceof UserError ? new UserError(error.message.replaceAll('--load-address', '@ADDRESS')) : error;
    }
    for (const path of this.settings.symbolFiles ?? []) symbolFiles.push(yield* readSymbolFile(path));
    return { loads, symbolFiles };
  }
}

/** The file need not hold any code, as one from `objcopy --only-keep-debug` does not. */
function* readSymbolFile(name: string): Steps<Image> {
  const file = yield* readRegularFile(name);
  const elf = isElf(file) ? parseElf(name, file) : undefined;
  if (!elf?.symbols.length) {
    throw new UserError(`${name} has no ELF symbols. Give --symbols the ELF file as it was before it was stripped.`);
  }
  const { endian, symbols, absoluteSymbols } = elf;
  return { name, format: 'elf', file, endian, entry: 0, segments: [], symbols, absoluteSymbols, warnings: [] };
}

/** What a debugger knows of the firmware: the main image, with the symbols of every file. */
export function joinImages(image: Image | undefined, { loads, symbolFiles }: AddedImages): Image | undefined {
  if (loads.length + symbolFiles.length === 0) return image;
  // An image that a symbol file describes as well would have each of its functions twice.
  const undescribed = [...(image ? [image] : []), ...loads].filter(
    (each) => each.symbols.length > 0 && !symbolFiles.some((file) => hasSymbolsOf(file, each)),
  );
  const own = undescribed.filter((each) => each === image);
  const parts = [...own, ...symbolFiles, ...undescribed.filter((each) => each !== image)];
  return {
    ...(image ?? loads.at(0) ?? symbolFiles[0]),
    symbols: parts.flatMap(({ symbols }) => symbols).sort((a, b) => a.address - b.address),
    absoluteSymbols: parts.flatMap(({ absoluteSymbols }) => absoluteSymbols),
    parts: parts.length > 0 ? parts : undefined,
  };
}

function hasSymbolsOf(file: Image, image: Image): boolean {
  const known = new Set(file.symbols.map(({ name, address }) => `${address} ${name}`));
  return image.symbols.every(({ name, address }) => known.has(`${address} ${name}`));
}

/** The byte order of the files that have one, which must agree. */
export function commonEndian(images: readonly Image[]): Endian | undefined {
  const [first, ...rest] = images.filter(({ endian }) => endian !== undefined);
  const other = rest.find(({ endian }) => endian !== first.endian);
  if (other) {
    throw new UserError(
      `${first.name} is ${first.endian}-endian, but ${other.name} is ${other.endian}-endian. Build them both with -EB or with -EL.`,
    );
  }
  return first?.endian;
}

/** Refuses images of which one would overwrite another's code or data. */
export function requireNoOverlap(images: readonly Image[]): void {
  const startOf = ({ address }: Segment): number => unalias(address);
  const placed = images
    .flatMap((image) => image.segments.map((segment) => ({ image, segment })))
    .filter(({ segment }) => !segment.metadata && segment.size > 0)
    .sort((a, b) => startOf(a.segment) - startOf(b.segment));
  let furthest: { image: Image; end: number } | undefined;
  for (const { image, segment } of placed) {
    if (furthest && furthest.image !== image && startOf(segment) < furthest.end) {
      throw new UserError(
        `${furthest.image.name} and ${image.name} both load at ${hex32(segment.address)}. ` +
          'Link one elsewhere, or place a raw binary with --load FILE@ADDRESS.',
      );
    }
    const end = startOf(segment) + segment.size;
    if (end > (furthest?.end ?? 0)) furthest = { image, end };
  }
}
