import type { Invocation } from './command.js';
import { list } from './flags.js';
import { DEBUGGED_FLAGS, FLASH_FLAGS, GDB_FLAGS } from './shared-flags.js';

export const DEBUG_FLAGS = {
  ...GDB_FLAGS,
  ex: list('COMMAND', 'a command', 'Have GDB run this command once it has connected; can be repeated'),
  'gdb-option': {
    ...list('OPTION', 'an option of GDB', 'Start GDB with this option, such as -tui or --nx; can be repeated'),
    takesOptions: true,
  },
  ...FLASH_FLAGS,
  ...DEBUGGED_FLAGS,
} as const;

export type DebugFlags = Invocation<typeof DEBUG_FLAGS>;
