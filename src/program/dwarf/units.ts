import { type Cursor, DwarfError } from './cursor.js';
import { type DebugSections, IMPLICIT_CONST } from './sections.js';

const enum UnitType {
  Compile = 1,
  Partial = 3,
  Skeleton = 4,
}

const enum Attribute {
  StmtList = 0x10,
  CompDir = 0x1b,
}

/** The attributes of the abbreviation with this code, each with its form. */
function findAbbreviation(table: Cursor, code: number): [attribute: number, form: number][] {
  for (let found = table.leb(); found !== 0; found = table.leb()) {
    const attributes: [number, number][] = [];
    table.leb();
    table.skip(1);
    for (let name = table.leb(), form = table.leb(); name !== 0; name = table.leb(), form = table.leb()) {
      if (form === IMPLICIT_CONST) table.leb();
      attributes.push([name, form]);
    }
    if (found === code) return attributes;
  }
  throw new DwarfError('lacks an abbreviation');
}

/** DWARF 5, 7.5.1. Undefined for a unit of types, which has no code. */
function readHeader(unit: Cursor): { addressBytes: number; abbreviations: number } | undefined {
  if (unit.fixed(2) < 5) return { abbreviations: unit.offset(), addressBytes: unit.fixed(1) };
  const type: UnitType = unit.fixed(1);
  const header = { addressBytes: unit.fixed(1), abbreviations: unit.offset() };
  if (type === UnitType.Skeleton) unit.skip(8);
  return [UnitType.Compile, UnitType.Partial, UnitType.Skeleton].includes(type) ? header : undefined;
}

/** The folder in which each line table was compiled, by its offset. A table before version 5 does not say, whatever its unit's. */
export function compilationFolders(sections: DebugSections): Map<number, string> {
  const folders = new Map<number, string>();
  for (const info = sections.open('info'); !info.done; ) {
    const unit = info.unit();
    const header = unit.done ? undefined : readHeader(unit);
    if (!header) continue;
    const { addressBytes, abbreviations } = header;
    const table = sections.open('abbrev', abbreviations);
    const attributes = findAbbreviation(table, unit.leb());
    const values = new Map(attributes.map(([name, form]) => [name, sections.value(unit, form, addressBytes)]));
    const [offset, folder] = [values.get(Attribute.StmtList), values.get(Attribute.CompDir)];
    if (typeof offset === 'number' && typeof folder === 'string') folders.set(offset, folder);
  }
  return folders;
}
