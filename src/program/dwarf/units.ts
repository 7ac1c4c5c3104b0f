import { DebugInfo, type Unit } from './entries.js';
import type { DebugSections } from './sections.js';

const enum Attribute {
  StmtList = 0x10,
  CompDir = 0x1b,
}

/** The offset of a unit's line table. */
export function lineTableOf({ root }: Unit): number | undefined {
  return root?.number(Attribute.StmtList);
}

/** The folder in which each line table was compiled, by its offset. A table before version 5 does not say, whatever its unit's. */
export function compilationFolders(sections: DebugSections): Map<number, string> {
  const folders = new Map<number, string>();
  for (const unit of new DebugInfo(sections).units()) {
    const [offset, folder] = [lineTableOf(unit), unit.root?.string(Attribute.CompDir)];
    if (offset !== undefined && folder !== undefined) folders.set(offset, folder);
  }
  return folders;
}
