// The flags that several commands take.

import { RTOS_CHOICES } from '../debug/tasks/task.js';
import { address, integer, list, oneOf, size, text, toggle } from './flags.js';
import { LOG_LEVELS } from './log.js';

/** The flags of every command that makes a machine. */
export const MACHINE_FLAGS = {
  board: text('BOARD', 'a built-in board or a board file', 'default, jmr3904, jmr3904-hardware or a board file'),
  snapshot: text('FILE', 'a snapshot file', 'Start from this snapshot, with its board and its image'),
  timing: oneOf(['fast', 'accurate'], 'fast (the default), or accurate: with caches, write buffer and stalls'),
  serial: list('[NAME=]WHERE', '[NAME=]WHERE', 'Connect a serial port: [NAME=]console, none, file:PATH or tcp:PORT'),
  'serial-paced': toggle('Move serial bytes at the baud rate that firmware has set (default: as the board says)'),
  'serial-backlog': toggle('Keep what a TCP serial port prints for its next client; --no-serial-backlog drops it'),
  'load-address': address('Where a raw binary goes (default: the reset vector), or records that start at 0'),
  swap: oneOf(['bytes', 'halves', 'both'], 'Undo a swap in each word of a ROM dump: bytes, halves or both'),
  interleave: list('FILE', 'a file', 'The dump of the next chip, for a ROM that is split over several'),
  'chip-width': oneOf(['8', '16'], 'Bits of each chip under --interleave (default: they share a 32-bit bus)'),
  load: list('FILE[@ADDRESS]', 'FILE[@ADDRESS]', 'Load this image too, a raw binary at ADDRESS; can be repeated'),
  boot: toggle("Start at the reset vector, not at the image's entry point"),
  'boot-until': text('PLACE', 'a function or an address', 'Run the ROM up to here, then load and start the image'),
  symbols: list('FILE', 'an ELF file', 'Take symbols from this file, for a stripped image; can be repeated'),
  'open-bus': {
    ...integer(
      0,
      0xffffffff,
      'a 32-bit value such as 0 or 0xFFFFFFFF',
      'Where nothing answers, loads give this value and stores are dropped',
    ),
    valueName: 'VALUE',
  },
  endian: oneOf(['big', 'little'], "big or little (default: the image's, else big)"),
  root: text('DIR', 'a folder', 'The only folder in which firmware and clients reach files'),
  semihosting: toggle('Serve monitor calls, UHI and break 1023; --no-semihosting does not'),
  sdbbp: oneOf(['host', 'guest'], "guest sends the program's own debug exceptions to 0xBFC00200"),
  rtos: {
    ...oneOf(RTOS_CHOICES, 'The kernel whose tasks are shown: auto (the default), none, rtems or ecos'),
    valueName: 'NAME',
  },
  plugin: text('FILE', 'a JavaScript file', 'A module that brings devices, or describes the tasks of another kernel'),
  realtime: toggle("Hold the board's clock to the host's, instead of running as fast as possible"),
  engine: {
    ...oneOf(['translator', 'interpreter'], 'translator (the default), or interpreter: the slower reference'),
    valueName: 'NAME',
  },
  'translate-after': integer(
    0,
    100_000,
    'a count up to 100000',
    'Visits before code is translated; 0 translates it all',
  ),
  'log-level': { ...oneOf(LOG_LEVELS, `${LOG_LEVELS.join(', ')}; trace shows each packet`), valueName: 'LEVEL' },
} as const;

/** Those of every command that makes one for a debugger. */
export const DEBUGGED_FLAGS = {
  'hw-limits': toggle("Allow only the chip's two hardware breakpoints or watchpoints"),
  history: size(2 ** 16, 2 ** 36, 'Memory for running backwards (default 256MB; 0 turns it off)'),
  ...MACHINE_FLAGS,
} as const;

/** For the commands that have one machine at a time. */
export const FLASH_FLAGS = {
  flash: list('[NAME=]FILE', '[NAME=]FILE', "Keep the board's flash in this file, from one run to the next"),
} as const;

export const TOKEN_FLAGS = {
  'token-file': text('FILE', 'a file', "A file with the WebSocket's token (default: the value of TX39_TOKEN)"),
} as const;

export const COVERAGE_FLAGS = {
  coverage: text('FILE', 'a file name', 'Write line, function and branch counts to this LCOV file'),
} as const;

export const GDB_FLAGS = {
  gdb: text('PROGRAM', 'a program', 'The GDB to run (default: mips-elf-gdb, mipstx39-elf-gdb or gdb-multiarch)'),
} as const;
