import { decodeText } from '../common/decode-text.js';
import { UserError } from '../common/user-error.js';
import { isEcoff } from './ecoff/ecoff-file.js';
import { isElf } from './elf/elf-file.js';
import type { Image } from './image.js';

const HEAD_BYTES: number = 4096;
const UNPACK: string = 'unpack it and give the firmware inside';
const CROSS_COMPILE: string = 'use a MIPS cross compiler, such as mips-linux-gnu-gcc -march=r3900';

/** Files given by mistake, by their first bytes read as Latin-1. */
const FOREIGN: readonly (readonly [matches: (head: string) => boolean, problem: string])[] = [
  [(head) => head.startsWith('\x1f\x8b\x08'), 'is compressed with gzip; run gunzip on it first'],
  [(head) => head.startsWith('\xfd7zXZ\0'), 'is compressed with xz; run unxz on it first'],
  [(head) => head.startsWith('\x28\xb5\x2f\xfd'), 'is compressed with zstd; run unzstd on it first'],
  [(head) => /^BZh\d1AY&SY/.test(head), 'is compressed with bzip2; run bunzip2 on it first'],
  [(head) => head.startsWith('PK\x03\x04'), `is a zip archive; ${UNPACK}`],
  [(head) => head.startsWith('7z\xbc\xaf\x27\x1c'), `is a 7z archive; ${UNPACK}`],
  [(head) => head.startsWith('ustar', 257), `is a tar archive; ${UNPACK}`],
  [(head) => /^!<(arch|thin)>\n/.test(head), 'is an archive of object files; link it into a program and give that'],
  [(head) => head.startsWith('MZ') && head.includes('PE\0\0'), `is a Windows program; ${CROSS_COMPILE}`],
  [(head) => /^([\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe)/.test(head), `is a macOS program; ${CROSS_COMPILE}`],
  [(head) => head.startsWith('\x27\x05\x19\x56'), 'is a U-Boot image; give the ELF file that it was made from'],
];

/** Goes by contents, never by name. Raw binary is what is left, so files that are plainly not firmware are refused. */
export function detectFormat(name: string, file: Uint8Array): Image['format'] {
  if (file.length === 0) throw new UserError(`${name} is empty; build or copy it again`);
  if (isElf(file)) return 'elf';
  if (isEcoff(file)) return 'ecoff';
  const head = file.subarray(0, HEAD_BYTES);
  const latin1 = Buffer.from(head).toString('latin1');
  const foreign = FOREIGN.find(([matches]) => matches(latin1));
  if (foreign !== undefined) throw new UserError(`${name} ${foreign[1]}`);

  // Blanks fill the head of a binary only by chance, but may precede any amount of text.
  const text = decodeText(head).trimStart() || decodeText(file).trimStart().slice(0, HEAD_BYTES);
  if (text === '') throw new UserError(`${name} holds only blank lines; build or copy it again`);
  if (/^S\d[0-9a-f]{6}/i.test(text)) return 'srec';
  if (/^:[0-9a-f]{8}/i.test(text)) return 'ihex';
  if (!isPlainText(text)) return 'binary';
  // Records after a bad first line: their parser will name it.
  if (/^[ \t]*S\d[0-9a-f]{8}/im.test(text)) return 'srec';
  if (/^[ \t]*:[0-9a-f]{10}/im.test(text)) return 'ihex';
  throw new UserError(`${name} ${textProblem(name, text)}`);
}

/** Machine code is full of zeros and other control characters; text has none, and is largely ASCII in any encoding. */
function isPlainText(text: string): boolean {
  let ascii = 0;
  for (const char of text) {
    if (char < ' ' && !'\t\n\v\f\r\x1a'.includes(char)) return false;
    if (char <= '~') ascii++;
  }
  return ascii > text.length / 2;
}

function textProblem(name: string, text: string): string {
  if (text.startsWith('version https://git-lfs')) return 'is a Git LFS pointer; fetch the file with "git lfs pull"';
  if (/\.(c|cc|cpp|h|s|asm)$/i.test(name) || /^[ \t]*(#include|\.globl|\.set|int main)\b/m.test(text)) {
    return 'is source code; compile and link it, and give the ELF file. `tx39 init DIR` writes a project that does so';
  }
  return 'is text, but neither S-records nor Intel HEX; give one of those, a linked ELF file or a raw binary';
}
