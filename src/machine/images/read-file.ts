import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { UserError } from '../user-error.js';

const MAX_MEGABYTES: number = 256;
export const MAX_IMAGE_BYTES: number = MAX_MEGABYTES * 1024 * 1024;
const FIRST_READ_BYTES: number = 64 * 1024;

/** Reads to the end rather than to the stated size, so that a pipe works, but never beyond the limit. */
export function readImageFile(path: string): Uint8Array {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return readToEnd(path, fd);
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code;
    throw code === undefined ? error : new UserError(explain(path, code));
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function readToEnd(path: string, fd: number): Uint8Array {
  const { size } = fstatSync(fd);
  if (size > MAX_IMAGE_BYTES) throw tooLarge(path);
  // The spare byte lets the read that finds the end happen without growing the buffer.
  let buffer = new Uint8Array((size || FIRST_READ_BYTES) + 1);
  let used = 0;
  for (;;) {
    const count = readSync(fd, buffer, used, buffer.length - used, null);
    if (count === 0) return buffer.subarray(0, used);
    used += count;
    if (used > MAX_IMAGE_BYTES) throw tooLarge(path);
    if (used === buffer.length) {
      const larger = new Uint8Array(Math.min(used * 2, MAX_IMAGE_BYTES + 1));
      larger.set(buffer);
      buffer = larger;
    }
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
