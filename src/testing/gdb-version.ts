import { spawnSync } from 'node:child_process';

const PATIENCE_MS: number = 20_000;

export interface GdbVersion {
  readonly major: number;
  readonly minor: number;
}

/** Vendors put versions of their own in parentheses, as in "GNU gdb (Sourcery CodeBench 2012.03-64) 7.2.50". */
export function parseVersion(banner: string): GdbVersion | undefined {
  const line = /^GNU gdb\b.*/m.exec(banner)?.[0] ?? '';
  const found = /(\d+)\.(\d+)/.exec(line.replace(/\(.*\)(?=.*\d\.\d)/, ''));
  return found ? { major: Number(found[1]), minor: Number(found[2]) } : undefined;
}

/** Undefined if the program does not say. */
export function askVersion(path: string): GdbVersion | undefined {
  const { stdout } = spawnSync(path, ['--version'], {
    stdio: ['ignore', 'pipe', 'ignore'],
    encoding: 'utf8',
    timeout: PATIENCE_MS,
    killSignal: 'SIGKILL',
  });
  return parseVersion(stdout ?? '');
}

/** A GDB of unknown version is taken for a current one. */
export function isOlder(version: GdbVersion | undefined, major: number, minor: number = 0): boolean {
  return version !== undefined && (version.major - major || version.minor - minor) < 0;
}

export function formatVersion({ major, minor }: GdbVersion): string {
  return `${major}.${minor}`;
}

/** The highest version of DWARF that this GDB reads. */
export function highestDwarf(version: GdbVersion | undefined): number {
  if (isOlder(version, 7, 2)) return 3;
  return isOlder(version, 8) ? 4 : Number.POSITIVE_INFINITY;
}
