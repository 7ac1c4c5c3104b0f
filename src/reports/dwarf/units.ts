import { type Cursor, DwarfError } from './cursor.js';
import { type DebugSections, IMPLICIT_CONST } from './sections.js';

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

/** The folder in which each line table was compiled, by its offset. Before DWARF 5, only its unit says. */
export function compilationFolders(sections: DebugSections): Map<number, string> {
  const folders = new Map<number, string>();
  for (const info = sections.open('info'); !info.done; ) {
    const unit = info.unit();
    if (unit.done || unit.fixed(2) >= 5) continue;
    const table = sections.open('abbrev', unit.offset());
    const addressBytes = unit.fixed(1);
    const attributes = findAbbreviation(table, unit.leb());
    const values = new Map(attributes.map(([name, form]) => [name, sections.value(unit, form, addressBytes)]));
    const [offset, folder] = [values.get(Attribute.StmtList), values.get(Attribute.CompDir)];
    if (typeof offset === 'number' && typeof folder === 'string') folders.set(offset, folder);
  }
  return folders;
}
