import { parsePattern } from '../debug/output-catches.js';
import type { Criteria } from '../testing/judge.js';
import type { Invocation } from './command.js';
import { list, seconds, verbatimList } from './flags.js';

/** The flags that judge firmware which never exits, or whose exit status says nothing. */
export const CRITERIA_FLAGS = {
  'pass-on': verbatimList('REGEX', 'a regular expression', 'Pass when a console line matches this; can be repeated'),
  'fail-on': verbatimList('REGEX', 'a regular expression', 'Fail when a console line matches this; can be repeated'),
  'pass-at': list('PLACE', 'a symbol or an address', 'Pass when the program reaches this; can be repeated'),
  'fail-at': list('PLACE', 'a symbol or an address', 'Fail when the program reaches this; can be repeated'),
  'max-time': seconds("Give up after this much of the board's own time"),
} as const;

export function criteriaOf(flags: Invocation<typeof CRITERIA_FLAGS>): Criteria {
  const patterns = (name: 'pass-on' | 'fail-on'): RegExp[] =>
    (flags[name] ?? []).map((source) => parsePattern(source, `--${name}`));
  const { 'pass-at': passAt = [], 'fail-at': failAt = [], 'max-time': maxSeconds } = flags;
  return { passOn: patterns('pass-on'), failOn: patterns('fail-on'), passAt, failAt, maxSeconds };
}
