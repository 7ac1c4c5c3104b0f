// The bytes of a snapshot, which docs/history.md describes. They are streamed, since a board can have 1 GB.
import { createHash } from 'node:crypto';
import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { Page } from '../../chip/memory.js';
import { BYTES_PER_STEP, inSlices, piecesOf, type Steps } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import type { Endian, Image, ImageSet } from '../../program/image.js';
import { parseImageInSteps } from '../../program/parse-image.js';
import { MAX_IMAGE_BYTES } from '../../program/read-file.js';
import { parseSymbolFile } from '../../program/symbol-file.js';
import { ByteReader } from './byte-reader.js';
import { readManifest, type SavedFiles, writeManifest } from './manifest.js';
import type { PageSink, SnapshotHead } from './snapshot.js';

const MAGIC: string = 'TX39SNAP';
/** Version 2 only adds to version 1, so one reader takes both. The number tells an older release to upgrade. */
const VERSION: number = 2;
export const enum Offset {
  Version = 8,
  Checksum = 12,
  Body = 44,
}

export const MAX_MANIFEST_BYTES: number = 64 << 20;

/** Gives a snapshot's bytes from an offset on, as often as it is asked. */
export type ByteSource = (start: number) => AsyncIterable<Uint8Array>;

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

/** Passes the body to `write` piece by piece, and returns the header that goes before it. */
export async function encode(
  head: SnapshotHead,
  memory: Iterable<Uint8Array>,
  write: (piece: Buffer) => unknown,
): Promise<Buffer> {
  const manifest = Buffer.from(writeManifest(head));
  if (manifest.length > MAX_MANIFEST_BYTES) throw new UserError("The devices' state is over 64 MB. Keep less in it.");
  const files = [head.image ?? [], head.loads ?? [], head.symbolFiles ?? []].flat().map(({ file }) => file);
  if (files.reduce((sum, { length }) => sum + length, 0) > MAX_IMAGE_BYTES) {
    throw new UserError(
      `A snapshot holds at most ${MAX_IMAGE_BYTES >> 20} MB of images and symbol files. Strip some, or leave them out.`,
    );
  }
  function* contents(): Generator<Uint8Array> {
    yield* [word(manifest.length), manifest];
    yield* memory;
    for (const file of files) for (const [, piece] of piecesOf(file)) yield piece;
  }
  const hash = createHash('sha256');
  const gzip = createGzip({ level: 3, chunkSize: BYTES_PER_STEP });
  // A failure anywhere in a pipeline is thrown to whoever reads its end.
  for await (const piece of pipeline(Readable.from(contents()), gzip, () => {})) {
    hash.update(piece);
    await write(piece);
  }
  return Buffer.concat([Buffer.from(MAGIC), word(VERSION), hash.digest()]);
}

function damaged(name: string, how: string): UserError {
  return new UserError(`${name} is damaged: ${how}. Copy or save it again.`);
}

async function verify(name: string, source: ByteSource): Promise<void> {
  const header = Buffer.alloc(Offset.Body);
  const size = await new ByteReader(source(0)).fill(header);
  if (header.toString('latin1', 0, Offset.Version) !== MAGIC) {
    throw new UserError(`${name} is not a snapshot. Make one with \`monitor snapshot save NAME\`.`);
  }
  if (size < Offset.Body) throw damaged(name, 'it is cut short');
  const version = header.readUInt32BE(Offset.Version);
  if (version > VERSION) {
    throw new UserError(
      `${name} is a snapshot of version ${version}, and this release reads up to ${VERSION}. Upgrade tx39-gdbserver.`,
    );
  }
  const hash = createHash('sha256');
  for await (const piece of source(Offset.Body)) hash.update(piece);
  if (version === 0 || !hash.digest().equals(header.subarray(Offset.Checksum))) {
    throw damaged(name, 'its checksum is wrong');
  }
}

/** The files are last, and the image's has no stated length. The part of the buffer that it leaves untouched costs nothing. */
async function readImageBytes(reader: ByteReader): Promise<Uint8Array> {
  const buffer = new Uint8Array(MAX_IMAGE_BYTES + 1);
  const size = await reader.fill(buffer);
  if (size > MAX_IMAGE_BYTES) throw new RangeError('the image is too large');
  return size < 64 * BYTES_PER_STEP ? buffer.slice(0, size) : buffer.subarray(0, size);
}

function* parseFiles(
  { image, loads = [], symbolFiles = [] }: SavedFiles,
  bytes: Uint8Array,
  endian: Endian,
): Steps<ImageSet> {
  const imageSize = [...loads, ...symbolFiles].reduce((rest, { size }) => rest - size, bytes.length);
  if (imageSize < 0) throw new RangeError('the files are cut short');
  let at = 0;
  const take = (size: number): Uint8Array => {
    at += size;
    return bytes.subarray(at - size, at);
  };
  const main = image && (yield* parseImageInSteps(image.name, take(imageSize), { ...image, endian }));
  const loaded: Image[] = [];
  for (const load of loads) loaded.push(yield* parseImageInSteps(load.name, take(load.size), { ...load, endian }));
  const described = symbolFiles.map(({ name, size, fromBoard }) => ({
    ...parseSymbolFile(name, take(size)),
    fromBoard,
  }));
  return { image: main, loads: loaded, symbolFiles: described };
}

/** Hands the pages to the sink that `open` makes, once the checksum and the manifest have been checked. */
export async function decode<Sink extends PageSink>(
  name: string,
  source: ByteSource,
  open: (head: SnapshotHead) => Sink,
): Promise<{ head: SnapshotHead; sink: Sink }> {
  await verify(name, source);
  const malformed = (): never => {
    throw damaged(name, 'it does not describe a machine');
  };
  const contents = pipeline(source(Offset.Body), createGunzip({ chunkSize: BYTES_PER_STEP }), () => {});
  const reader = new ByteReader(contents);
  const readHead = async (): Promise<ReturnType<typeof readManifest>> => {
    const size = (await reader.fillWhole(Buffer.alloc(4))).readUInt32BE();
    return readManifest(name, (await reader.fillWhole(Buffer.alloc(Math.min(size, MAX_MANIFEST_BYTES)))).toString());
  };
  try {
    const { head, files } = await readHead().catch(malformed);
    const sink = open(head);
    const buffer = Buffer.alloc(BYTES_PER_STEP);
    const size = head.pages.reduce((sum, { length }) => sum + length * Page.Size, 0);
    for (let at = 0; at < size; at += buffer.length) {
      sink.write(at, await reader.fillWhole(buffer.subarray(0, size - at)).catch(malformed));
    }
    const images = await readImageBytes(reader)
      .then((bytes) => inSlices(parseFiles(files, bytes, head.endian)))
      .catch(malformed);
    return { head: { ...head, ...images }, sink };
  } finally {
    contents.destroy();
  }
}
