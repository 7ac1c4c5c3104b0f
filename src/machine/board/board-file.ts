import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import * as jsonc from 'jsonc-parser';
import { decodeText } from '../../common/decode-text.js';
import { decimalWarning } from '../../common/quantities.js';
import { UserError } from '../../common/user-error.js';
import type { Board } from './board.js';
import { readContents } from './contents.js';
import { BoardMistake, type Path } from './mistake.js';
import { resolveBoard } from './resolve.js';
import { BOARD, BOARD_VERSION, type BoardFile, DEVICE, MEMORY, SECTOR_RUN } from './schema.js';

const MAX_FILE_BYTES: number = 1 << 20;
const MAX_EXTENSIONS: number = 16;
const MAX_NESTING: number = 16;
/** The keys whose values are words of ours, which read the same in any letter case. */
const KEYWORDS: readonly string[] = ['type', 'endian', 'space', 'watchdog'];
/** What decoding leaves for bytes that are not UTF-8. */
const REPLACEMENT: string = '\ufffd';
const ENCODING_ADVICE: string =
  'This line has text in a legacy code page, such as Shift-JIS or Windows-1252. Save the file as UTF-8.';

const SYNTAX_ADVICE: Readonly<Record<string, string>> = {
  CommaExpected: 'a comma is missing before this',
  ColonExpected: 'a colon is missing before this',
  CloseBraceExpected: 'a } is missing',
  CloseBracketExpected: 'a ] is missing',
  InvalidEscapeCharacter: 'a backslash in text must be doubled, or use /',
  UnexpectedEndOfString: 'a closing quote is missing',
};

/**
 * Reads a board file. A mistake in it is a UserError that gives the line, the key and the remedy. `extenders` are the
 * files that have led to this one.
 */
export function readBoardFile(path: string, builtIn: readonly Board[], extenders: readonly string[] = []): Board {
  const bytes = readBytes(path, builtIn);
  const text = decodeText(bytes);
  const isMisread = (part: string | undefined): boolean => !!part?.includes(REPLACEMENT) && !isUtf8(bytes);
  const refuse = (offset: number, message: string): UserError => {
    const lines = text.slice(0, offset).split(/\r\n?|\n/);
    const before = lines.at(-1) ?? '';
    // In Shift-JIS, the second byte of a character can be a backslash, so the mistake that we see may be none.
    const advice = isMisread(before + text.slice(offset).split(/[\r\n]/, 1)[0]) ? ` ${ENCODING_ADVICE}` : '';
    return new UserError(`${path}:${lines.length}:${before.length + 1}: ${message}${advice}`);
  };
  const tree = parseTree(text, refuse);
  try {
    const file = checkShape(plainValue(tree, []));
    checkFileNames(file, isMisread);
    const folder = dirname(path);
    const base =
      file.extends === undefined ? undefined : readBase(file.extends, folder, builtIn, [...extenders, resolve(path)]);
    const board = resolveBoard(file, basename(path).replace(/\.jsonc?$/i, ''), base);
    const devices = board.devices.map((device) => ({
      ...device,
      to: device.to?.replace(/^file:(.+)/, (_all, name: string) => `file:${resolve(folder, name)}`),
    }));
    const warnings = [...(base?.warnings ?? []), ...addressWarnings(path, file)];
    return { ...board, devices, ...(warnings.length > 0 && { warnings }), ...readContents(file, board, folder, base) };
  } catch (error) {
    if (!(error instanceof BoardMistake)) throw error;
    const place = error.path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`)).join('');
    const node =
      jsonc.findNodeAtLocation(tree, [...error.path]) ?? jsonc.findNodeAtLocation(tree, error.path.slice(0, -1));
    throw refuse(node?.offset ?? 0, `${JSON.stringify(place.slice(1) || 'the board').slice(1, -1)}: ${error.message}`);
  }
}

/** JSON's numbers are decimal, and one such as 10000000 may well have been copied from a map in hexadecimal. */
function addressWarnings(path: string, { memory = [], devices = [] }: BoardFile): string[] {
  return [
    ...memory.flatMap(({ address, mirrors = [] }) => [address, ...mirrors]),
    ...devices.map(({ address }) => address),
  ]
    .flatMap((address) => decimalWarning(address) ?? [])
    .map((warning) => `${path}: the address ${warning}`);
}

function readBase(name: string, folder: string, builtIn: readonly Board[], extenders: readonly string[]): Board {
  const known = builtIn.find((board) => board.name === name.toLowerCase());
  if (known) return known;
  const path = resolve(folder, name);
  if (extenders.includes(path)) throw new BoardMistake(['extends'], `${name} would extend itself. Name another board.`);
  if (extenders.length > MAX_EXTENSIONS)
    throw new BoardMistake(['extends'], `over ${MAX_EXTENSIONS} files extend one another. Join some of them.`);
  if (!existsSync(path)) {
    const names = builtIn.map((board) => board.name).join(', ');
    throw new BoardMistake(
      ['extends'],
      `there is no board "${name}". Give a file relative to this one, or one of ${names}.`,
    );
  }
  return readBoardFile(path, builtIn, extenders);
}

/** A comment or a description can do without its accents, but a file's name would become another's. */
function checkFileNames(
  { memory = [], devices = [] }: BoardFile,
  isMisread: (text: string | undefined) => boolean,
): void {
  const problem = "this file's name cannot be read.";
  for (const [n, { contents }] of memory.entries()) {
    if (isMisread(contents)) throw new BoardMistake(['memory', n, 'contents'], problem);
  }
  for (const [n, { to }] of devices.entries()) {
    if (isMisread(to)) throw new BoardMistake(['devices', n, 'to'], problem);
  }
}

function readBytes(path: string, builtIn: readonly Board[]): Buffer {
  const remedy = `Give --board a board file, or one of ${builtIn.map(({ name }) => name).join(', ')}.`;
  try {
    const stats = statSync(path);
    if (stats.size <= MAX_FILE_BYTES && !stats.isCharacterDevice()) return readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(
      `${code === 'ENOENT' ? `There is no board "${path}"` : `Cannot read ${path} (${code})`}. ${remedy}`,
    );
  }
  throw new UserError(`${path} is over 1 MB, too large for a board file. ${remedy}`);
}

function parseTree(text: string, refuse: (offset: number, message: string) => UserError): jsonc.Node {
  // The parser recurses.
  const scanner = jsonc.createScanner(text, true);
  for (let depth = 0; scanner.getPosition() < text.length; ) {
    scanner.scan();
    const mark = text[scanner.getTokenOffset()];
    depth = Math.max(0, depth + Number(mark === '[' || mark === '{') - Number(mark === ']' || mark === '}'));
    if (depth > MAX_NESTING)
      throw refuse(scanner.getTokenOffset(), 'brackets nest too deeply here. Check that each is closed.');
  }
  const errors: jsonc.ParseError[] = [];
  const tree = jsonc.parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors.length > 0) {
    const { error, offset } = errors[0];
    const advice = /^0?x[0-9a-f]/i.test(text.slice(offset, offset + 3))
      ? 'JSON has no hexadecimal numbers; put this one in quotes, like "0x1FC00000"'
      : SYNTAX_ADVICE[jsonc.printParseErrorCode(error)];
    throw refuse(offset, `${advice ?? 'this is not JSON; keys and text such as "4MB" go in straight double quotes'}.`);
  }
  if (!tree) throw refuse(0, 'the file is empty. Start from a copy of boards/default.json.');
  return tree;
}

function plainValue({ type, value, children = [] }: jsonc.Node, path: Path): unknown {
  if (type === 'array') return children.map((child, n) => plainValue(child, [...path, n]));
  if (type !== 'object') return KEYWORDS.includes(String(path.at(-1))) ? String(value).toLowerCase() : value;
  const entries = new Map<string, unknown>();
  for (const [{ value: key }, child] of children.map((property) => property.children as jsonc.Node[])) {
    if (entries.has(key)) throw new BoardMistake([...path, key], 'this key is given twice. Keep one.');
    if (key === '__proto__') throw new BoardMistake([...path, key], 'unknown key. Remove it.');
    entries.set(key, plainValue(child, [...path, key]));
  }
  return Object.fromEntries(entries);
}

/** Those that the object at this place can have. */
function keysAt(path: Path): string[] {
  if (path.length === 0) return Object.keys(BOARD.shape);
  if (path[0] === 'memory') return Object.keys((path.length > 2 ? SECTOR_RUN : MEMORY).shape);
  return path.length > 2 ? ['source'] : Object.keys(DEVICE.shape);
}

function checkShape(value: unknown): BoardFile {
  const version = (value as { version?: unknown } | null)?.version;
  if (typeof version === 'number' && version > BOARD_VERSION) {
    throw new BoardMistake(
      ['version'],
      `this release reads boards up to version ${BOARD_VERSION}. Upgrade tx39-gdbserver.`,
    );
  }
  const result = BOARD.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  // A misspelt key also makes the right one missing, and the spelling is the better clue.
  const issue = result.error.issues.find(({ code }) => code === 'unrecognized_keys') ?? result.error.issues[0];
  const path = issue.path as Path;
  if (issue.code === 'unrecognized_keys') {
    const known = keysAt(path);
    const letters = (key: string): string => key.toLowerCase().replace(/[^a-z]/g, '');
    const meant = known.find((key) => letters(key) === letters(issue.keys[0]));
    const remedy = meant ? `Spell it "${meant}".` : `Remove it, or use one of: ${known.join(', ')}.`;
    throw new BoardMistake([...path, issue.keys[0]], `unknown key. ${remedy}`);
  }
  const given = issue.input === undefined ? 'it is missing' : `${JSON.stringify(issue.input).slice(0, 60)} will not do`;
  throw new BoardMistake(path, `${given}. Give ${issue.message}.`);
}
