// Gives GDB the files that a machine's symbols come from.

import { writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { hex32 } from '../common/hex.js';
import { atOnce } from '../common/steps.js';
import type { Debugger } from '../debug/debugger.js';
import { ElfFile } from '../program/elf/elf-file.js';
import type { Image } from '../program/image.js';
import { readRegularFile } from '../program/read-file.js';
import { type GdbVersion, isOlder } from './gdb-version.js';

function isOnDisk({ name, file }: Image): boolean {
  try {
    return !/[\r\n]/.test(resolve(name)) && atOnce(readRegularFile(name, file)) === file;
  } catch {
    return false;
  }
}

/** Before 8.2, GDB has to be told where .text is, even if that is where it was linked. */
function addCommand(image: Image, path: string, version: GdbVersion | undefined): string {
  const command = `add-symbol-file "${path.replace(/["\\]/g, '\\$&')}"`;
  if (!isOlder(version, 8, 2)) return `${command}\n`;
  const text = new ElfFile(image.name, image.file).sectionNamed('.text');
  return `${command} ${hex32(text?.vaddr ?? image.entry)}\n`;
}

/** GDB's arguments for them. A file that came from a snapshot or a pipe is copied to the folder that `scratch` returns. */
export function fileArguments(
  version: GdbVersion | undefined,
  { image, machine }: Pick<Debugger, 'image' | 'machine'>,
  scratch: () => string,
): string[] {
  let copies = 0;
  const pathOf = (each: Image): string => {
    if (isOnDisk(each)) return resolve(each.name);
    const copy = join(
      scratch(),
      `${++copies}-${basename(each.name)
        .replace(/[^\w.-]/g, '_')
        .slice(-100)}`,
    );
    writeFileSync(copy, each.file);
    return copy;
  };
  // A GDB for mips-elf cannot read ECOFF, and gdb-multiarch can crash on its symbols.
  const [main, ...others] = (image?.parts ?? (image ? [image] : [])).filter(({ format }) => format === 'elf');
  // Only ELF tells GDB the byte order.
  if (!main) return ['-ex', `set endian ${machine.options.endian}`];
  // `load` needs the image itself, where its symbols are in another file.
  const program = image?.set?.image;
  const args = [
    ...(program?.format === 'elf' && program.file !== main.file ? ['-e', pathOf(program), '-s'] : ['-se']),
    pathOf(main),
  ];
  if (others.length === 0) return args;
  // GDB asks before it adds a file, except in a script.
  const script = join(scratch(), 'symbol-files.gdb');
  writeFileSync(script, others.map((each) => addCommand(each, pathOf(each), version)).join(''));
  return [...args, '-x', script];
}
