import yargs from 'yargs';
import manifest from '../../package.json' with { type: 'json' };
import type { Command } from './command.js';
import { standardOutput } from './console.js';

/** Prints the help of one command or of all, or else the version. */
export async function printHelp(
  commands: readonly Command[],
  chosen: Command | undefined,
  version: boolean,
): Promise<void> {
  const page = yargs([])
    .scriptName('tx39')
    .locale('en')
    .wrap(Math.min(process.stdout.columns || 120, 120));
  if (chosen) {
    page.usage(`tx39 ${chosen.name} [options] ${chosen.operands}\n\n${chosen.summary}`);
    for (const [name, { describe, isSwitch }] of Object.entries(chosen.flags)) {
      page.option(name, { describe, type: isSwitch ? 'boolean' : undefined });
    }
  } else {
    page.usage('tx39 COMMAND [options]');
    for (const { name, operands, summary } of commands) page.command(`${name} ${operands}`, summary);
  }
  standardOutput().write(`${version ? manifest.version : await page.getHelp()}\n`);
}
