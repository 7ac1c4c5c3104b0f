import { UserError } from '../../common/user-error.js';
import type { Segment } from '../image.js';

/** What a file of S-records or Intel HEX says. */
export interface RecordContents {
  readonly segments: Segment[];
  readonly start: number | undefined;
}

/** How many lines to parse before other clients of a server get a turn. */
export const LINES_PER_STEP: number = 256;

/** The framing that tells the two text formats apart. */
export interface RecordSyntax {
  /** "an S-record", for messages. */
  readonly noun: string;
  /** Matches the characters before the hex bytes. */
  readonly prefix: RegExp;
  /** The bytes of a record that its leading count leaves out. */
  readonly uncounted: number;
  /** What all the bytes add up to, modulo 256. */
  readonly sum: number;
}

export interface HexRecord {
  readonly line: number;
  readonly prefix: string;
  /** Without the count and the checksum. */
  readonly bytes: Uint8Array;
}

/** The error for a line that was cut, edited or corrupted on its way here. */
export function damagedLine(name: string, line: number, problem: string): UserError {
  return new UserError(`${name}, line ${line}: ${problem}; copy or generate the file again`);
}

/** Other loaders stop at the end record, and so silently lose the second of two concatenated files. */
export function recordAfterEnd(name: string, line: number): UserError {
  return new UserError(
    `${name}, line ${line}: a record follows the end record; when joining files, keep only the last end record`,
  );
}

/** The file's records, each with its length and checksum verified. */
export function* readRecords(name: string, text: string, syntax: RecordSyntax): Generator<HexRecord> {
  for (const [line, content] of nonBlankLines(withoutPadding(text))) {
    const prefix = syntax.prefix.exec(content)?.[0];
    if (prefix === undefined) {
      throw new UserError(`${name}, line ${line}: ${quote(content)} is not ${syntax.noun}; remove the line`);
    }
    const digits = content.slice(prefix.length);
    const stray = /[^0-9a-f]/i.exec(digits);
    if (stray !== null) throw damagedLine(name, line, `${quote(stray[0])} is not a hex digit`);

    const bytes = Buffer.from(digits, 'hex');
    const expected = 2 * ((bytes[0] ?? 0) + syntax.uncounted);
    if (digits.length !== expected) {
      const problem = digits.length < expected ? 'cut short' : 'too long';
      throw damagedLine(name, line, `the record is ${problem} (${digits.length} hex digits, not ${expected})`);
    }
    let sum = 0;
    for (let i = 0; i < bytes.length - 1; i++) sum += bytes[i];
    const checksum = (syntax.sum - sum) & 0xff;
    const stated = bytes[bytes.length - 1];
    if (stated !== checksum) {
      throw damagedLine(name, line, `bad checksum (the line says ${hex8(stated)}, its bytes give ${hex8(checksum)})`);
    }
    yield { line, prefix, bytes: bytes.subarray(1, -1) };
  }
}

/** Both formats write numbers most significant byte first, whatever the target's byte order. */
export function bigEndianNumber(bytes: Uint8Array, length: number): number {
  let value = 0;
  for (let i = 0; i < length; i++) value = value * 256 + bytes[i];
  return value;
}

/** DOS ends a file with Ctrl-Z, and XMODEM fills the last block with it or with zeros. */
function withoutPadding(text: string): string {
  let end = text.length;
  while (end > 0 && '\x1a\0\r\n\t '.includes(text[end - 1])) end--;
  return text.slice(0, end);
}

function* nonBlankLines(text: string): Generator<[line: number, content: string]> {
  const lineEnd = /\r\n?|\n/g;
  for (let line = 1, start = 0; start < text.length; line++) {
    const match = lineEnd.exec(text);
    const content = text.slice(start, match?.index).trim();
    if (content !== '') yield [line, content];
    start = match === null ? text.length : lineEnd.lastIndex;
  }
}

/** Short and printable, since the text may be anything. */
function quote(text: string): string {
  const shown = text
    .slice(0, 24)
    .replace(/[^ -~]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `"${shown}${text.length > 24 ? '...' : ''}"`;
}

function hex8(value: number): string {
  return value.toString(16).toUpperCase().padStart(2, '0');
}
