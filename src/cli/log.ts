import { createRequire } from 'node:module';
import type { Logger } from 'pino';
import type { Log } from '../common/log.js';
import type { RootLog } from '../server/service.js';
import { report } from './console.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Past this much unread log, lines are dropped: a reader that stalls must not stall or swell the service. */
const MAX_BACKLOG_BYTES: number = 16 << 20;

function startPino(level: LogLevel): Logger {
  const load = createRequire(import.meta.url);
  const pino: typeof import('pino') = load('pino');
  const { stderr } = process;
  const format = stderr.isTTY
    ? (load('pino-pretty') as typeof import('pino-pretty')).prettyFactory({ singleLine: true, ignore: 'pid' })
    : (line: string): string => line;
  const write = (line: string): void => {
    if (stderr.writableLength < MAX_BACKLOG_BYTES) report(format(line));
  };
  return pino({ level, base: { pid: process.pid } }, { write });
}

/** Loading pino takes a good part of a short run, so it waits for the first line. */
function lazyLog(level: LogLevel, start: () => Logger): RootLog {
  let logger: Logger | undefined;
  const started = (): Logger => {
    logger ??= start();
    return logger;
  };
  const isLevelEnabled = (name: string): boolean => LOG_LEVELS.indexOf(name as LogLevel) >= LOG_LEVELS.indexOf(level);
  const writer =
    (name: 'trace' | 'debug' | 'info' | 'warn' | 'error'): Log['info'] =>
    (details, message) => {
      if (isLevelEnabled(name)) started()[name](details, message);
    };
  return {
    trace: writer('trace'),
    debug: writer('debug'),
    info: writer('info'),
    warn: writer('warn'),
    error: writer('error'),
    isLevelEnabled,
    child: (bindings) => lazyLog(level, () => started().child(bindings)),
  };
}

/** A log on stderr: readable on a terminal, and JSON otherwise. */
export function createLog(level: LogLevel): RootLog {
  return lazyLog(level, () => startPino(level));
}
