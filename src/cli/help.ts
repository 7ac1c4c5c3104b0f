import yargs from 'yargs';
import manifest from '../../package.json' with { type: 'json' };
import type { Command } from './command.js';
import { standardOutput } from './console.js';

type Example = readonly [line: string, purpose: string];

const FIRST_STEPS: readonly Example[] = [
  ['init hello', 'Start a project in C'],
  ['run app.elf', 'Run a program'],
  ['debug app.elf', 'Debug it in GDB'],
];

const EXAMPLES: Readonly<Record<string, readonly Example[]>> = {
  serve: [
    ['app.elf', 'Wait for GDB on port 1234'],
    ['--board jmr3904 --realtime app.elf', "Keep the board's clock to the host's"],
  ],
  run: [
    ['app.elf -- one two', "Run with arguments, and exit with the firmware's status"],
    ['--max-time 2m --pass-on PASS app.elf', 'Judge firmware that never exits'],
    ['--timeout 5s --open-bus 0 rom.bin', 'Find the registers that a ROM dump uses'],
  ],
  debug: [
    ["app.elf --ex 'break main' --ex continue", 'Stop at main'],
    ['app.elf --gdb-option -tui', "Use GDB's text interface"],
  ],
  test: [['--junit junit.xml --timeout 90s tests/', 'Run every image and script in a folder']],
  init: [['hello', 'Start a project in the folder hello']],
  connect: [['ws://127.0.0.1:8080/gdb', "Reach a server's WebSocket"]],
};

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
    for (const [name, flag] of Object.entries(chosen.flags)) {
      page.option(`${name} ${flag.valueName}`.trimEnd(), { describe: flag.describe });
    }
    for (const [line, purpose] of EXAMPLES[chosen.name] ?? []) page.example(`tx39 ${chosen.name} ${line}`, purpose);
  } else {
    page.usage('tx39 COMMAND [options]').epilogue('`tx39 COMMAND --help` lists the options of a command.');
    for (const [line, purpose] of FIRST_STEPS) page.example(`tx39 ${line}`, purpose);
    for (const { name, operands, summary } of commands) page.command(`${name} ${operands}`, summary);
  }
  standardOutput().write(`${version ? manifest.version : await page.getHelp()}\n`);
}
