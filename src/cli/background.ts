import { readFileSync } from 'node:fs';

/** A job in the background shares its terminal with the shell's prompt. Only Linux tells. */
export function isInBackground(): boolean {
  try {
    const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return Number(foreground) > 0 && foreground !== group;
  } catch {
    return false;
  }
}
