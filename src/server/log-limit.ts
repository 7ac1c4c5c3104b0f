import type { Log } from '../common/log.js';
import { enabledLevels, relayedLog, writeLine } from './relayed-log.js';

const LINES_PER_MINUTE: number = 100;

/** Keeps one client's mistakes from flooding the log. Whoever asks for `debug` or `trace` gets every line. */
export function rateLimited(log: Log): Log {
  if (log.isLevelEnabled('debug')) return log;
  let since = performance.now();
  let lines = 0;
  return relayedLog(enabledLevels(log), (line) => {
    if (performance.now() - since > 60_000) [since, lines] = [performance.now(), 0];
    if (++lines <= LINES_PER_MINUTE || line[0] === 'error') writeLine(log, line);
    else if (lines === LINES_PER_MINUTE + 1) log.warn('This connection logs too much, and is muted for up to a minute');
  });
}
