import { constants, type FileHandle, open, stat } from 'node:fs/promises';
import { Page } from '../../chip/memory.js';
import { replaceFile } from '../../common/replace-file.js';
import { BYTES_PER_STEP } from '../../common/steps.js';
import { UserError } from '../../common/user-error.js';
import { MAX_IMAGE_BYTES } from '../../program/read-file.js';
import { MAX_MEMORY_BYTES } from '../board/resolve.js';
import { type ByteSource, decode, encode, MAX_MANIFEST_BYTES, Offset } from './format.js';
import type { PageSink, Snapshot, SnapshotHead } from './snapshot.js';

const MAX_BYTES: number = MAX_MEMORY_BYTES + MAX_IMAGE_BYTES + MAX_MANIFEST_BYTES;

function bufferSource(bytes: Uint8Array): ByteSource {
  return async function* (start) {
    yield bytes.subarray(start);
  };
}

function fileSource(handle: FileHandle, signal: AbortSignal | undefined): ByteSource {
  return async function* (start) {
    for (let at = start; ; ) {
      signal?.throwIfAborted();
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(BYTES_PER_STEP), 0, BYTES_PER_STEP, at);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
      at += bytesRead;
    }
  };
}

function collector({ pages }: SnapshotHead): PageSink & { readonly memory: Uint8Array } {
  const memory = new Uint8Array(pages.reduce((sum, { length }) => sum + length * Page.Size, 0));
  return { memory, write: (offset, bytes) => memory.set(bytes, offset) };
}

export async function encodeSnapshot({ memory, ...head }: Snapshot): Promise<Buffer> {
  const body: Buffer[] = [];
  const header = await encode(head, [memory], (piece) => body.push(piece));
  return Buffer.concat([header, ...body]);
}

export async function decodeSnapshot(name: string, file: Buffer): Promise<Snapshot> {
  const { head, sink } = await decode(name, bufferSource(file), collector);
  return { ...head, memory: sink.memory };
}

/** `name` is what messages call the file. */
export async function readSnapshot(path: string, name: string = path): Promise<Snapshot> {
  const { head, sink } = await streamSnapshot(path, name, collector);
  return { ...head, memory: sink.memory };
}

/** Reads a snapshot without holding its pages, which go to the sink that `openSink` makes. */
export async function streamSnapshot<Sink extends PageSink>(
  path: string,
  name: string,
  openSink: (head: SnapshotHead) => Sink,
  signal?: AbortSignal,
): Promise<{ head: SnapshotHead; sink: Sink }> {
  let handle: FileHandle | undefined;
  try {
    const stats = await stat(path);
    if (stats.isFile() && stats.size <= MAX_BYTES) handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return await decode(name, handle ? fileSource(handle, signal) : bufferSource(new Uint8Array()), openSink);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const problem = code === 'ENOENT' ? `There is no snapshot ${name}` : `Cannot read ${name} (${code})`;
    throw new UserError(`${problem}. Check the name, or make one with \`monitor snapshot save NAME\`.`);
  } finally {
    await handle?.close();
  }
}

export function writeSnapshot(path: string, { memory, ...head }: Snapshot): Promise<void> {
  return writeSnapshotFrom(path, path, head, [memory]);
}

export async function writeSnapshotFrom(
  path: string,
  name: string,
  head: SnapshotHead,
  memory: Iterable<Uint8Array>,
): Promise<void> {
  try {
    await replaceFile(path, async (draft) => {
      await draft.writeFile(Buffer.alloc(Offset.Body));
      const header = await encode(head, memory, (piece) => draft.writeFile(piece));
      await draft.write(header, 0, header.length, 0);
    });
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new UserError(`Cannot write ${name} (${code}). Check that its folder exists, is writable and has room.`);
  }
}
