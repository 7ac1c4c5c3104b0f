import { closeSync, openSync, readSync } from 'node:fs';
import { decodeText } from '../common/decode-text.js';
import { UserError } from '../common/user-error.js';

/** What fits in an HTTP header. */
const TOKEN: RegExp = /^[\x21-\x7e]{1,1024}$/;
const MOST_FILE_BYTES: number = 8192;

function readStart(path: string): string {
  const bytes = Buffer.alloc(MOST_FILE_BYTES);
  try {
    const fd = openSync(path, 'r');
    const length = readSync(fd, bytes);
    closeSync(fd);
    return decodeText(bytes.subarray(0, length));
  } catch (error) {
    // The name may be the token itself, given by mistake.
    throw new UserError(`Cannot read the --token-file (${(error as NodeJS.ErrnoException).code}). Check its path.`);
  }
}

/** From the file, or else from TX39_TOKEN. No flag takes the token itself, which other users could see with `ps`. */
export function tokenOf(file: string | undefined): string | undefined {
  const token = (file === undefined ? process.env.TX39_TOKEN || undefined : readStart(file))?.trim();
  if (token === undefined || TOKEN.test(token)) return token;
  throw new UserError(
    `${file === undefined ? 'TX39_TOKEN' : 'The --token-file'} must hold one word of up to 1024 ASCII characters. ` +
      'Make one with `openssl rand -hex 32`.',
  );
}
