import { formatSize, parseSize } from '../common/quantities.js';
import type { Shard } from '../testing/discover.js';
import { LOG_LEVELS } from './log.js';
import type { Flag } from './parse.js';

export function toggle(describe: string): Flag<boolean> {
  return { describe, isSwitch: true, expected: 'true or false', parse: (text) => SWITCH_WORDS.get(text.toLowerCase()) };
}

const SWITCH_WORDS: ReadonlyMap<string, boolean> = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

export function text(expected: string, describe: string): Flag<string> {
  return { describe, expected, parse: (value) => value || undefined };
}

/** A flag that can be given many times. */
export function list(expected: string, describe: string): Flag<string[]> {
  return { describe, expected, isList: true, parse: (value) => (value ? [value] : undefined) };
}

/** The same, for values that can hold commas. */
export function verbatimList(expected: string, describe: string): Flag<string[]> {
  return { ...list(expected, describe), isVerbatim: true };
}

/** Decimal, 0x hexadecimal or like 1e9, with any underscores. */
export function integer(least: number, most: number, expected: string, describe: string): Flag<number> {
  const parse = (digits: string): number | undefined => {
    const value = digits.trim() === '' ? Number.NaN : Number(digits.replaceAll('_', ''));
    return Number.isInteger(value) && value >= least && value <= most ? value : undefined;
  };
  return { describe, expected, parse };
}

/** 0 for none, or else like 256MB. */
export function size(least: number, most: number, describe: string): Flag<number> {
  const parse = (given: string): number | undefined => {
    const bytes = parseSize(given) ?? -1;
    return bytes === 0 || (bytes >= least && bytes <= most) ? bytes : undefined;
  };
  return { describe, expected: `0, or a size from ${formatSize(least)} to ${formatSize(most)} such as 256MB`, parse };
}

/** The longest delay that a Node timer takes. */
const MOST_SECONDS: number = 2_000_000;

export function seconds(describe: string, { orZero }: { orZero?: boolean } = {}): Flag<number> {
  const parse = (digits: string): number | undefined =>
    (+digits > 0 && +digits <= MOST_SECONDS) || (orZero && digits === '0') ? +digits : undefined;
  return { describe, expected: `a number of seconds ${orZero ? 'from' : 'above'} 0, up to ${MOST_SECONDS}`, parse };
}

export function port(describe: string): Flag<number> {
  return integer(0, 65535, 'a number from 0 to 65535', describe);
}

export function shard(describe: string): Flag<Shard> {
  const parse = (given: string): Shard | undefined => {
    const [, index, count] = (/^(\d+)\/(\d+)$/.exec(given) ?? []).map(Number);
    return index >= 1 && index <= count ? { index, count } : undefined;
  };
  return { describe, expected: 'I/N with I from 1 to N, such as 2/4', parse };
}

/** Web origins, spelt as a browser would send them. */
export function origins(describe: string): Flag<string[]> {
  const parse = (given: string): string[] | undefined => {
    const found = given.split(',').map((each) => /^\s*([a-z][\w+.-]*:\/\/[^\s/*@?#]+)\/?\s*$/i.exec(each)?.[1] ?? '');
    if (!found.every((each) => URL.canParse(each))) return undefined;
    return found.map((each) => new URL(each)).map(({ protocol, host }) => `${protocol}//${host}`.toLowerCase());
  };
  return { describe, expected: 'an origin such as https://ide.example.com, with no path or *', isList: true, parse };
}

/** One of some words, in any letter case. */
export function oneOf<const T extends string>(words: readonly T[], describe: string): Flag<T> {
  const parse = (given: string): T | undefined => words.find((word) => word === given.trim().toLowerCase());
  return { describe, expected: `one of ${words.join(', ')}`, parse };
}

/** The flags of every command that makes a machine. */
export const MACHINE_FLAGS = {
  board: text('a built-in board or a board file', 'default, jmr3904, jmr3904-hardware or a board file'),
  snapshot: text('a snapshot file', 'Start from this snapshot, with its board and its image'),
  timing: oneOf(['fast', 'accurate'], 'fast (the default), or accurate: with caches, write buffer and stalls'),
  serial: list('[NAME=]WHERE', 'Connect a serial port: [NAME=]console, none, file:PATH or tcp:PORT'),
  'serial-paced': toggle('Move serial bytes at the baud rate that firmware has set (default: as the board says)'),
  'serial-backlog': toggle('Keep what a TCP serial port prints for its next client; --no-serial-backlog drops it'),
  'load-address': integer(
    0,
    0xffffffff,
    'a 32-bit address such as 0x80020000',
    'Where a raw binary goes (default: the reset vector)',
  ),
  endian: oneOf(['big', 'little'], "big or little (default: the image's, else big)"),
  root: text('a folder', 'The only folder in which firmware and clients reach files'),
  semihosting: toggle('Serve monitor calls, UHI and break 1023; --no-semihosting does not'),
  sdbbp: oneOf(['host', 'guest'], "guest sends the program's own debug exceptions to 0xBFC00200"),
  engine: oneOf(['translator', 'interpreter'], 'translator (the default), or interpreter: the slower reference'),
  'translate-after': integer(
    0,
    100_000,
    'a count up to 100000',
    'Visits before code is translated; 0 translates it all',
  ),
  'log-level': oneOf(LOG_LEVELS, `${LOG_LEVELS.join(', ')}; trace shows each packet`),
} as const;

/** Those of every command that makes one for a debugger. */
export const DEBUGGED_FLAGS = {
  'hw-limits': toggle("Allow only the chip's two hardware breakpoints or watchpoints"),
  history: size(2 ** 16, 2 ** 36, 'Memory for running backwards (default 256MB; 0 turns it off)'),
  ...MACHINE_FLAGS,
} as const;
