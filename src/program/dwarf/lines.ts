import type { ElfFile } from '../elf/elf-file.js';
import { type Cursor, DwarfError } from './cursor.js';
import { DebugSections } from './sections.js';
import { compilationFolders } from './units.js';

export interface LineRow {
  readonly address: number;
  readonly file: string;
  readonly line: number;
  /** A statement starts here. Other rows only say where an instruction came from. */
  readonly isStatement: boolean;
}

/** The rows of one stretch of code, which ends before `end`. */
export interface LineSequence {
  readonly rows: readonly LineRow[];
  readonly end: number;
}

export interface LineTable {
  /** Where it lies in its section, which is how a unit refers to it. */
  readonly offset: number;
  readonly files: readonly string[];
  readonly sequences: readonly LineSequence[];
}

/** DWARF 5, 6.2.5. */
const enum Opcode {
  Extended,
  Copy,
  AdvancePc,
  AdvanceLine,
  SetFile,
  NegateStmt = 6,
  ConstAddPc = 8,
  FixedAdvancePc,
}

const enum Extended {
  EndSequence = 1,
  SetAddress,
  DefineFile,
}

const enum Content {
  Path = 1,
  DirectoryIndex,
}

const ABSOLUTE: RegExp = /^(?:[a-z]:)?[\\/]/i;

/** A `..` stays, since it may follow a link, or a folder in Windows's spelling. */
function under(folder: string | undefined, path: string): string {
  const whole = folder && !ABSOLUTE.test(path) ? `${folder.replace(/\/$/, '')}/${path}` : path;
  return whole.replace(/(?<=^|\/)\.\/+/g, '');
}

/** One unit's header, and the state machine that its program drives. */
class LineProgram {
  private readonly unitBytes: number;
  private readonly startsAsStatement: boolean;
  private readonly lineBase: number;
  private readonly lineRange: number;
  /** For each standard opcode, from 1 on. Those beyond are special. */
  private readonly operandCounts: number[];
  private folders: string[] = [];
  /** By the program's numbers, which start at 1 before DWARF 5. */
  files: string[] = [''];

  constructor(
    private readonly program: Cursor,
    private readonly sections: DebugSections,
    compilationFolder: () => string | undefined,
  ) {
    const version = program.fixed(2);
    if (version < 2 || version > 5) throw new DwarfError(`is of DWARF version ${version}, and we read 2 to 5`);
    if (version === 5) program.skip(2);
    const header = program.take(program.offset());
    this.unitBytes = header.fixed(1);
    if (version >= 4) header.skip(1);
    this.startsAsStatement = header.fixed(1) !== 0;
    this.lineBase = (header.fixed(1) << 24) >> 24;
    this.lineRange = header.fixed(1);
    if (this.lineRange === 0) throw new DwarfError('has a line range of 0');
    this.operandCounts = Array.from({ length: header.fixed(1) - 1 }, () => header.fixed(1));
    if (version === 5) this.readTables(header);
    else this.readOldTables(header, compilationFolder() ?? '');
  }

  *sequences(): Generator<LineSequence> {
    while (!this.program.done) {
      const sequence = this.readSequence();
      if (sequence) yield sequence;
    }
  }

  private readSequence(): LineSequence | undefined {
    const { program, operandCounts, unitBytes, lineRange } = this;
    const firstSpecial = operandCounts.length + 1;
    const advanceOf = (special: number): number => unitBytes * Math.floor((special - firstSpecial) / lineRange);
    const rows: LineRow[] = [];
    let [address, file, line, isStatement] = [0, 1, 1, this.startsAsStatement];
    const emit = (): void =>
      void rows.push({ address: address >>> 0, file: this.files[file] ?? '', line, isStatement });
    while (!program.done) {
      const opcode: Opcode = program.fixed(1);
      if (opcode >= firstSpecial) {
        address += advanceOf(opcode);
        line += this.lineBase + ((opcode - firstSpecial) % lineRange);
        emit();
      } else if (opcode === Opcode.Extended) {
        const length = program.leb();
        const operation = program.take(length);
        const kind = length > 0 ? operation.fixed(1) : 0;
        if (kind === Extended.EndSequence) return { rows, end: address >>> 0 };
        if (kind === Extended.SetAddress) address = operation.fixed(length - 1);
        else if (kind === Extended.DefineFile) this.addOldFile(operation, operation.string());
      } else if (opcode === Opcode.Copy) emit();
      else if (opcode === Opcode.AdvancePc) address = (address + unitBytes * program.leb()) >>> 0;
      else if (opcode === Opcode.AdvanceLine) line += program.leb(true);
      else if (opcode === Opcode.SetFile) file = program.leb();
      else if (opcode === Opcode.NegateStmt) isStatement = !isStatement;
      else if (opcode === Opcode.ConstAddPc) address += advanceOf(255);
      else if (opcode === Opcode.FixedAdvancePc) address += program.fixed(2);
      else for (let n = 0; n < operandCounts[opcode - 1]; n++) program.leb();
    }
    return undefined;
  }

  private readOldTables(header: Cursor, home: string): void {
    this.folders.push(home);
    for (let path = header.string(); path !== ''; path = header.string()) this.folders.push(under(home, path));
    for (let path = header.string(); path !== ''; path = header.string()) this.addOldFile(header, path);
  }

  /** The folder's number is followed by a time and a size. */
  private addOldFile(cursor: Cursor, path: string): void {
    const [folder] = [cursor.leb(), cursor.leb(), cursor.leb()];
    this.files.push(under(this.folders[folder], path));
  }

  private readTables(header: Cursor): void {
    const folders = this.readEntries(header);
    this.folders = folders.map(({ path }, n) => (n === 0 ? path : under(folders[0].path, path)));
    this.files = this.readEntries(header).map(({ path, folder }) => under(this.folders[folder], path));
  }

  private readEntries(header: Cursor): { path: string; folder: number }[] {
    const formats = Array.from({ length: header.fixed(1) }, () => [header.leb(), header.leb()]);
    const entries: { path: string; folder: number }[] = [];
    for (let count = header.leb(); count > 0; count--) {
      const values = new Map(formats.map(([content, form]) => [content, this.sections.value(header, form, 4)]));
      const path = values.get(Content.Path);
      if (typeof path !== 'string') throw new DwarfError('names its files in a form that we do not read');
      entries.push({ path, folder: Number(values.get(Content.DirectoryIndex) ?? 0) });
    }
    return entries;
  }
}

/** Every line table, DWARF 2 to 5, in the order of the file. */
export function readLineTables(elf: ElfFile): LineTable[] {
  const sections = new DebugSections(elf);
  const tables: LineTable[] = [];
  let folders: Map<number, string> | undefined;
  for (const table = sections.open('line'); !table.done; ) {
    const offset = table.at;
    const unit = table.unit();
    const folder = (): string | undefined => {
      folders ??= compilationFolders(sections);
      return folders.get(offset);
    };
    if (unit.done) continue;
    const program = new LineProgram(unit, sections, folder);
    tables.push({ offset, sequences: [...program.sequences()], files: program.files });
  }
  return tables;
}
