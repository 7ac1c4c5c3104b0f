import { standardOutput } from './console.js';
import { CRITERIA_FLAGS } from './criteria.js';
import { Exit } from './exit-codes.js';
import {
  DEBUGGED_FLAGS,
  integer,
  list,
  MACHINE_FLAGS,
  oneOf,
  origins,
  port,
  seconds,
  shard,
  text,
  toggle,
} from './flags.js';
import { type Command, command, type Invocation } from './parse.js';

const TOKEN_FLAGS = {
  'token-file': text('a file', "A file with the WebSocket's token (default: the value of TX39_TOKEN)"),
} as const;

const COVERAGE_FLAGS = {
  coverage: text('a file name', 'Write line and function counts to this LCOV file'),
} as const;

const SERVE_FLAGS = {
  port: port('The TCP port (default 1234; 0 picks a free one)'),
  host: text('an address such as 127.0.0.1', 'The address to listen on (default 127.0.0.1)'),
  stdio: toggle('Serve one client on stdin and stdout, for `target remote | tx39 ...`'),
  once: toggle('Exit when the first client leaves'),
  run: toggle('Start the firmware without waiting for a debugger'),
  console: oneOf(['auto', 'gdb', 'stdout'], "Where firmware's output goes: gdb, stdout, or auto (GDB while attached)"),
  isolate: toggle('Give every client a machine of its own'),
  'max-sessions': integer(1, 1024, 'a number from 1 to 1024', 'The most clients at once under --isolate (default 64)'),
  'idle-timeout': seconds('Drop a client that is idle this long (default 3600 under --isolate; 0 never)', {
    orZero: true,
  }),
  'ws-port': port('Also serve WebSocket on this port: /gdb, /console and /healthz'),
  tcp: toggle('Serve plain TCP; --no-tcp does not'),
  ...TOKEN_FLAGS,
  'allow-origin': origins('Let web pages from this origin connect; can be repeated'),
  ...DEBUGGED_FLAGS,
} as const;

const RUN_FLAGS = {
  timeout: seconds('Give up after this many seconds'),
  'max-instructions': integer(0, Number.MAX_SAFE_INTEGER, 'a whole number', 'Give up after this many instructions'),
  ...CRITERIA_FLAGS,
  stats: toggle('Print instructions, cycles and speed on stderr'),
  ...COVERAGE_FLAGS,
  profile: text('a file name', 'Write cycles by call stack to this .cpuprofile'),
  trace: text('a file name', 'Write each instruction and exception to this file'),
  'trace-range': list('a function, or START-END', 'Trace only this function, or addresses START-END; can be repeated'),
  ...MACHINE_FLAGS,
} as const;

const GDB_FLAGS = {
  gdb: text('a program', 'The GDB to run (default: mips-elf-gdb, mipstx39-elf-gdb or gdb-multiarch)'),
} as const;

const TEST_FLAGS = {
  image: text('an image', 'The firmware that .gdb files debug'),
  junit: text('a file name', 'Write a JUnit report to this file'),
  ...COVERAGE_FLAGS,
  jobs: integer(1, 256, 'a number from 1 to 256', 'How many tests run at once (default: one for each core)'),
  shard: shard('Run only part I of N'),
  timeout: seconds('Fail a test that takes longer than this many seconds (default 60)'),
  ...CRITERIA_FLAGS,
  'failure-snapshots': text('a folder', 'Leave a snapshot of each failed test in this folder'),
  ...GDB_FLAGS,
  ...DEBUGGED_FLAGS,
} as const;

const DEBUG_FLAGS = {
  ...GDB_FLAGS,
  ex: list('a command', 'Have GDB run this command once it has connected; can be repeated'),
  ...DEBUGGED_FLAGS,
} as const;

export type TestFlags = Invocation<typeof TEST_FLAGS>;
export type DebugFlags = Invocation<typeof DEBUG_FLAGS>;
export type ServeFlags = Invocation<typeof SERVE_FLAGS>;
export type ConnectFlags = Invocation<typeof TOKEN_FLAGS>;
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
    name: 'connect',
    operands: 'URL',
    summary: "Bridge stdin and stdout to a server's WebSocket, for `target remote | tx39 connect URL`",
    flags: TOKEN_FLAGS,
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
