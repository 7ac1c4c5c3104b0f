import type { Invocation } from './command.js';
import { integer, oneOf, origins, port, seconds, text, toggle } from './flags.js';
import { DEBUGGED_FLAGS, FLASH_FLAGS, TOKEN_FLAGS } from './shared-flags.js';

export const SERVE_FLAGS = {
  port: port('The TCP port (default 1234; 0 picks a free one)'),
  host: text('ADDRESS', 'an address such as 127.0.0.1', 'The address to listen on (default 127.0.0.1)'),
  stdio: toggle('Serve one client on stdin and stdout, for `target remote | tx39 ...`'),
  once: toggle('Exit when the first client leaves'),
  run: toggle('Start the firmware without waiting for a debugger'),
  console: oneOf(['auto', 'gdb', 'stdout'], "Where firmware's output goes: gdb, stdout, or auto (GDB while attached)"),
  isolate: toggle('Give every client a machine of its own'),
  'max-sessions': integer(1, 1024, 'a number from 1 to 1024', 'The most clients at once under --isolate (default 64)'),
  'idle-timeout': seconds('Drop a client that is idle this long (default 1h under --isolate; 0 never)', {
    orZero: true,
  }),
  'ws-port': port('Also serve WebSocket on this port: /gdb, /console and /healthz'),
  tcp: toggle('Serve plain TCP; --no-tcp does not'),
  ...TOKEN_FLAGS,
  'allow-origin': origins('Let web pages from this origin connect; can be repeated'),
  ...FLASH_FLAGS,
  ...DEBUGGED_FLAGS,
} as const;

export type ServeFlags = Invocation<typeof SERVE_FLAGS>;
