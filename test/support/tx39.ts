import type { SpawnOptionsWithoutStdio } from 'node:child_process';
import type { Firmware } from './firmware.js';
import { TX39 } from './paths.js';
import { Child, type Outcome } from './process.js';

export type Server = Child & { readonly port: number };

export function tx39(args: readonly string[], options?: SpawnOptionsWithoutStdio): Child {
  return new Child(process.execPath, [TX39, ...args], options);
}

/** The arguments that name an image: a path, or firmware with the flags of its variant. */
export function imageArguments(image?: Firmware | string): string[] {
  if (image === undefined) return [];
  return typeof image === 'string' ? [image] : [image.path, ...image.variant.flags];
}

/** `tx39 run`, to its end, with no input. */
export function run(image: Firmware | string, ...flags: string[]): Promise<Outcome> {
  return tx39(['run', ...imageArguments(image), ...flags]).finish();
}

/** `tx39 serve` on a free port, ready for a client. */
export async function serve(image?: Firmware | string, ...flags: string[]): Promise<Server> {
  const child = tx39(['serve', '--port', '0', ...imageArguments(image), ...flags]);
  const ready = await child.stdout.waitFor(/^Listening on port (\d+)\n/);
  return Object.assign(child, { port: Number(ready[1]) });
}

/** The counts in the output of `--stats` or `monitor stats`. */
export function parseStats(text: string): { instructions: number; cycles: number } {
  const count = (name: string): number => {
    const found = new RegExp(`^${name}\\s+(\\d+)$`, 'm').exec(text);
    if (!found) throw new Error(`No count of ${name} in:\n${text}`);
    return Number(found[1]);
  };
  return { instructions: count('instructions'), cycles: count('cycles') };
}
