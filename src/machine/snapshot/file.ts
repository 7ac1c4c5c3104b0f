import { createHash, randomUUID } from 'node:crypto';
import { open, readFile, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { MAX_MEMORY_BYTES } from '../board/resolve.js';
import { MAX_IMAGE_BYTES } from '../images/read-file.js';
import { UserError } from '../user-error.js';
import { readManifest, writeManifest } from './manifest.js';
import type { Snapshot } from './snapshot.js';

/** docs/history.md describes the format. */
const MAGIC: string = 'TX39SNAP';
const VERSION: number = 1;
const enum Offset {
  Version = 8,
  Checksum = 12,
  Body = 44,
}

const MAX_MANIFEST_BYTES: number = 64 << 20;
const MAX_BYTES: number = MAX_MEMORY_BYTES + MAX_IMAGE_BYTES + MAX_MANIFEST_BYTES;

function checksum(body: Uint8Array): Buffer {
  return createHash('sha256').update(body).digest();
}

function word(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export async function encodeSnapshot(snapshot: Snapshot): Promise<Buffer> {
  const manifest = Buffer.from(writeManifest(snapshot));
  if (manifest.length > MAX_MANIFEST_BYTES) throw new UserError("The devices' state is over 64 MB. Keep less in it.");
  const parts = [word(manifest.length), manifest, snapshot.memory, snapshot.image?.file ?? new Uint8Array()];
  const body = await promisify(gzip)(Buffer.concat(parts), { level: 3 });
  return Buffer.concat([Buffer.from(MAGIC), word(VERSION), checksum(body), body]);
}

export async function decodeSnapshot(name: string, file: Buffer): Promise<Snapshot> {
  const damaged = (how: string): UserError => new UserError(`${name} is damaged: ${how}. Copy or save it again.`);
  if (file.toString('latin1', 0, Offset.Version) !== MAGIC) {
    throw new UserError(`${name} is not a snapshot. Make one with \`monitor snapshot save NAME\`.`);
  }
  if (file.length < Offset.Body) throw damaged('it is cut short');
  const version = file.readUInt32BE(Offset.Version);
  if (version > VERSION) {
    throw new UserError(
      `${name} is a snapshot of version ${version}, and this release reads up to ${VERSION}. Upgrade tx39-gdbserver.`,
    );
  }
  const body = file.subarray(Offset.Body);
  if (version === 0 || !checksum(body).equals(file.subarray(Offset.Checksum, Offset.Body))) {
    throw damaged('its checksum is wrong');
  }
  try {
    const contents = await promisify(gunzip)(body, { maxOutputLength: MAX_BYTES });
    const end = 4 + Math.min(contents.readUInt32BE(0), MAX_MANIFEST_BYTES);
    return readManifest(name, contents.toString('utf8', 4, end), contents.subarray(end));
  } catch {
    throw damaged('it does not describe a machine');
  }
}

/** `name` is what messages call the file. */
export async function readSnapshot(path: string, name: string = path): Promise<Snapshot> {
  let file: Buffer | undefined;
  try {
    const stats = await stat(path);
    if (stats.isFile() && stats.size <= MAX_BYTES) file = await readFile(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === 'ENOENT' ? `There is no snapshot ${name}` : `Cannot read ${name} (${code})`;
    throw new UserError(`${problem}. Check the name, or make one with \`monitor snapshot save NAME\`.`);
  }
  return decodeSnapshot(name, file ?? Buffer.alloc(0));
}

/** The file appears whole or not at all, so a failure leaves an older one of that name as it was. */
export async function writeSnapshot(path: string, snapshot: Snapshot, name: string = path): Promise<void> {
  const bytes = await encodeSnapshot(snapshot);
  const draft = join(dirname(path), `.${randomUUID()}.tmp`);
  try {
    const handle = await open(draft, 'wx');
    try {
      await handle.writeFile(bytes);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(`Cannot write ${name} (${code}). Check that its folder exists, is writable and has room.`);
  }
}
