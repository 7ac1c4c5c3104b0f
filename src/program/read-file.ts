import { closeSync, constants, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { atOnce, BYTES_PER_STEP, piecesOf, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';

const MAX_MEGABYTES: number = 256;
export const MAX_IMAGE_BYTES: number = MAX_MEGABYTES * 1024 * 1024;
const FIRST_READ_BYTES: number = 64 * 1024;

/** Reads to the end rather than to the stated size, so that a pipe works, but never beyond the limit. */
export function readImageFile(path: string): Uint8Array {
  return atOnce(withFile(path, constants.O_RDONLY, (fd) => readToEnd(path, fd)));
}

/** For a server, which must never wait on a pipe or a device. Returns `known` itself if the file still holds that. */
export function readRegularFile(path: string, known?: Uint8Array): Steps<Uint8Array> {
  if (isSpecialFile(path)) throw new UserError(`${path} is a pipe or a device; give a regular file`);
  return withFile(path, constants.O_RDONLY | constants.O_NONBLOCK, function* (fd) {
    return known && (yield* holds(fd, known)) ? known : yield* readToEnd(path, fd);
  });
}

export function isSpecialFile(path: string): boolean {
  try {
    const stats = statSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    // Opening it will say what is wrong.
    return false;
  }
}

function* withFile(path: string, flags: number, read: (fd: number) => Steps<Uint8Array>): Steps<Uint8Array> {
  let fd: number | undefined;
  try {
    fd = openSync(path, flags);
    return yield* read(fd);
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code;
    throw code === undefined ? error : new UserError(explain(path, code));
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function* holds(fd: number, bytes: Uint8Array): Steps<boolean> {
  if (fstatSync(fd).size !== bytes.length) return false;
  const buffer = Buffer.allocUnsafe(Math.min(bytes.length, BYTES_PER_STEP));
  for (const [at, piece] of piecesOf(bytes)) {
    if (!buffer.subarray(0, readSync(fd, buffer, 0, piece.length, at)).equals(piece)) return false;
    yield 'busy';
  }
  return true;
}

function* readToEnd(path: string, fd: number): Steps<Uint8Array> {
  const { size } = fstatSync(fd);
  if (size > MAX_IMAGE_BYTES) throw tooLarge(path);
  // The spare byte lets the read that finds the end happen without growing the buffer.
  let buffer = new Uint8Array((size || FIRST_READ_BYTES) + 1);
  let used = 0;
  for (;;) {
    const count = readSync(fd, buffer, used, Math.min(buffer.length - used, BYTES_PER_STEP), null);
    if (count === 0) return buffer.subarray(0, used);
    used += count;
    if (used > MAX_IMAGE_BYTES) throw tooLarge(path);
    if (used === buffer.length) {
      const larger = new Uint8Array(Math.min(used * 2, MAX_IMAGE_BYTES + 1));
      larger.set(buffer);
      buffer = larger;
    }
    yield 'busy';
  }
}

function tooLarge(path: string): UserError {
  return new UserError(
    `${path} is larger than the limit of ${MAX_MEGABYTES} MB; give an ELF file, stripped if need be (a raw binary also holds the gaps between sections)`,
  );
}

function explain(path: string, code: string): string {
  switch (code) {
    case 'ENOENT':
    case 'ENOTDIR':
      return path === '' ? 'the image path is empty; give a firmware file' : `${path} does not exist; check the path`;
    case 'EISDIR':
      return `${path} is a folder; give the firmware file itself`;
    case 'EACCES':
    case 'EPERM':
      return `${path} may not be read; check its permissions`;
    default:
      return `${path} cannot be read (${code}); give a regular file or a pipe`;
  }
}
