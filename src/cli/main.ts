import { UserError } from '../machine/user-error.js';
import { COMMANDS } from './commands.js';
import { Exit } from './exit-codes.js';
import { dispatch } from './parse.js';

export async function main(argv: readonly string[]): Promise<void> {
  // With nobody reading stderr, there is nobody to tell either.
  process.stderr.on('error', () => {});
  try {
    process.exitCode = await dispatch(COMMANDS, argv);
  } catch (error) {
    const text = error instanceof UserError ? error.message : `internal error: ${(error as Error).stack}`;
    process.stderr.write(`tx39: ${text}\n`);
    process.exitCode = Exit.CannotRun;
  }
}
