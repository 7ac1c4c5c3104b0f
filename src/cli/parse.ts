// Turns the command line into a command and its values. A flag that was not typed is taken from its TX39_ variable.

import parseArguments from 'yargs-parser';
import { suggestNearest } from '../common/nearest.js';
import { UserError } from '../common/user-error.js';
import type { Command, Invocation } from './command.js';
import { Exit } from './exit-codes.js';
import type { Flag } from './flags.js';

/** Runs the command that `argv` names. */
export async function dispatch(commands: readonly Command[], argv: readonly string[]): Promise<number> {
  const split = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const words = argv.slice(0, split);
  const name = words[0] === 'help' ? words[1] : words[0];
  const chosen = commands.find((candidate) => candidate.name === name);
  if (words[0] === 'help' || words.some((word) => ['--help', '-h', '--version'].includes(word))) {
    await (await import('./help.js')).printHelp(commands, chosen, words.includes('--version'));
    return Exit.Success;
  }
  if (!chosen) {
    const names = commands.map((each) => each.name);
    const unknown = name ? `Unknown command "${name}".${suggestNearest(name, [...names, '--help', '--version'])} ` : '';
    throw new UserError(`${unknown}Start with one of ${names.join(', ')}, or --help.`);
  }
  return chosen.run({ ...parseWords(commands, chosen, words.slice(1)), args: argv.slice(split + 1) });
}

/** Only yargs's parser is loaded for this: the whole of yargs takes longer to load than Node does. */
function parseWords(
  commands: readonly Command[],
  chosen: Command,
  words: string[],
): Omit<Invocation<Record<never, never>>, 'args'> {
  const names = Object.keys(chosen.flags);
  const { _: operands, ...given } = parseArguments(
    withDashedValues(chosen, words).map((word) => withPlainSwitch(chosen, word)),
    {
      boolean: names.filter((name) => chosen.flags[name].isSwitch),
      string: names.filter((name) => !chosen.flags[name].isSwitch),
      configuration: {
        'camel-case-expansion': false,
        'dot-notation': false,
        'parse-positional-numbers': false,
        'short-option-groups': false,
      },
    },
  );
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined) throw unknownFlag(commands, chosen, unknown, words);
  const values = Object.entries(given).map(([name, value]) => [name, parseFlag(chosen.flags[name], name, value)]);
  checkOperands(chosen, operands.map(String));
  const typed = new Set(Object.keys(given));
  const defaults = names.filter((name) => !typed.has(name)).map((name) => [name, fromEnvironment(chosen, name)]);
  return { ...Object.fromEntries([...defaults, ...values]), operands: operands.map(String), typed };
}

/** Joins each flag whose value starts with a dash to that value, which the parser would take for a flag. */
function withDashedValues({ flags }: Command, words: readonly string[]): string[] {
  const joined: string[] = [];
  for (const word of words) {
    const last = joined.at(-1) ?? '';
    if (last.startsWith('--') && flags[last.slice(2)]?.takesOptions) joined[joined.length - 1] = `${last}=${word}`;
    else joined.push(word);
  }
  return joined;
}

/** The parser would take `--realtime=yes`, like any value but `true`, for false. */
function withPlainSwitch({ flags }: Command, word: string): string {
  const [, name, value] = /^--([^=]+)=(.+)$/s.exec(word) ?? [];
  return flags[name]?.isSwitch ? `--${name}=${parseValues(flags[name], `--${name}`, [value])}` : word;
}

/** `--ws-port` from TX39_WS_PORT, and so on. A list is split at commas, and a switch also has a TX39_NO_ form. */
function fromEnvironment({ flags }: Command, name: string): unknown {
  const flag = flags[name];
  const read = (variable: string): unknown => {
    const text = flag.isVerbatim ? process.env[variable] : process.env[variable]?.trim();
    // Kubernetes sets TX39_PORT=tcp://... in every pod, once there is a service named tx39.
    if (!text || (variable.endsWith('_PORT') && text.startsWith('tcp://'))) return undefined;
    return parseValues(flag, variable, flag.isList && !flag.isVerbatim ? text.split(/\s*,\s*/) : [text]);
  };
  const suffix = name.toUpperCase().replaceAll('-', '_');
  return flag.isSwitch && read(`TX39_NO_${suffix}`) ? false : read(`TX39_${suffix}`);
}

function unknownFlag(commands: readonly Command[], chosen: Command, name: string, words: readonly string[]): UserError {
  const typed = [`--no-${name}`, `-${name}`].find((spelling) => words.includes(spelling)) ?? `--${name}`;
  const owners = commands.filter(({ flags }) => Object.hasOwn(flags, name)).map((each) => `tx39 ${each.name}`);
  const nearest = suggestNearest(
    name,
    [...Object.keys(chosen.flags), 'help', 'version'],
    typed.startsWith('--no-') ? '--no-' : '--',
  );
  const forGdb = 'gdb-option' in chosen.flags ? ` If it is GDB's, give it as --gdb-option=${typed}.` : '';
  const hint = owners.length > 0 ? ` It belongs to ${owners.join(', ')}.` : nearest || forGdb;
  return new UserError(`Unknown option ${typed}.${hint} See \`tx39 ${chosen.name} --help\`.`);
}

function parseFlag(flag: Flag<unknown>, name: string, given: unknown): unknown {
  const texts = [given].flat().map((each) => (typeof each === 'boolean' && !flag.isSwitch ? '' : String(each)));
  return parseValues(flag, `--${name}`, texts);
}

function parseValues(flag: Flag<unknown>, label: string, texts: readonly string[]): unknown {
  const values = texts.map((text) => {
    const value = flag.parse(text);
    if (value === undefined) throw new UserError(`${label} takes ${flag.expected}${text && `, not "${text}"`}.`);
    return value;
  });
  return flag.isList ? values.flat() : values.at(-1);
}

function checkOperands({ name, operands: synopsis }: Command, operands: readonly string[]): void {
  const most = synopsis === '' ? 0 : synopsis.endsWith('...') ? Number.POSITIVE_INFINITY : 1;
  const usage = `Usage: tx39 ${name} [options] ${synopsis}`.trimEnd();
  if (operands.length === 0 && /^\w/.test(synopsis)) throw new UserError(`${synopsis} is missing. ${usage}`);
  if (operands.length > most) {
    throw new UserError(`Unexpected "${operands[most]}"; the firmware's own arguments follow --. ${usage}`);
  }
}
