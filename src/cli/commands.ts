import { type Command, command } from './command.js';
import { CONNECT_FLAGS } from './connect-flags.js';
import { standardOutput } from './console.js';
import { DEBUG_FLAGS } from './debug-flags.js';
import { Exit } from './exit-codes.js';
import { RUN_FLAGS } from './run-flags.js';
import { SERVE_FLAGS } from './serve-flags.js';
import { TEST_FLAGS } from './test-flags.js';

/** Each command's code is loaded only when it is the one to run, which is why its flags have a file of their own. */
export const COMMANDS: readonly Command[] = [
  command({
    name: 'serve',
    operands: '[IMAGE]',
    summary: 'Hold the CPU at the entry point and wait for a debugger',
    flags: SERVE_FLAGS,
    run: async (flags) => (await import('./serve.js')).serve(flags),
  }),
  command({
    name: 'run',
    operands: '[IMAGE]',
    summary: "Run firmware without a debugger; the firmware's arguments follow --",
    flags: RUN_FLAGS,
    run: async (flags) => (await import('./run.js')).run(flags),
  }),
  command({
    name: 'debug',
    operands: '[IMAGE]',
    summary: 'Start the server and GDB together',
    flags: DEBUG_FLAGS,
    run: async (flags) => (await import('./debug.js')).debug(flags),
  }),
  command({
    name: 'test',
    operands: 'FILE...',
    summary: 'Run images and .gdb scripts as tests, each on a fresh machine',
    flags: TEST_FLAGS,
    run: async (flags) => (await import('./test.js')).test(flags),
  }),
  command({
    name: 'init',
    operands: 'DIR',
    summary: 'Write a small C project, with start-up code, a Makefile and a test',
    flags: {},
    run: async ({ operands }) => (await import('./init.js')).init(operands[0]),
  }),
  command({
    name: 'connect',
    operands: 'URL',
    summary: "Bridge stdin and stdout to a server's WebSocket, for `target remote | tx39 connect URL`",
    flags: CONNECT_FLAGS,
    run: async (flags) => (await import('./connect.js')).connect(flags),
  }),
  command({
    name: 'gdb-scripts',
    operands: '',
    summary: 'Print the folder of the GDB scripts and the DejaGnu board',
    flags: {},
    run: async () => {
      standardOutput().write(`${(await import('../testing/gdb-program.js')).GDB_SCRIPTS}\n`);
      return Exit.Success;
    },
  }),
];
