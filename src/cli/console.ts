import { Exit } from './exit-codes.js';

/** Goes down a row in the same column, and scrolls at the bottom of the screen. */
const DOWN: string = '\x1bD';
const UP: string = '\x1b[A';
const SAVE_CURSOR: string = '\x1b7';
const RESTORE_CURSOR: string = '\x1b8';
const CLEAR_BELOW: string = '\x1b[J';

let showsStatus: boolean = false;

/** Writes a message of our own. With nobody reading stderr, there is nobody to tell of a failure either. */
export function report(text: string): void {
  if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => {});
  process.stderr.write(showsStatus ? CLEAR_BELOW + text : text);
  showsStatus = false;
}

/**
 * Shows a line on stderr's terminal until the next message. It is on the row below the cursor, where it spares an
 * unfinished line and what is being typed.
 */
export function showStatus(line: string): void {
  // The first trip down makes room, so that the saved place is not scrolled away.
  report(`${DOWN}${UP}${SAVE_CURSOR}${DOWN}\r${line}${RESTORE_CURSOR}`);
  showsStatus = true;
}

export function wipeStatus(): void {
  if (showsStatus) report('');
}

const losses: Set<string> = new Set();
const lossListeners: (() => void)[] = [];

/** Names an output that could not be written. However the command ends, and however late this comes, it then fails. */
export function reportLoss(what: string, { code }: NodeJS.ErrnoException): void {
  if (losses.has(what)) return;
  losses.add(what);
  report(`tx39: Cannot write ${what} (${code}), so output was lost. Send it somewhere writable that has room.\n`);
  process.once('exit', () => {
    process.exitCode = Exit.CannotRun;
  });
  for (const listener of lossListeners) listener();
}

export function onLoss(listener: () => void): void {
  lossListeners.push(listener);
}

let watchesStdout: boolean = false;

/** A reader that closes its pipe has had all that it wanted. Any other error is a loss. */
export function standardOutput(): NodeJS.WriteStream {
  if (!watchesStdout) process.stdout.on('error', (error) => error.code === 'EPIPE' || reportLoss('stdout', error));
  watchesStdout = true;
  return process.stdout;
}
