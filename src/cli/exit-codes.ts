import type { Signal } from '../debug/faults.js';

export const enum Exit {
  Success = 0,
  TestFailed = 1,
  /** As `timeout` gives. */
  LimitReached = 124,
  /** A usage or loading error, lost output, or a bug of ours: the firmware was not at fault. */
  CannotRun = 125,
}

/** Linux's numbers on every host, so that a script sees the same code everywhere. */
const SIGNAL_NUMBERS: Readonly<Record<Signal | 'SIGHUP' | 'SIGINT' | 'SIGPIPE' | 'SIGTERM', number>> = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGILL: 4,
  SIGTRAP: 5,
  SIGBUS: 7,
  SIGFPE: 8,
  SIGSEGV: 11,
  SIGPIPE: 13,
  SIGTERM: 15,
};

export function exitCodeOfSignal(signal: keyof typeof SIGNAL_NUMBERS): number {
  return 128 + SIGNAL_NUMBERS[signal];
}
