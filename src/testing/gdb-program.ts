import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Target } from '../debug/target.js';
import { UserError } from '../machine/user-error.js';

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

/** The path of the GDB that `--gdb` names, or else of the first usual one. */
export function findGdb(given: string | undefined): string {
  const found = (given ? [given] : USUAL_NAMES).flatMap(candidates).find(isProgram);
  if (found) return found;
  throw new UserError(
    given
      ? `--gdb ${given} is not a program. Give the path of a GDB for MIPS.`
      : `None of ${USUAL_NAMES.join(', ')} is on the PATH. Install one (apt install gdb-multiarch), or use --gdb.`,
  );
}

/**
 * GDB's arguments for loading our commands and connecting. It cannot tell the byte order of an image that is not
 * ELF, and fetches a snapshot's ELF by itself.
 */
export function connectArguments({ settings, debugger: { image, machine } }: Target, port: number): string[] {
  const file = image?.format === 'elf' ? settings.image && ['-se', resolve(settings.image)] : undefined;
  return [
    ...(file || ['-ex', `set endian ${machine.options.endian}`]),
    ...['-x', join(GDB_SCRIPTS, 'tx39.gdb')],
    ...['-ex', 'set remotetimeout 60'],
    ...['-ex', `tx39-connect 127.0.0.1:${port}`],
  ];
}
