import type { Invocation } from './command.js';
import { CRITERIA_FLAGS } from './criteria.js';
import { integer, list, seconds, text, toggle } from './flags.js';
import { COVERAGE_FLAGS, FLASH_FLAGS, MACHINE_FLAGS } from './shared-flags.js';

export const RUN_FLAGS = {
  timeout: seconds('Give up after this long, such as 90s or 2m'),
  'max-instructions': integer(0, Number.MAX_SAFE_INTEGER, 'a whole number', 'Give up after this many instructions'),
  ...CRITERIA_FLAGS,
  stats: toggle('Print instructions, cycles and speed on stderr'),
  ...COVERAGE_FLAGS,
  profile: text('FILE', 'a file name', 'Write cycles by call stack to this .cpuprofile'),
  timeline: text('FILE', 'a file name', 'Write which task ran when to this Trace Event JSON file'),
  trace: text('FILE', 'a file name', 'Write each instruction and exception to this file'),
  'trace-range': list(
    'RANGE',
    'a function, or START-END',
    'Trace only this function, or addresses START-END; can be repeated',
  ),
  'log-devices': toggle('Add each device access to --trace and --timeline'),
  ...FLASH_FLAGS,
  ...MACHINE_FLAGS,
} as const;

export type RunFlags = Invocation<typeof RUN_FLAGS>;
