import type { Core } from '../chip/core.js';
import { printable } from '../common/printable.js';
import { UserError } from '../common/user-error.js';
import { DwarfError } from '../program/dwarf/cursor.js';
import { type LineRow, readLineSequences } from '../program/dwarf/lines.js';
import { ElfFile } from '../program/elf/elf-file.js';
import type { Image } from '../program/image.js';
import { symbolAt } from '../program/symbols.js';

// Line and function coverage. The core counts how often each instruction runs and DWARF's line tables give its source
// line, so firmware needs no instrumentation.

interface FileCoverage {
  /** Counts, by line. */
  readonly lines: Map<number, number>;
  readonly functions: Map<string, { readonly line: number; count: number }>;
}

/** By source file. */
export type Coverage = Map<string, FileCoverage>;

const SHF_EXECINSTR: number = 4;

/** The rows for an image's code. A linker leaves those of the functions that it has dropped, with made-up addresses. */
export function lineRowsOf(image: Image | undefined): LineRow[] {
  const remedy = 'Coverage needs an ELF file built with -g, and not stripped.';
  if (image?.format !== 'elf') throw new UserError(`${image?.name ?? 'The firmware'} has no line tables. ${remedy}`);
  const elf = new ElfFile(image.name, image.file);
  const code = elf.sectionHeaders().filter(({ flags }) => flags & SHF_EXECINSTR);
  try {
    const rows = readLineSequences(elf)
      .filter(({ rows, end }) => code.some(({ vaddr, size }) => rows[0]?.address >= vaddr && end <= vaddr + size))
      .flatMap(({ rows, end }) => rows.filter(({ address, line, file }) => address < end && line > 0 && file !== ''));
    if (rows.length === 0) throw new UserError(`${image.name} has no line tables. ${remedy}`);
    return rows;
  } catch (error) {
    if (!(error instanceof DwarfError)) throw error;
    throw new UserError(`The debugging information of ${image.name} ${error.message}. Build it again with plain -g.`);
  }
}

function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as Value;
}

function fileOf(coverage: Coverage, path: string): FileCoverage {
  return entryOf(coverage, path, () => ({ lines: new Map(), functions: new Map() }));
}

function addLine(coverage: Coverage, file: string, line: number, count: number): void {
  const { lines } = fileOf(coverage, file);
  lines.set(line, (lines.get(line) ?? 0) + count);
}

function addFunction(coverage: Coverage, file: string, name: string, line: number, count: number): void {
  entryOf(fileOf(coverage, file).functions, name, () => ({ line, count: 0 })).count += count;
}

/**
 * Within a function, a line counts as often as the most run of its statements. Its other instructions count only if
 * it has none, since an optimiser moves them to where they run without it. Copies in several functions add up.
 */
export function coverageOf({ executionCounts, memory }: Core, { symbols }: Image, rows: readonly LineRow[]): Coverage {
  const coverage: Coverage = new Map();
  const copies = new Map<string, { row: LineRow; count: number }>();
  const entered = new Set<number>();
  const isStatement = new Set(rows.filter((row) => row.isStatement).map(({ file, line }) => `${line} ${file}`));
  executionCounts?.collect();
  for (const row of rows) {
    const { address, file, line } = row;
    const index = memory.indexOf(address);
    const count = index === 0 ? 0 : (executionCounts?.counts[index] ?? 0);
    const symbol = symbolAt(symbols, address);
    if (symbol?.kind === 'function' && symbol.address === address && !entered.has(address)) {
      entered.add(address);
      addFunction(coverage, file, symbol.name, line, count);
    }
    if (!row.isStatement && isStatement.has(`${line} ${file}`)) continue;
    const copy = entryOf(copies, `${symbol?.address} ${line} ${file}`, () => ({ row, count }));
    copy.count = Math.max(copy.count, count);
  }
  for (const { row, count } of copies.values()) addLine(coverage, row.file, row.line, count);
  return coverage;
}

export function mergeCoverage(total: Coverage, more: Coverage): void {
  for (const [file, { lines, functions }] of more) {
    for (const [line, count] of lines) addLine(total, file, line, count);
    for (const [name, { line, count }] of functions) addFunction(total, file, name, line, count);
  }
}

/** The trace-file format of geninfo(1). */
export function formatLcov(coverage: Coverage): string {
  const records = [...coverage.keys()].sort().flatMap((path) => {
    const file = fileOf(coverage, path);
    const lines = [...file.lines].sort(([a], [b]) => a - b);
    const functions = [...file.functions]
      .map(([name, rest]) => ({ name: printable(name).replaceAll(',', ';'), ...rest }))
      .sort((a, b) => a.line - b.line || (a.name < b.name ? -1 : 1));
    return [
      'TN:',
      `SF:${printable(path)}`,
      ...functions.map(({ name, line }) => `FN:${line},${name}`),
      ...functions.map(({ name, count }) => `FNDA:${count},${name}`),
      `FNF:${functions.length}`,
      `FNH:${functions.filter(({ count }) => count > 0).length}`,
      ...lines.map(([line, count]) => `DA:${line},${count}`),
      `LF:${lines.length}`,
      `LH:${lines.filter(([, count]) => count > 0).length}`,
      'end_of_record',
    ];
  });
  return records.map((line) => `${line}\n`).join('');
}
