import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Log } from '../common/log.js';
import { UserError } from '../common/user-error.js';
import type { Target } from '../debug/target.js';
import { surveyDwarf } from '../program/dwarf/survey.js';
import type { Image } from '../program/image.js';
import { fileArguments } from './gdb-files.js';
import { askVersion, formatVersion, type GdbVersion, highestDwarf, isOlder } from './gdb-version.js';

export interface GdbProgram {
  readonly path: string;
  readonly version: GdbVersion | undefined;
}

const USUAL_NAMES: readonly string[] = ['mips-elf-gdb', 'mipstx39-elf-gdb', 'gdb-multiarch'];

/** Every bundle is in dist/, beside this folder. */
export const GDB_SCRIPTS: string = fileURLToPath(new URL('../gdb-scripts', import.meta.url));

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function candidates(name: string): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const paths = /[\\/]/.test(name) ? [resolve(name)] : folders.map((folder) => join(folder, name));
  return process.platform === 'win32' ? paths.flatMap((path) => [`${path}.exe`, path]) : paths;
}

function programAt(path: string): GdbProgram {
  return { path, version: askVersion(path) };
}

/** One from before version 8 is the last resort, since it cannot read what today's compilers emit. */
function choose(paths: readonly string[]): GdbProgram | undefined {
  const old: GdbProgram[] = [];
  for (const path of paths) {
    const program = programAt(path);
    if (!isOlder(program.version, 8)) return program;
    old.push(program);
  }
  return old.find(({ version }) => !isOlder(version, 7)) ?? old.at(0);
}

/** The GDB that `--gdb` names, or else the best of the usual ones. */
export function findGdb(given: string | undefined): GdbProgram {
  const found = choose((given ? [given] : USUAL_NAMES).flatMap((name) => candidates(name).find(isProgram) ?? []));
  if (!found) {
    throw new UserError(
      given
        ? `--gdb ${given} is not a program. Give the path of a GDB for MIPS.`
        : `None of ${USUAL_NAMES.join(', ')} is on the PATH. Install one (apt install gdb-multiarch), or use --gdb.`,
    );
  }
  if (found.version && isOlder(found.version, 7)) {
    throw new UserError(
      `${found.path} is GDB ${formatVersion(found.version)}, and this command needs 7.0 or later. ` +
        'Name one with --gdb, or connect this one to `tx39 serve` with `target remote`.',
    );
  }
  return found;
}

/** Says so if this GDB will find no lines or variables in the image. */
export function warnOfUnreadableDwarf({ path, version }: GdbProgram, image: Image | undefined, log: Log): void {
  if (!version || !isOlder(version, 8)) return;
  const needed = surveyDwarf(image).version;
  if (needed <= highestDwarf(version)) return;
  log.warn(
    `${path} is GDB ${formatVersion(version)}, which cannot read the DWARF ${needed} in ${image?.name}. ` +
      'Use GDB 8 or later, or compile with -gdwarf-2.',
  );
}

/** GDB's arguments for loading our commands and connecting. */
export function connectArguments(gdb: GdbProgram, target: Target, port: number, scratch: () => string): string[] {
  return [
    // From 13 on, GDB's index has no kseg addresses. This does without it, for files that are read later too.
    ...(isOlder(gdb.version, 13) ? [] : ['-readnow']),
    ...fileArguments(gdb.version, target.debugger, scratch),
    ...['-x', join(GDB_SCRIPTS, 'tx39.gdb')],
    ...['-ex', 'set remotetimeout 60'],
    ...['-ex', `tx39-connect 127.0.0.1:${port}`],
  ];
}
