import { resolve } from 'node:path';
import type { Debugger } from '../../debug/debugger.js';
import { ERRNO } from '../../machine/semihosting/errno.js';
import { ElfFile } from '../../program/elf/elf-file.js';
import type { Image } from '../../program/image.js';
import { formatBinary, match, parseHexBytes, parseNumber } from '../fields.js';
import { PACKET_SIZE } from '../framing.js';
import { targetDescription } from '../target-description.js';
import type { Handlers } from './handler.js';
import { type ThreadContext, threadListXml } from './threads.js';
import { describeFrame } from './trace-results.js';

export interface FileContext extends ThreadContext {
  /** The document that the client is reading in pieces, which must all come from one version of it. */
  document: { readonly name: string; readonly bytes: Buffer } | undefined;
  readonly debugger: Pick<Debugger, 'image' | 'tracer'>;
}

/** Escapes can double the size of binary data. */
const MOST_BYTES: number = PACKET_SIZE / 2 - 16;
/** The image is the only file that a client can open, so it needs only one descriptor. */
const IMAGE_FD: number = 5;

/** A bare `target remote` fetches this, and so learns the symbols and the byte order. */
export function servedElf({ image }: Pick<Debugger, 'image'>): Image | undefined {
  const main = image?.parts?.[0] ?? image;
  if (main?.format !== 'elf') return undefined;
  // GDB would drop the user's own program for a ROM whose build ID differs.
  return main.fromBoard && new ElfFile(main.name, main.file).sectionNamed('.note.gnu.build-id') ? undefined : main;
}

/** On any host, GDB fetches only a path that starts with a slash, and looks for C:\app.elf on its own disk. */
export function nameForGdb(absolutePath: string): string {
  if (absolutePath.startsWith('/')) return absolutePath;
  return absolutePath.replaceAll('\\', '/').replace(/^(?!\/)/, '/');
}

const DOCUMENTS: ReadonlyMap<string, (context: FileContext, annex: string) => string | undefined> = new Map([
  [
    'features',
    ({ client: { dialect } }: FileContext, annex: string) =>
      annex === 'target.xml' ? targetDescription(dialect.description) : undefined,
  ],
  ['threads', threadListXml],
  ['traceframe-info', (context: FileContext) => describeFrame(context.debugger.tracer)],
  [
    'exec-file',
    (context: FileContext) => {
      const image = servedElf(context.debugger);
      return image && nameForGdb(resolve(image.name));
    },
  ],
]);

function failure(code: keyof typeof ERRNO): string {
  return `F-1,${ERRNO[code].toString(16)}`;
}

function withData(result: number, bytes: Uint8Array): string {
  return `F${result.toString(16)};${formatBinary(bytes)}`;
}

/** File-I/O's `struct stat`, for a read-only regular file. */
function statOf({ file }: Image): Buffer {
  const stat = Buffer.alloc(64);
  stat.writeUInt32BE(0o100444, 8);
  stat.writeUInt32BE(1, 12);
  stat.writeBigUInt64BE(BigInt(file.length), 28);
  return stat;
}

function hostFile(image: Image | undefined, operation: string, args: readonly string[]): string {
  if (operation === 'setfs') return 'F0';
  if (operation === 'open') {
    if (!image || nameForGdb(parseHexBytes(args[0]).toString()) !== nameForGdb(resolve(image.name)))
      return failure('ENOENT');
    return parseNumber(args[1] ?? '') === 0 ? `F${IMAGE_FD}` : failure('EACCES');
  }
  if (!['close', 'fstat', 'pread'].includes(operation)) return '';
  if (!image || parseNumber(args[0]) !== IMAGE_FD) return failure('EBADF');
  if (operation === 'close') return 'F0';
  if (operation === 'fstat') return withData(64, statOf(image));
  const offset = parseNumber(args[2] ?? '');
  const bytes = image.file.subarray(offset, offset + Math.min(parseNumber(args[1]), MOST_BYTES));
  return withData(bytes.length, bytes);
}

/** What a client reads as a document or a file. */
export const FILE_PACKETS: Handlers<FileContext> = {
  qXfer: (context, args) => {
    const [object, operation, rest] = match(args, /^([^:]+):([^:]+):(.*)$/s);
    const produce = DOCUMENTS.get(object);
    if (!produce || operation !== 'read') return '';
    const [annex, offset, length] = match(rest, /^([^:]*):(\w+),(\w+)$/);
    const name = `${object}:${annex}`;
    if (parseNumber(offset) === 0 || context.document?.name !== name) {
      const text = produce(context, annex);
      if (text === undefined) return 'E00';
      context.document = { name, bytes: Buffer.from(text) };
    }
    const unread = context.document.bytes.subarray(parseNumber(offset));
    const size = Math.min(parseNumber(length), MOST_BYTES);
    return `${unread.length > size ? 'm' : 'l'}${formatBinary(unread.subarray(0, size))}`;
  },
  vFile: (context, args) => {
    const [operation, rest] = match(args, /^(\w+):(.*)$/s);
    return hostFile(servedElf(context.debugger), operation, rest.split(','));
  },
};
