import type { Options } from 'yargs';
import { integerIn, MACHINE_FLAGS, oneOf, parsed, seconds } from './flags.js';
import { type Command, command, type Invocation } from './parse.js';

const SERVE_FLAGS = {
  port: {
    ...parsed('port', 'a number from 0 to 65535', integerIn(0, 65535)),
    describe: 'The TCP port (default 1234; 0 picks a free one)',
  },
  host: { type: 'string', requiresArg: true, describe: 'The address to listen on (default 127.0.0.1)' },
  stdio: { type: 'boolean', describe: 'Serve one client on stdin and stdout, for `target remote | tx39 ...`' },
  once: { type: 'boolean', describe: 'Exit when the first client leaves' },
  run: { type: 'boolean', describe: 'Start the firmware without waiting for a debugger' },
  console: {
    ...oneOf('console', ['auto', 'gdb', 'stdout']),
    describe: "Where firmware's output goes: gdb, stdout, or auto (GDB while attached)",
  },
  'hw-limits': { type: 'boolean', describe: "Allow only the chip's two hardware breakpoints or watchpoints" },
  ...MACHINE_FLAGS,
} as const satisfies Record<string, Options>;

const RUN_FLAGS = {
  timeout: {
    ...parsed('timeout', 'a number of seconds above 0', seconds),
    describe: 'Give up after this many seconds',
  },
  'max-instructions': {
    ...parsed('max-instructions', 'a whole number', integerIn(0, Number.MAX_SAFE_INTEGER)),
    describe: 'Give up after this many instructions',
  },
  stats: { type: 'boolean', describe: 'Print instructions, cycles and speed on stderr' },
  ...MACHINE_FLAGS,
} as const satisfies Record<string, Options>;

export type ServeFlags = Invocation<typeof SERVE_FLAGS>;
export type RunFlags = Invocation<typeof RUN_FLAGS>;

/** Each command's code is loaded only when it is the one to run. */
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
    operands: 'IMAGE',
    summary: "Run firmware without a debugger; the firmware's arguments follow --",
    flags: RUN_FLAGS,
    run: async (flags) => (await import('./run.js')).run(flags),
  }),
];
