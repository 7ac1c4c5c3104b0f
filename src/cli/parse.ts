import { createRequire } from 'node:module';
import type { Argv, InferredOptionTypes, Options } from 'yargs';
import manifest from '../../package.json' with { type: 'json' };
import { UserError } from '../machine/user-error.js';

/** A command line, parsed. */
export type Invocation<Flags extends Record<string, Options>> = InferredOptionTypes<Flags> & {
  readonly operands: readonly string[];
  /** What follows `--`, exactly as typed. */
  readonly args: readonly string[];
};

export interface Command<Flags extends Record<string, Options> = Record<string, Options>> {
  readonly name: string;
  /** As in a synopsis: `IMAGE`, `[IMAGE]`, `FILE...` or nothing. */
  readonly operands: string;
  readonly summary: string;
  readonly flags: Flags;
  /** Resolves to the exit code. */
  run(invocation: Invocation<Flags>): Promise<number>;
}

/** Checks a command against its own flags' types. */
export function command<Flags extends Record<string, Options>>(definition: Command<Flags>): Command {
  return definition as Command;
}

/**
 * Start-up time matters in CI, and shapes this: yargs 18 takes longer to load than Node does, the CommonJS
 * build of 17 loads fastest, and its own commands lay out their help at every run.
 */
function parser(argv: readonly string[], helpCommand: string): Argv {
  const yargs: typeof import('yargs/yargs') = createRequire(import.meta.url)('yargs/yargs');
  return yargs(argv)
    .scriptName('tx39')
    .locale('en')
    .parserConfiguration({
      'camel-case-expansion': false,
      'dot-notation': false,
      'duplicate-arguments-array': false,
      'parse-positional-numbers': false,
    })
    .strictOptions()
    .version(manifest.version)
    .alias('help', 'h')
    .wrap(Math.min(process.stdout.columns || 120, 120))
    .exitProcess(false)
    .fail((message, error) => {
      throw new UserError(`${(message ?? error.message).replace(/\.$/, '')}. See \`${helpCommand} --help\`.`);
    });
}

function checkOperands({ name, operands: synopsis }: Command, operands: readonly string[]): void {
  const most = synopsis === '' ? 0 : synopsis.endsWith('...') ? Number.POSITIVE_INFINITY : 1;
  const usage = `Usage: tx39 ${name} [options] ${synopsis}`.trimEnd();
  if (operands.length === 0 && /^\w/.test(synopsis)) throw new UserError(`${synopsis} is missing. ${usage}`);
  if (operands.length > most) {
    throw new UserError(`Unexpected "${operands[most]}"; the firmware's own arguments follow --. ${usage}`);
  }
}

/** Returns what to run, or undefined once it has printed the help or the version. */
export function parseCommandLine(
  commands: readonly Command[],
  argv: readonly string[],
): (() => Promise<number>) | undefined {
  const chosen = commands.find(({ name }) => name === argv[0]);
  if (!chosen) {
    const overview = parser(argv, 'tx39').usage('tx39 COMMAND [options]');
    for (const { name, operands, summary } of commands) overview.command(`${name} ${operands}`, summary);
    const { help, version } = overview.strictOptions(false).parseSync();
    if (help || version) return undefined;
    const names = commands.map(({ name }) => name).join(', ');
    throw new UserError(`${argv.length > 0 ? `Unknown command "${argv[0]}". ` : ''}Start with one of: ${names}.`);
  }
  const split = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const flags = parser(argv.slice(1, split), `tx39 ${chosen.name}`)
    .usage(`tx39 ${chosen.name} [options] ${chosen.operands}\n\n${chosen.summary}`)
    .options(chosen.flags)
    .parseSync();
  if (flags.help || flags.version) return undefined;
  const operands = flags._.map(String);
  checkOperands(chosen, operands);
  return () => chosen.run({ ...flags, operands, args: argv.slice(split + 1) } as Invocation<Command['flags']>);
}
