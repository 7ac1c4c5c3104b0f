import type { Target } from '../debug/target.js';
import { Keyboard } from './keyboard.js';

/**
 * Feeds our stdin to the firmware's console, and returns a function that lets go of it. Nothing is read until
 * firmware asks, so a server in the background or a run inside a shell loop leaves stdin alone.
 */
export function feedFromStdin(target: Target, { ends }: { ends: boolean } = { ends: true }): () => void {
  const { terminal, settings } = target;
  // Only a board in real time is meant to be typed at by hand. Scripts that drive a terminal count on its lines.
  const keyboard = settings.realtime ? new Keyboard(target) : undefined;
  let reading = false;
  terminal.sources.add(() => {
    const { stdin } = process;
    if (!reading) {
      stdin.on('data', (chunk: Buffer) => terminal.push(keyboard?.keysOf(chunk) ?? chunk) || stdin.pause());
      for (const event of ['end', 'error']) stdin.on(event, () => ends && terminal.endInput());
    }
    reading = true;
    keyboard?.followReader();
    stdin.resume();
  });
  return () => {
    if (!reading) return;
    if (process.stdin.isRaw) process.stdin.setRawMode(false);
    process.stdin.destroy();
  };
}
