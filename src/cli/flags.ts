import type { Options } from 'yargs';
import type { TargetSettings } from '../debug/target.js';
import { UserError } from '../machine/user-error.js';
import { LOG_LEVELS } from './log.js';
import type { Invocation } from './parse.js';

/** The option of a flag whose value `parse` reads. It gives undefined for a wrong value. */
export function parsed<T>(
  name: string,
  expected: string,
  parse: (text: string) => T | undefined,
): { type: 'string'; requiresArg: true; coerce: (text: string) => T } {
  const coerce = (text: string): T => {
    const value = parse(String(text).trim());
    if (value === undefined) throw new UserError(`--${name} takes ${expected}, not "${text}".`);
    return value;
  };
  return { type: 'string', requiresArg: true, coerce };
}

/** Decimal, 0x hexadecimal or like 1e9, with any underscores. */
export function integerIn(least: number, most: number): (text: string) => number | undefined {
  return (text) => {
    const value = text === '' ? Number.NaN : Number(text.replaceAll('_', ''));
    return Number.isInteger(value) && value >= least && value <= most ? value : undefined;
  };
}

/** The longest delay that a Node timer takes. */
const MOST_SECONDS: number = 2_000_000;

export function seconds(text: string): number | undefined {
  const value = Number(text);
  return value > 0 && value <= MOST_SECONDS ? value : undefined;
}

/** The option of a flag that takes one of some words, in any letter case. */
export function oneOf<const T extends string>(name: string, words: readonly T[]): ReturnType<typeof parsed<T>> {
  return parsed(name, `one of ${words.join(', ')}`, (text) => words.find((word) => word === text.toLowerCase()));
}

/** The flags of every command that makes a machine. */
export const MACHINE_FLAGS = {
  'load-address': {
    ...parsed('load-address', 'a 32-bit address such as 0x80020000', integerIn(0, 0xffffffff)),
    describe: 'Where a raw binary goes (default: the reset vector)',
  },
  endian: { ...oneOf('endian', ['big', 'little']), describe: "big or little (default: the image's, else big)" },
  root: { type: 'string', requiresArg: true, describe: 'The only folder in which firmware and clients reach files' },
  semihosting: { type: 'boolean', describe: 'Serve monitor calls, UHI and break 1023; --no-semihosting does not' },
  sdbbp: { ...oneOf('sdbbp', ['host', 'guest']), describe: "guest sends the program's debug exceptions to 0xBFC00200" },
  'log-level': { ...oneOf('log-level', LOG_LEVELS), describe: `${LOG_LEVELS.join(', ')}; trace shows each packet` },
} as const satisfies Record<string, Options>;

export function settingsOf(flags: Invocation<typeof MACHINE_FLAGS>): TargetSettings {
  const { operands, args, endian, root, semihosting, sdbbp } = flags;
  return { image: operands.at(0), args, loadAddress: flags['load-address'], endian, root, semihosting, sdbbp };
}
