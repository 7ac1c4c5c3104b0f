import { decodeText } from '../common/decode-text.js';
import { hex32 } from '../common/hex.js';
import { atOnce, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { detectFormat } from './detect.js';
import { parseEcoff } from './ecoff/ecoff.js';
import { parseElf } from './elf/elf.js';
import type { Endian, Image, ImageOptions, ImageSymbol, Segment } from './image.js';
import { readImageFile } from './read-file.js';
import { parseIhex } from './records/ihex.js';
import { parseSrec } from './records/srec.js';
import { ADDRESS_SPACE, covers, hasContents, inKseg0or1 } from './segments.js';

const RESET_VECTOR: number = 0xbfc00000;
const PHYSICAL_MASK: number = 0x1fffffff;

const FORMAT_NAMES: Readonly<Record<Image['format'], string>> = {
  elf: 'an ELF file',
  ecoff: 'an ECOFF file',
  srec: 'an S-record file',
  ihex: 'an Intel HEX file',
  binary: 'a raw binary',
};

/** What a file itself says; only ELF says all of it. */
interface Contents {
  readonly segments: readonly Segment[];
  readonly start?: number;
  readonly endian?: Endian;
  readonly symbols?: readonly ImageSymbol[];
  readonly absoluteSymbols?: readonly ImageSymbol[];
  readonly warnings?: readonly string[];
}

/** Reads firmware from a file or a pipe. Anything wrong with it is a UserError. */
export function readImage(path: string, options: ImageOptions = {}): Image {
  return parseImage(path, readImageFile(path), options);
}

/** Parses ELF, ECOFF, S-records, Intel HEX or raw binary. Whether it fits the board is for the machine to say. */
export function parseImage(name: string, file: Uint8Array, options: ImageOptions = {}): Image {
  return atOnce(parseImageInSteps(name, file, options));
}

export function* parseImageInSteps(name: string, file: Uint8Array, options: ImageOptions): Steps<Image> {
  const format = detectFormat(name, file);
  const loadAddress = unsigned(options.loadAddress);
  const stated = yield* parseContents(name, file, format, { loadAddress });
  const isRecords = format === 'srec' || format === 'ihex';
  const isUnplaced = isRecords && stated.segments.at(0)?.address === 0;
  if (format !== 'binary' && !isUnplaced && loadAddress !== undefined) {
    throw new UserError(
      `${name} is ${FORMAT_NAMES[format]}, which has its own addresses; leave out --load-address, which is for raw binaries and records that start at 0`,
    );
  }
  const contents = isUnplaced && loadAddress !== undefined ? moveTo(name, stated, loadAddress) : stated;
  const { segments, start, symbols = [], absoluteSymbols = [] } = contents;
  const first = segments.find(hasContents);
  if (first === undefined) {
    throw new UserError(`${name} holds no code or data to load; give the linked program, or check its linker script`);
  }
  const endian = contents.endian ?? options.endian;
  if (options.endian !== undefined && options.endian !== endian) {
    throw new UserError(
      `${name} is ${endian}-endian, but --endian says ${options.endian}; leave out --endian, or rebuild with ${endian === 'big' ? '-EL' : '-EB'}`,
    );
  }

  // ELF and S-records must give a start address, and give 0 when they have none.
  const entry =
    start || ([RESET_VECTOR, RESET_VECTOR & PHYSICAL_MASK].find((at) => covers(segments, at)) ?? first.address);
  const warnings = [
    ...(contents.warnings ?? []),
    ...entryWarnings(name, segments, entry),
    ...(isUnplaced && loadAddress === undefined && entry === 0
      ? [`${name} starts at address 0; if it is a ROM's contents, give --load-address ${hex32(RESET_VECTOR)}`]
      : []),
  ];
  return { name, format, file, loadAddress, endian, entry, segments, symbols, absoluteSymbols, warnings };
}

/** JavaScript's bit operators give a kseg address as a negative number. */
function unsigned(address: number | undefined): number | undefined {
  return address !== undefined && address === (address | 0) ? address >>> 0 : address;
}

function* parseContents(
  name: string,
  file: Uint8Array,
  format: Image['format'],
  options: ImageOptions,
): Steps<Contents> {
  switch (format) {
    case 'elf':
      return parseElf(name, file);
    case 'ecoff':
      return parseEcoff(name, file);
    case 'srec':
      return yield* parseSrec(name, decodeText(file));
    case 'ihex':
      return yield* parseIhex(name, decodeText(file));
    case 'binary':
      return placeBinary(name, file, options.loadAddress ?? RESET_VECTOR);
  }
}

function placeBinary(name: string, bytes: Uint8Array, address: number): Contents {
  if (bytes.length < 4) throw new UserError(`${name} is shorter than one instruction; build or copy it again`);
  return moveTo(name, { segments: [{ address: 0, bytes, size: bytes.length }] }, address);
}

/** Places contents that start at 0. A start address moves with them if it is an offset into them. */
function moveTo(name: string, { segments, start }: Contents, address: number): Contents {
  const length = segments.reduce((_, last) => last.address + last.size, 0);
  if (address !== address >>> 0 || address % 4 !== 0) {
    throw new UserError(
      `${name} cannot start at 0x${address.toString(16)}; give a 32-bit --load-address that is a multiple of 4`,
    );
  }
  if (address + length > ADDRESS_SPACE) {
    throw new UserError(
      `${name}: ${length} bytes at ${hex32(address)} run past the end of the address space; give a lower --load-address`,
    );
  }
  return {
    segments: segments.map((segment) => ({ ...segment, address: segment.address + address })),
    start: start && start < length ? start + address : start,
  };
}

function entryWarnings(name: string, segments: readonly Segment[], entry: number): string[] {
  // Either the entry point or the load addresses may be physical.
  const other = inKseg0or1(entry) ? entry & PHYSICAL_MASK : entry <= PHYSICAL_MASK ? entry + 0x80000000 : entry;
  if (covers(segments, entry) || covers(segments, other)) return [];
  return [`${name} starts at ${hex32(entry)}, where it loads nothing; check its entry point and load addresses`];
}
