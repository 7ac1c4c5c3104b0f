import { UserError } from '../common/user-error.js';
import { parseEcoff } from './ecoff/ecoff.js';
import { isEcoff } from './ecoff/ecoff-file.js';
import { parseElf } from './elf/elf.js';
import { isElf } from './elf/elf-file.js';
import type { Image } from './image.js';

/** Reads a file for its symbols. It need not hold any code, as one from `objcopy --only-keep-debug` does not. */
export function parseSymbolFile(name: string, file: Uint8Array): Image {
  const contents = isElf(file) ? parseElf(name, file) : isEcoff(file) ? parseEcoff(name, file) : undefined;
  if (!contents?.symbols.length) {
    throw new UserError(`${name} has no ELF symbols. Give --symbols the ELF file as it was before it was stripped.`);
  }
  const { endian, start: entry, segments, symbols, absoluteSymbols } = contents;
  const format = isElf(file) ? 'elf' : 'ecoff';
  return { name, format, file, endian, entry, segments, symbols, absoluteSymbols, warnings: [] };
}
