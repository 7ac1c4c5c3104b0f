// Puts a ROM dump into the order in which the CPU saw it.

import { decodeText } from '../common/decode-text.js';
import { BYTES_PER_STEP, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { SWAP_MASKS } from './byte-order.js';
import { detectFormat } from './detect.js';
import { type DumpOptions, type Image, isLinked } from './image.js';
import { MAX_IMAGE_BYTES } from './read-file.js';
import { parseIhex } from './records/ihex.js';
import { parseSrec } from './records/srec.js';

const BUS_BYTES: number = 4;
const ERASED: number = 0xff;

export interface ChipFile {
  readonly name: string;
  readonly file: Uint8Array;
}

export interface Dump {
  readonly bytes: Uint8Array;
  /** Where it goes, if its records say. */
  readonly address?: number;
}

/** Takes `chipWidth` bits from each chip in turn, and then undoes the swap. */
export function* assembleDump(chips: readonly ChipFile[], { swap, chipWidth }: DumpOptions): Steps<Dump> {
  const width = chipWidth ? chipWidth / 8 : Math.max(1, Math.floor(BUS_BYTES / chips.length));
  if (BUS_BYTES % (width * chips.length) !== 0) {
    throw new UserError(
      `${chips.length} chips of ${8 * width} bits make neither a 16-bit nor a 32-bit bus; check --interleave and --chip-width`,
    );
  }
  const parts: Dump[] = [];
  for (const chip of chips) parts.push(yield* contentsOf(chip));
  const { length } = parts[0].bytes;
  const odd = parts.findIndex(({ bytes }) => bytes.length !== length);
  if (odd >= 0) {
    throw new UserError(
      `${chips[0].name} holds ${length} bytes but ${chips[odd].name} holds ${parts[odd].bytes.length}; give whole dumps of chips of one size`,
    );
  }
  const total = length * chips.length;
  if (total > MAX_IMAGE_BYTES) throw tooLarge(chips[0].name);
  if (total % BUS_BYTES !== 0) {
    throw new UserError(`${chips[0].name} ends in the middle of a 32-bit word; dump or copy it again`);
  }

  const bytes = new Uint8Array(total);
  const mask = swap ? SWAP_MASKS[swap] : 0;
  for (const [n, { bytes: part }] of parts.entries()) {
    for (let at = 0; at < length; at++) {
      const lane = at % width;
      bytes[((at - lane) * chips.length + n * width + lane) ^ mask] = part[at];
      if (at % BYTES_PER_STEP === 0) yield 'busy';
    }
  }
  return { bytes, address: parts[0].address };
}

export function isLinkedFile(file: Uint8Array): boolean {
  return isLinked({ format: formatOf({ name: '', file }) });
}

/** One chip's share of the code can look like anything, even text. */
function formatOf({ name, file }: ChipFile): Image['format'] {
  try {
    return detectFormat(name, file);
  } catch {
    return 'binary';
  }
}

function* contentsOf(chip: ChipFile): Steps<Dump> {
  const { name, file } = chip;
  const format = formatOf(chip);
  if (format === 'binary') return { bytes: file };
  if (isLinked({ format })) {
    throw new UserError(`${name} is a linked program; leave out --swap and --interleave, which are for ROM dumps`);
  }
  const { segments } = yield* (format === 'srec' ? parseSrec : parseIhex)(name, decodeText(file));
  const start = segments.at(0)?.address ?? 0;
  const end = segments.reduce((_, { address, size }) => address + size, 0);
  if (end - start > MAX_IMAGE_BYTES) throw tooLarge(name);
  const bytes = new Uint8Array(end - start).fill(ERASED);
  for (const segment of segments) bytes.set(segment.bytes, segment.address - start);
  return { bytes, address: start || undefined };
}

function tooLarge(name: string): UserError {
  return new UserError(`${name} makes a dump of more than ${MAX_IMAGE_BYTES >> 20} MB; give only the ROM's contents`);
}
