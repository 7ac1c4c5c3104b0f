import yargs from 'yargs';
import manifest from '../../package.json' with { type: 'json' };
import { UserError } from '../machine/user-error.js';
import { RUN_FLAGS, SERVE_FLAGS } from './commands.js';
import { Exit } from './exit-codes.js';

/** Each command is loaded only when it is the one to run. */
async function dispatch(argv: readonly string[]): Promise<number> {
  // What follows `--` is the firmware's, exactly as typed.
  const split = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const args = argv.slice(split + 1);
  let command = async (): Promise<number> => Exit.Success;
  yargs(argv.slice(0, split))
    .scriptName('tx39')
    .locale('en')
    .parserConfiguration({ 'duplicate-arguments-array': false, 'dot-notation': false })
    .command(
      'serve [image]',
      'Hold the CPU at the entry point and wait for a debugger',
      (parser) => parser.positional('image', { type: 'string' }).options(SERVE_FLAGS),
      (flags) => {
        command = async () => (await import('./serve.js')).serve({ ...flags, args });
      },
    )
    .command(
      'run <image>',
      'Run firmware without a debugger; its arguments follow --',
      (parser) => parser.positional('image', { type: 'string', demandOption: true }).options(RUN_FLAGS),
      (flags) => {
        command = async () => (await import('./run.js')).run({ ...flags, args });
      },
    )
    .demandCommand(1, 'Name a command')
    .strict()
    .version(manifest.version)
    .alias('help', 'h')
    .exitProcess(false)
    .fail((message, error) => {
      const text = (message ?? error.message).replace(/^Not enough non-option.*/, 'Name the image').replace(/\.$/, '');
      throw new UserError(`${text}. See \`tx39 --help\`.`);
    })
    .parseSync();
  return command();
}

export async function main(argv: readonly string[]): Promise<void> {
  // With nobody reading stderr, there is nobody to tell either.
  process.stderr.on('error', () => {});
  try {
    process.exitCode = await dispatch(argv);
  } catch (error) {
    const text = error instanceof UserError ? error.message : `internal error: ${(error as Error).stack}`;
    process.stderr.write(`tx39: ${text}\n`);
    process.exitCode = Exit.CannotRun;
  }
}
