import type { Debugger } from '../debug/debugger.js';
import { type Signal, signalOf } from '../debug/faults.js';
import { REGISTERS, RegisterNumber } from '../debug/registers.js';
import { exitCodeOf, type Stop, type WatchKind } from '../debug/stop.js';
import type { ClientInfo } from './client-info.js';
import type { Dialect } from './dialect.js';
import { formatByte, formatWideAddress, formatWord } from './fields.js';

/** GDB's own numbers, which are the same on every host. */
const SIGNALS: Readonly<Record<Signal | 'SIGINT' | 'none', number>> = {
  none: 0,
  SIGINT: 2,
  SIGILL: 4,
  SIGTRAP: 5,
  SIGFPE: 8,
  SIGBUS: 10,
  SIGSEGV: 11,
};

const STOP_SIGNALS: Partial<Record<Stop['kind'], keyof typeof SIGNALS>> = { interrupted: 'SIGINT', paused: 'none' };
const WATCH_REASONS: Readonly<Record<WatchKind, string>> = { write: 'watch', read: 'rwatch', access: 'awatch' };

/** With these, GDB can step without asking for the other registers. */
const EXPEDITED: readonly number[] = [RegisterNumber.pc, RegisterNumber.sp, RegisterNumber.ra];

/** A signal that GDB neither stops for nor mentions. */
const SIGALRM: number = 14;

/** For a thread that has nothing to report. */
export function quietReply(thread: number): string {
  return `T${formatByte(SIGNALS.none)}thread:${thread.toString(16)};`;
}

/** Tells GDB that a thread has been diverted before its step. GDB then lets all threads run, and steps it later. */
export function divertedReply(thread: number): string {
  return `T${formatByte(SIGALRM)}thread:${thread.toString(16)};`;
}

/** For a thread that stands on a breakpoint without running. */
export function breakpointReply({ features }: ClientInfo, thread: number): string {
  return `T${formatByte(SIGNALS.SIGTRAP)}${features?.has('swbreak+') ? 'swbreak:;' : ''}thread:${thread.toString(16)};`;
}

/** `isRunning` says whether the thread has the CPU. */
export function stopReply(target: Debugger, client: ClientInfo, thread: number, isRunning: boolean): string {
  const { features = new Set<string>(), dialect } = client;
  const { stop, cpu } = target;
  if (stop.kind === 'exited') return `W${formatByte(exitCodeOf(stop.status))}`;
  const signal = stop.kind === 'trap' ? signalOf(cpu, stop.trap) : (STOP_SIGNALS[stop.kind] ?? 'SIGTRAP');
  // GDB sizes the register blocks of a trace file by our `g` reply, so a new client must be made to ask for one.
  const registers = (stop.kind === 'held' || !isRunning ? [] : EXPEDITED).map(
    (n) => `${formatByte(n)}:${formatWord(REGISTERS[n].read(target), cpu.bigEndian)};`,
  );
  return `T${formatByte(SIGNALS[signal])}${reasonOf(stop, features, dialect)}thread:${thread.toString(16)};${registers.join('')}`;
}

/** A trap in the program gives no reason: GDB would take `swbreak` for a stale breakpoint, and resume for ever. */
function reasonOf(stop: Stop, features: ReadonlySet<string>, dialect: Dialect): string {
  if (stop.kind === 'watchpoint') {
    const address = dialect.wideWatchAddress ? formatWideAddress(stop.vaddr) : stop.vaddr.toString(16);
    return `${WATCH_REASONS[stop.watch]}:${address};`;
  }
  if (stop.kind === 'history-start') return 'replaylog:begin;';
  if (stop.kind !== 'breakpoint') return '';
  const reason = stop.hardware ? 'hwbreak' : 'swbreak';
  return features.has(`${reason}+`) ? `${reason}:;` : '';
}
