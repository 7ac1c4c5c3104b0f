import { integer, MACHINE_FLAGS, oneOf, seconds, size, text, toggle } from './flags.js';
import { type Command, command, type Invocation } from './parse.js';

const SERVE_FLAGS = {
  port: integer(0, 65535, 'a number from 0 to 65535', 'The TCP port (default 1234; 0 picks a free one)'),
  host: text('an address such as 127.0.0.1', 'The address to listen on (default 127.0.0.1)'),
  stdio: toggle('Serve one client on stdin and stdout, for `target remote | tx39 ...`'),
  once: toggle('Exit when the first client leaves'),
  run: toggle('Start the firmware without waiting for a debugger'),
  console: oneOf(['auto', 'gdb', 'stdout'], "Where firmware's output goes: gdb, stdout, or auto (GDB while attached)"),
  'hw-limits': toggle("Allow only the chip's two hardware breakpoints or watchpoints"),
  history: size(2 ** 16, 2 ** 36, 'Memory for running backwards (default 256MB; 0 turns it off)'),
  ...MACHINE_FLAGS,
} as const;

const RUN_FLAGS = {
  timeout: seconds('Give up after this many seconds'),
  'max-instructions': integer(0, Number.MAX_SAFE_INTEGER, 'a whole number', 'Give up after this many instructions'),
  stats: toggle('Print instructions, cycles and speed on stderr'),
  ...MACHINE_FLAGS,
} as const;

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
    operands: '[IMAGE]',
    summary: "Run firmware without a debugger; the firmware's arguments follow --",
    flags: RUN_FLAGS,
    run: async (flags) => (await import('./run.js')).run(flags),
  }),
];
