import { decodeText } from '../common/decode-text.js';
import { hex32 } from '../common/hex.js';
import { atOnce, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { apparentEndian } from './byte-order.js';
import { detectFormat } from './detect.js';
import { parseElf } from './elf/elf.js';
import type { Endian, Image, ImageOptions, ImageSymbol, Segment } from './image.js';
import { readImageFile } from './read-file.js';
import { parseIhex } from './records/ihex.js';
import { parseSrec } from './records/srec.js';
import { ADDRESS_SPACE, covers } from './segments.js';

const RESET_VECTOR: number = 0xbfc00000;

const FORMAT_NAMES: Readonly<Record<Image['format'], string>> = {
  elf: 'an ELF file',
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

/** Parses ELF, S-records, Intel HEX or raw binary. Whether it fits the board is for the machine to say. */
export function parseImage(name: string, file: Uint8Array, options: ImageOptions = {}): Image {
  return atOnce(parseImageInSteps(name, file, options));
}

export function* parseImageInSteps(name: string, file: Uint8Array, options: ImageOptions): Steps<Image> {
  const format = detectFormat(name, file);
  if (format !== 'binary' && options.loadAddress !== undefined) {
    throw new UserError(
      `${name} is ${FORMAT_NAMES[format]}, which has its own addresses; leave out --load-address, which is for raw binaries`,
    );
  }
  const contents = yield* parseContents(name, file, format, options);
  const { segments, start, symbols = [], absoluteSymbols = [] } = contents;
  const first = segments.find(({ bytes, metadata }) => bytes.length > 0 && !metadata);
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
  const entry = start || (covers(segments, RESET_VECTOR) ? RESET_VECTOR : first.address);
  const warnings = [
    ...(contents.warnings ?? []),
    ...entryWarnings(name, segments, entry),
    ...(contents.endian === undefined ? endianWarnings(name, segments, endian) : []),
  ];
  return { name, format, file, endian, entry, segments, symbols, absoluteSymbols, warnings };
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
  if (address !== address >>> 0 || address % 4 !== 0) {
    throw new UserError(
      `${name} cannot start at 0x${address.toString(16)}; give a 32-bit --load-address that is a multiple of 4`,
    );
  }
  if (address + bytes.length > ADDRESS_SPACE) {
    throw new UserError(
      `${name}: ${bytes.length} bytes at ${hex32(address)} run past the end of the address space; give a lower --load-address`,
    );
  }
  return { segments: [{ address, bytes, size: bytes.length }] };
}

function entryWarnings(name: string, segments: readonly Segment[], entry: number): string[] {
  if (covers(segments, entry)) return [];
  return [`${name} starts at ${hex32(entry)}, where it loads nothing; check its entry point and load addresses`];
}

/** Code in the wrong byte order only crashes somewhere, which says nothing of the cause. */
function endianWarnings(name: string, segments: readonly Segment[], chosen: Endian | undefined): string[] {
  const apparent = apparentEndian(segments);
  if (apparent === undefined || apparent === (chosen ?? 'big')) return [];
  return [`${name} looks like ${apparent}-endian code; if it is, give --endian ${apparent}`];
}
