import { UserError } from '../common/user-error.js';
import { COMMANDS } from './commands.js';
import { report } from './console.js';
import { Exit } from './exit-codes.js';
import { dispatch } from './parse.js';

export async function main(argv: readonly string[]): Promise<void> {
  // This stands if the command throws, or is left waiting for nothing, which Node would take for success.
  process.exitCode = Exit.CannotRun;
  try {
    process.exitCode = await dispatch(COMMANDS, argv);
  } catch (error) {
    const text = error instanceof UserError ? error.message : `internal error: ${(error as Error).stack}`;
    report(`tx39: ${text}\n`);
  }
}
