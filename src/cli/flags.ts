// The kinds of flag, each with its parser. A command's own flags are beside it, as in serve-flags.ts.

import { formatSize, parseAddress, parseDuration, parseSize } from '../common/quantities.js';
import type { Shard } from '../testing/discover.js';

export interface Flag<Value> {
  readonly describe: string;
  /** What stands for its value in the help, such as FILE. Empty for a switch. */
  readonly valueName: string;
  /** A switch needs no value, and has a --no- form. */
  readonly isSwitch?: boolean;
  /** Each use adds to a list. Otherwise the last one counts. */
  readonly isList?: boolean;
  /** Its variable holds one value, exactly as it is. */
  readonly isVerbatim?: boolean;
  /** Its value is an option for another program, and so starts with a dash. */
  readonly takesOptions?: boolean;
  /** What the flag takes, for the message when `parse` gives undefined. */
  readonly expected: string;
  parse(text: string): Value | undefined;
}

export interface TypedAddress {
  readonly text: string;
  readonly value: number;
}

export function toggle(describe: string): Flag<boolean> {
  const parse = (given: string): boolean | undefined => SWITCH_WORDS.get(given.toLowerCase());
  return { describe, valueName: '', isSwitch: true, expected: 'true or false', parse };
}

const SWITCH_WORDS: ReadonlyMap<string, boolean> = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

export function text(valueName: string, expected: string, describe: string): Flag<string> {
  return { describe, valueName, expected, parse: (value) => value || undefined };
}

/** A flag that can be given many times. */
export function list(valueName: string, expected: string, describe: string): Flag<string[]> {
  return { describe, valueName, expected, isList: true, parse: (value) => (value ? [value] : undefined) };
}

/** The same, for values that can hold commas. */
export function verbatimList(valueName: string, expected: string, describe: string): Flag<string[]> {
  return { ...list(valueName, expected, describe), isVerbatim: true };
}

/** Decimal, 0x hexadecimal or like 1e9, with any underscores. */
export function integer(least: number, most: number, expected: string, describe: string): Flag<number> {
  const parse = (digits: string): number | undefined => {
    const value = digits.trim() === '' ? Number.NaN : Number(digits.replaceAll('_', ''));
    return Number.isInteger(value) && value >= least && value <= most ? value : undefined;
  };
  return { describe, valueName: 'N', expected, parse };
}

/** 0 for none, or else like 256MB. */
export function size(least: number, most: number, describe: string): Flag<number> {
  const parse = (given: string): number | undefined => {
    const bytes = parseSize(given) ?? -1;
    return bytes === 0 || (bytes >= least && bytes <= most) ? bytes : undefined;
  };
  return {
    describe,
    valueName: 'SIZE',
    expected: `0, or a size from ${formatSize(least)} to ${formatSize(most)} such as 256MB`,
    parse,
  };
}

/** The longest delay that a Node timer takes. */
const MOST_SECONDS: number = 2_000_000;

/** A duration, such as 500ms or 2m. A bare number is of seconds. */
export function seconds(describe: string, { orZero }: { orZero?: boolean } = {}): Flag<number> {
  const parse = (given: string): number | undefined => {
    const value = parseDuration(given) ?? -1;
    return (value > 0 && value <= MOST_SECONDS) || (orZero && value === 0) ? value : undefined;
  };
  const range = `${orZero ? 'from' : 'above'} 0, up to ${MOST_SECONDS}`;
  return {
    describe,
    valueName: 'DURATION',
    expected: `a number of seconds ${range}, or a duration such as 500ms, 2m or 1h`,
    parse,
  };
}

/** An address keeps its text, since only the board can tell whether digits without 0x make sense as decimal. */
export function address(describe: string): Flag<TypedAddress> {
  const parse = (text: string): TypedAddress | undefined => {
    const value = parseAddress(text);
    return value !== undefined && value < 2 ** 32 ? { text, value } : undefined;
  };
  return { describe, valueName: 'ADDRESS', expected: 'a 32-bit address such as 0x80020000, with its 0x', parse };
}

export function port(describe: string): Flag<number> {
  return { ...integer(0, 65535, 'a number from 0 to 65535', describe), valueName: 'PORT' };
}

export function shard(describe: string): Flag<Shard> {
  const parse = (given: string): Shard | undefined => {
    const [, index, count] = (/^(\d+)\/(\d+)$/.exec(given) ?? []).map(Number);
    return index >= 1 && index <= count ? { index, count } : undefined;
  };
  return { describe, valueName: 'I/N', expected: 'I/N with I from 1 to N, such as 2/4', parse };
}

/** Web origins, spelt as a browser would send them. */
export function origins(describe: string): Flag<string[]> {
  const parse = (given: string): string[] | undefined => {
    const found = given.split(',').map((each) => /^\s*([a-z][\w+.-]*:\/\/[^\s/*@?#]+)\/?\s*$/i.exec(each)?.[1] ?? '');
    if (!found.every((each) => URL.canParse(each))) return undefined;
    return found.map((each) => new URL(each)).map(({ protocol, host }) => `${protocol}//${host}`.toLowerCase());
  };
  return {
    describe,
    valueName: 'ORIGIN',
    expected: 'an origin such as https://ide.example.com, with no path or *',
    isList: true,
    parse,
  };
}

/** One of some words, in any letter case. */
export function oneOf<const T extends string>(words: readonly T[], describe: string): Flag<T> {
  const parse = (given: string): T | undefined => words.find((word) => word === given.trim().toLowerCase());
  return { describe, valueName: words.join('|'), expected: `one of ${words.join(', ')}`, parse };
}
