// Joins the line tables, DWARF's functions and the symbol table, to say which source each piece of code came from.

import { UserError } from '../common/user-error.js';
import { type CodePiece, type CodeSection, codePiecesOf, endOf } from './code-pieces.js';
import { DwarfError } from './dwarf/cursor.js';
import { type CompiledFunction, type FunctionBody, readFunctions } from './dwarf/functions.js';
import { type LineRow, type LineSequence, readLineTables } from './dwarf/lines.js';
import { ElfFile } from './elf/elf-file.js';
import type { Image } from './image.js';

/** A row, with the address at which its instructions end. */
export interface LineSpan extends LineRow {
  readonly end: number;
}

/** The code made from one function in one place: its own body, or a copy that is inlined in another. */
export interface Copy {
  /** As the linker spells it. Undefined for code that is not a function. */
  readonly name: string | undefined;
  readonly start: { readonly file: string; readonly line: number };
  readonly isInlined: boolean;
  /** There is at least one. */
  readonly spans: readonly LineSpan[];
}

export interface SourceMap {
  /** A piece's own body comes before what is inlined in it. */
  readonly pieces: ReadonlyMap<CodePiece, readonly Copy[]>;
  readonly warnings: readonly string[];
}

/** The sections that hold line numbers in a format other than DWARF 2 to 5. */
const UNREAD_FORMATS: Readonly<Record<string, string>> = {
  '.stab': 'stabs',
  '.mdebug': 'ECOFF or stabs',
  '.line': 'DWARF 1',
};

function append<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!map.get(key)?.push(value)) map.set(key, [value]);
}

function spansOf({ rows, end }: LineSequence): LineSpan[] {
  return rows
    .map((row, n) => ({ ...row, end: rows[n + 1]?.address ?? end }))
    .filter(({ address, line, file }) => address < end && line > 0 && file !== '');
}

function distanceTo({ ranges }: FunctionBody, address: number): number {
  return ranges.reduce(
    (least, { start, end }) => Math.min(least, Math.max(0, start - address, address + 1 - end)),
    Infinity,
  );
}

/** Of the functions at the address of this row, the one whose text starts closest above it. */
function functionAt(
  functions: readonly CompiledFunction[],
  { address, file, line }: LineRow,
): CompiledFunction | undefined {
  const here = functions.filter((each) => distanceTo(each, address) === 0);
  const above = here.filter((each) => each.file === file && each.line <= line);
  return above.sort((a, b) => b.line - a.line).at(0) ?? here.at(0);
}

/**
 * The pieces that a sequence describes. There are none for a function that the linker has dropped, which keeps its rows
 * with made-up addresses. DWARF does not name the section, so overlays are told apart by the name of the first
 * function, then by where functions end, and last by their order.
 */
function piecesOf(
  { rows, end }: LineSequence,
  sections: readonly (readonly CodePiece[])[],
  functions: readonly CompiledFunction[],
  claimed: ReadonlyMap<CodePiece, unknown>,
): readonly CodePiece[] {
  const start = rows[0].address;
  const candidates = sections
    .filter((pieces) => start >= pieces[0].address && end <= endOf(pieces[pieces.length - 1]))
    .map((pieces) => pieces.filter((piece) => piece.address < end && endOf(piece) > start))
    .filter((pieces) => pieces.length > 0);
  if (candidates.length < 2) return candidates[0] ?? [];
  const name = functionAt(functions, rows[0])?.name;
  const score = (pieces: readonly CodePiece[]): number =>
    8 * Number(name !== undefined && pieces[0].symbol?.name.split('.')[0] === name) +
    4 * Number(pieces[0].address === start) +
    2 * Number(endOf(pieces[pieces.length - 1]) === end) +
    Number(!claimed.has(pieces[0]));
  return candidates.reduce((best, pieces) => (score(pieces) > score(best) ? pieces : best));
}

/** The row that a function opens with. An optimiser can leave the last rows of another before it, at the same address. */
function openingOf(spans: readonly LineSpan[], { file, line }: FunctionBody): LineSpan | undefined {
  const candidates = spans.filter(
    (span) => span.address === spans[0].address && span.file === file && span.line >= line,
  );
  return candidates.sort((a, b) => a.line - b.line).at(0);
}

/**
 * The line says which function a row is from, and the address which copy of it. An address alone does not do, since
 * the rows of a call and of its inlined body share one.
 */
function bodyOf({ address, file, line }: LineSpan, own: CompiledFunction): FunctionBody {
  let best: FunctionBody | undefined;
  for (const body of [own, ...own.inlined]) {
    if (body.file !== file || body.line > line) continue;
    const isNearer = best?.line === body.line && distanceTo(body, address) <= distanceTo(best, address);
    if (!best || body.line > best.line || isNearer) best = body;
  }
  return best ?? own;
}

function copiesOf(piece: CodePiece, spans: readonly LineSpan[], compiled: CompiledFunction | undefined): Copy[] {
  const name = piece.symbol?.kind === 'function' && spans[0].address === piece.address ? piece.symbol.name : undefined;
  if (!compiled) return [{ name, start: spans[0], isInlined: false, spans }];
  const opening = openingOf(spans, compiled);
  // A function that the compiler has made up, such as a file's initialiser, is not where it is declared.
  const own = opening ? compiled : { ...compiled, file: spans[0].file, line: spans[0].line };
  const bodies = new Map<FunctionBody, LineSpan[]>([[own, []]]);
  for (const span of spans.slice(opening ? spans.indexOf(opening) : 0)) append(bodies, bodyOf(span, own), span);
  return [...bodies]
    .filter(([, part]) => part.length > 0)
    .map(([body, part]) => ({
      name: body === own ? name : body.name,
      start: part.some(({ file }) => file === body.file) ? body : part[0],
      isInlined: body !== own,
      spans: part,
    }));
}

function mapPieces(elf: ElfFile, all: readonly CodePiece[]): Map<CodePiece, Copy[]> {
  const bySection = new Map<CodeSection, CodePiece[]>();
  for (const piece of all) append(bySection, piece.section, piece);
  const sections = [...bySection.values()];
  const tables = readLineTables(elf);
  const units = readFunctions(elf, tables);
  const sequences = tables.flatMap(({ offset, sequences }) =>
    sequences
      .filter(({ rows }) => rows.length > 0)
      .map((sequence) => ({ sequence, functions: units.get(offset) ?? [] })),
  );
  const copies = new Map<CodePiece, Copy[]>();
  for (const { sequence, functions } of sequences) {
    const spans = spansOf(sequence);
    let next = 0;
    for (const piece of piecesOf(sequence, sections, functions, copies)) {
      const first = next;
      while (next < spans.length && spans[next].address < endOf(piece)) next++;
      if (next === first) continue;
      const own = functionAt(functions, spans[first]);
      for (const copy of copiesOf(piece, spans.slice(first, next), own)) append(copies, piece, copy);
    }
  }
  return copies;
}

/** It is enough that one of the files has line tables. */
function joinSourceMaps(parts: readonly Image[]): SourceMap {
  const maps: SourceMap[] = [];
  const problems: Map<Image, string> = new Map();
  for (const part of parts) {
    try {
      maps.push(readSourceMap(part));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      problems.set(part, error.message);
    }
  }
  if (maps.length === 0) throw new UserError(problems.get(parts[0]));
  // A board's ROM is seldom what is being measured.
  const missing = [...problems].flatMap(([{ fromBoard }, problem]) => (fromBoard ? [] : problem));
  return {
    pieces: new Map(maps.flatMap(({ pieces }) => [...pieces])),
    warnings: [...missing, ...maps.flatMap(({ warnings }) => warnings)],
  };
}

/** Refuses an image with no line tables that we can read. */
export function readSourceMap(image: Image | undefined): SourceMap {
  if (image?.parts) return joinSourceMaps(image.parts);
  const remedy = 'Coverage needs an ELF file built with -g, and not stripped.';
  if (image?.format !== 'elf') throw new UserError(`${image?.name ?? 'The firmware'} has no line tables. ${remedy}`);
  const elf = new ElfFile(image.name, image.file);
  const warnings = Object.entries(UNREAD_FORMATS)
    .filter(([section]) => elf.sectionNamed(section)?.size)
    .map(
      ([, format]) =>
        `${image.name} has line numbers in ${format} format, which we do not read, so coverage leaves that code out. Build it with -gdwarf-2 or later.`,
    );
  try {
    const pieces = mapPieces(elf, codePiecesOf(image));
    if (pieces.size === 0) throw new UserError(warnings[0] ?? `${image.name} has no line tables. ${remedy}`);
    return { pieces, warnings };
  } catch (error) {
    if (!(error instanceof DwarfError)) throw error;
    throw new UserError(`The debugging information of ${image.name} ${error.message}. Build it again with plain -g.`);
  }
}
