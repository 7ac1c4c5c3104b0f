import type { Log } from '../common/log.js';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
export type Level = (typeof LEVELS)[number];

/** A line as plain data, on its way to the thread that writes the log. */
export type LogLine = readonly [level: Level, details: object | string, message?: string];

export function enabledLevels(log: Log): Level[] {
  return LEVELS.filter((level) => log.isLevelEnabled(level));
}

/** A log that hands its lines to `relay`. */
export function relayedLog(levels: readonly Level[], relay: (line: LogLine) => void): Log {
  const writers = LEVELS.map((level) => {
    const write: Log[Level] = (details, message) => levels.includes(level) && relay([level, details, message]);
    return [level, write];
  });
  return { ...Object.fromEntries(writers), isLevelEnabled: (level: Level) => levels.includes(level) };
}

export function writeLine(log: Log, [level, details, message]: LogLine): void {
  log[level](details, message);
}
