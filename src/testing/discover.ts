import { readdirSync, statSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { UserError } from '../common/user-error.js';

/** Counted from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

function expand(path: string): string[] {
  try {
    if (!statSync(path).isDirectory()) return [normalize(path)];
    return readdirSync(path, { recursive: true, encoding: 'utf8' })
      .filter((name) => /\.(?:elf|gdb)$/i.test(name))
      .map((name) => join(path, name))
      .sort();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(
      `${path} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}. Check the path.`,
    );
  }
}

/** The tests that these files and folders stand for. Shards go by sorted order, which is the same on every host. */
export function discoverTests(paths: readonly string[], { index, count }: Shard): string[] {
  const all = [...new Set(paths.flatMap(expand))];
  const ours = new Set(all.toSorted().filter((_, n) => n % count === index - 1));
  if (all.length === 0)
    throw new UserError('There are no tests. Name images, .gdb files, or a folder with .elf or .gdb files.');
  if (ours.size === 0)
    throw new UserError(`Shard ${index}/${count} has no tests, since there are only ${all.length}. Use fewer shards.`);
  return all.filter((path) => ours.has(path));
}
