import type { Flag } from './flags.js';

/** By the first of these that matches what a flag expects. */
const VALUE_NAMES: readonly (readonly [RegExp, string])[] = [
  [/^a number of seconds/, 'DURATION'],
  [/a size/, 'SIZE'],
  [/to 65535$/, 'PORT'],
  [/^a regular expression/, 'REGEX'],
  [/^a (symbol|function)/, 'PLACE'],
  [/^a built-in board/, 'BOARD'],
  [/file/i, 'FILE'],
  [/address/, 'ADDRESS'],
  [/^a folder/, 'FOLDER'],
  [/^a program/, 'PROGRAM'],
  [/^a command/, 'COMMAND'],
  [/^an origin/, 'ORIGIN'],
  [/^an option/, 'OPTION'],
  [/number|count/, 'N'],
];

/** What stands for a flag's value in the help. One that expects a synopsis, such as `I/N`, is shown with that. */
export function valueNameOf({ expected, isSwitch }: Flag<unknown>): string {
  if (isSwitch) return '';
  if (expected.startsWith('one of ')) return 'WORD';
  return (
    /^[A-Z[][^\s,]+/.exec(expected)?.[0] ?? VALUE_NAMES.find(([pattern]) => pattern.test(expected))?.[1] ?? 'VALUE'
  );
}
