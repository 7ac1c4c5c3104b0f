import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { decodeText } from '../common/decode-text.js';
import { UserError } from '../common/user-error.js';

// Finding and reading the files of a GDB script.

const MAX_SCRIPT_MEGABYTES: number = 4;

export interface Line {
  /** In the user's file. */
  readonly number: number;
  readonly text: string;
}

export function readScriptBytes(path: string): Buffer {
  try {
    if (statSync(path).size <= MAX_SCRIPT_MEGABYTES << 20) return readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read ${path} (${(error as NodeJS.ErrnoException).code}). Check its permissions.`);
  }
  throw new UserError(`${path} is over the limit of ${MAX_SCRIPT_MEGABYTES} MB for a script. Split it.`);
}

export function readScript(path: string): string {
  return decodeText(readScriptBytes(path));
}

/** Whether GDB can read the file as it is. */
export function isPlainText(path: string): boolean {
  const bytes = readScriptBytes(path);
  return !bytes.includes('\r') && bytes.equals(Buffer.from(decodeText(bytes)));
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The file of this name in the first of the folders that has one. */
export function findScript(name: string, folders: readonly string[]): string | undefined {
  return folders.map((folder) => resolve(folder, name.replace(/^~(?=\/)/, homedir()))).find(isFile);
}

/** The lines, with each that ends in a backslash joined to the next. */
export function linesOf(source: string): Line[] {
  const lines: Line[] = [];
  let pending: Line | undefined;
  for (const [index, text] of source.split(/\r\n?|\n/).entries()) {
    const line = { number: pending?.number ?? index + 1, text: (pending?.text.slice(0, -1) ?? '') + text };
    pending = text.endsWith('\\') ? line : undefined;
    if (!pending) lines.push(line);
  }
  return pending ? [...lines, pending] : lines;
}

export function isCommand({ text }: Line): boolean {
  return /^\s*[^\s#]/.test(text);
}
