import type { Terminal } from '../machine/console.js';

/** Writes a message of our own. With nobody reading stderr, there is nobody to tell of a failure either. */
export function report(text: string): void {
  if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => {});
  process.stderr.write(text);
}

/**
 * Feeds our stdin to the firmware's console, and returns a function that lets go of it. Nothing is read until
 * firmware asks, so a server in the background or a run inside a shell loop leaves stdin alone.
 */
export function feedFromStdin(terminal: Terminal, { ends }: { ends: boolean } = { ends: true }): () => void {
  let reading = false;
  terminal.sources.add(() => {
    if (!reading) {
      process.stdin.on('data', (chunk: Buffer) => terminal.push(chunk) || process.stdin.pause());
      for (const event of ['end', 'error']) process.stdin.on(event, () => ends && terminal.endInput());
    }
    reading = true;
    process.stdin.resume();
  });
  return () => {
    if (reading) process.stdin.destroy();
  };
}
