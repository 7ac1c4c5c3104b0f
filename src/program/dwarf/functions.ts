import type { ElfFile } from '../elf/elf-file.js';
import { DwarfError } from './cursor.js';
import { DebugInfo, type Entry } from './entries.js';
import type { LineTable } from './lines.js';
import { type CodeSpan, rangesOf } from './ranges.js';
import { DebugSections } from './sections.js';
import { lineTableOf } from './units.js';

/** Code made from a function, and where that function is written. */
export interface FunctionBody {
  /** Its linkage name, if it has one. */
  readonly name: string | undefined;
  readonly file: string;
  readonly line: number;
  readonly ranges: readonly CodeSpan[];
}

export interface CompiledFunction extends FunctionBody {
  /** At any depth, each before those that are inlined in it. */
  readonly inlined: FunctionBody[];
}

const enum Tag {
  Class = 0x02,
  LexicalBlock = 0x0b,
  Structure = 0x13,
  InlinedSubroutine = 0x1d,
  Subprogram = 0x2e,
  Namespace = 0x39,
}

const enum Attribute {
  Name = 0x03,
  AbstractOrigin = 0x31,
  DeclFile = 0x3a,
  DeclLine = 0x3b,
  Specification = 0x47,
  LinkageName = 0x6e,
  MipsLinkageName = 0x2007,
}

/** Damaged entries can refer to each other in a circle, or nest without end. */
const MOST_ORIGINS: number = 8;
const DEEPEST_NESTING: number = 500;

type FilesByTable = ReadonlyMap<number | undefined, readonly string[]>;

/** A copy leaves most attributes to its abstract origin, and a definition to its declaration. */
function bodyOf(entry: Entry, files: FilesByTable): FunctionBody | undefined {
  const ranges = rangesOf(entry);
  if (ranges.length === 0) return undefined;
  const origins: Entry[] = [];
  for (let next: Entry | undefined = entry; next && origins.length < MOST_ORIGINS; ) {
    origins.push(next);
    next = next.reference(Attribute.AbstractOrigin) ?? next.reference(Attribute.Specification);
  }
  const holderOf = (attribute: Attribute): Entry | undefined => origins.find((each) => each.form(attribute));
  const stringOf = (attribute: Attribute): string | undefined => holderOf(attribute)?.string(attribute);
  const declared = holderOf(Attribute.DeclFile);
  return {
    name: stringOf(Attribute.LinkageName) ?? stringOf(Attribute.MipsLinkageName) ?? stringOf(Attribute.Name),
    file: (declared && files.get(lineTableOf(declared.unit))?.[declared.number(Attribute.DeclFile) ?? 0]) ?? '',
    line: holderOf(Attribute.DeclLine)?.number(Attribute.DeclLine) ?? 0,
    ranges,
  };
}

function functionsUnder(root: Entry, files: FilesByTable): CompiledFunction[] {
  const functions: CompiledFunction[] = [];
  const visit = (parent: Entry, outer: CompiledFunction | undefined, depth: number): void => {
    if (depth > DEEPEST_NESTING) return;
    for (const entry of parent.children()) {
      if (entry.tag === Tag.Subprogram) {
        const body = bodyOf(entry, files);
        const compiled = body && { ...body, inlined: [] };
        if (compiled) functions.push(compiled);
        visit(entry, compiled, depth + 1);
      } else if (entry.tag === Tag.InlinedSubroutine) {
        const body = bodyOf(entry, files);
        if (body) outer?.inlined.push(body);
        visit(entry, outer, depth + 1);
      } else if (entry.tag === Tag.LexicalBlock || entry.tag === Tag.Namespace) visit(entry, outer, depth + 1);
      // The methods of a local class, such as a lambda's, have their code inside it.
      else if (parent !== root && (entry.tag === Tag.Class || entry.tag === Tag.Structure))
        visit(entry, outer, depth + 1);
    }
  };
  visit(root, undefined, 0);
  return functions;
}

/** The functions that have code, by the offset of their line table. Lines can do without those that we cannot read. */
export function readFunctions(elf: ElfFile, tables: readonly LineTable[]): Map<number, CompiledFunction[]> {
  const files: FilesByTable = new Map(tables.map((table) => [table.offset, table.files]));
  const functions = new Map<number, CompiledFunction[]>();
  try {
    for (const unit of new DebugInfo(new DebugSections(elf)).units()) {
      const table = lineTableOf(unit);
      if (table === undefined || !unit.root) continue;
      functions.set(table, [...(functions.get(table) ?? []), ...functionsUnder(unit.root, files)]);
    }
  } catch (error) {
    if (!(error instanceof DwarfError)) throw error;
  }
  return functions;
}
