// ECOFF's symbol tables: one of external symbols, and one of local symbols for each source file.

import type { ImageSymbol, Segment } from '../image.js';
import { covers } from '../segments.js';
import type { EcoffFile } from './ecoff-file.js';

const SYMBOLIC_MAGIC: number = 0x7009;
const SYMBOL_BYTES: number = 12;
/** An external symbol has four bytes of its own, and then the same fields as a local one. */
const EXTERNAL_BYTES: number = 16;
const FILE_DESCRIPTOR_BYTES: number = 72;
const MAX_NAME_BYTES: number = 1024;

const enum Type {
  Static = 2,
  Proc = 6,
  End = 8,
  StaticProc = 14,
}

const SC_ABS: number = 5;
/** scText, scInit and scFini. */
const SC_CODE: readonly number[] = [1, 22, 26];
/** scData, scBss, scSData, scSBss, scRData and scRConst. */
const SC_DATA: readonly number[] = [2, 3, 13, 14, 15, 27];
/** The index of a symbol that is a stab has this in its upper bits. */
const STAB_MARK: number = 0x8f3;

export interface EcoffSymbols {
  readonly symbols: ImageSymbol[];
  readonly absoluteSymbols: ImageSymbol[];
}

interface Entry {
  readonly name: string;
  readonly value: number;
  readonly type: number;
  readonly storage: number;
  readonly isStab: boolean;
}

function readEntry(file: EcoffFile, at: number, namesAt: number, namesSize: number): Entry {
  const [nameAt, value, bits] = [0, 4, 8].map((field) => file.number(at + field));
  // These are C bit-fields, which each byte order allocates from its own end.
  const [type, storage, index] =
    file.headerOrder === 'big'
      ? [bits >>> 26, (bits >>> 21) & 31, bits & 0xfffff]
      : [bits & 63, (bits >>> 6) & 31, bits >>> 12];
  const name = nameAt < namesSize ? file.string(namesAt + nameAt, Math.min(MAX_NAME_BYTES, namesSize - nameAt)) : '';
  return { name, value, type, storage, isStab: index >>> 8 === STAB_MARK };
}

function externalEntries(file: EcoffFile, header: number): Entry[] {
  const [namesSize, namesAt, count, table] = [64, 68, 88, 92].map((field) => file.number(header + field));
  if (count * EXTERNAL_BYTES > file.bytes.length) throw file.damaged();
  return Array.from({ length: count }, (_, n) => readEntry(file, table + n * EXTERNAL_BYTES + 4, namesAt, namesSize));
}

/** Static variables and functions, and the sizes of external functions. A size is the value of the entry that ends one. */
function readLocals(file: EcoffFile, header: number): { symbols: ImageSymbol[]; sizes: Map<string, number> } {
  const [table, namesAt, sources, sourcesAt] = [36, 60, 72, 76].map((field) => file.number(header + field));
  const symbols: ImageSymbol[] = [];
  const sizes = new Map<string, number>();
  let open: Entry | undefined;
  let total = 0;
  for (let source = 0; source < sources; source++) {
    const at = sourcesAt + source * FILE_DESCRIPTOR_BYTES;
    const [firstName, namesSize, first, count] = [8, 12, 16, 20].map((field) => file.number(at + field));
    total += count;
    if (total * SYMBOL_BYTES > file.bytes.length) throw file.damaged();
    for (let n = first; n < first + count; n++) {
      const entry = readEntry(file, table + n * SYMBOL_BYTES, namesAt + firstName, namesSize);
      const { name, value, type, storage } = entry;
      if (name === '' || entry.isStab) continue;
      if (type === Type.Static && SC_DATA.includes(storage))
        symbols.push({ name, address: value, size: 0, kind: 'object' });
      if (!SC_CODE.includes(storage)) continue;
      if (type === Type.Proc || type === Type.StaticProc) open = entry;
      if (type !== Type.End || open?.name !== name) continue;
      if (open.type === Type.Proc) sizes.set(name, value);
      else symbols.push({ name, address: open.value, size: value, kind: 'function' });
    }
  }
  return { symbols, sizes };
}

export function readSymbols(file: EcoffFile, segments: readonly Segment[]): EcoffSymbols {
  const header = file.number(8);
  if (header === 0 || file.number(header, 2) !== SYMBOLIC_MAGIC) return { symbols: [], absoluteSymbols: [] };
  const { symbols, sizes } = readLocals(file, header);
  const absoluteSymbols: ImageSymbol[] = [];
  for (const { name, value: address, type, storage } of externalEntries(file, header)) {
    const isData = SC_DATA.includes(storage);
    const isDefined = isData || storage === SC_ABS || SC_CODE.includes(storage);
    // A linker may list the sections among the symbols.
    if (!/^[^.]/.test(name) || !isDefined) continue;
    const kind = type === Type.Proc ? 'function' : isData ? 'object' : 'label';
    // objcopy marks every symbol as absolute.
    const list = storage === SC_ABS && !covers(segments, address) ? absoluteSymbols : symbols;
    list.push({ name, address, size: sizes.get(name) ?? 0, kind });
  }
  return { symbols: symbols.sort((a, b) => a.address - b.address), absoluteSymbols };
}
