// The tree of debugging information entries, DWARF 2 to 5. An entry is read only when it is asked for.

import { type Cursor, DwarfError } from './cursor.js';
import { type DebugSections, IMPLICIT_CONST } from './sections.js';

/** DWARF 5, 7.5.4. Those that this file needs itself. */
const enum Attribute {
  Sibling = 0x01,
  Name = 0x03,
  StrOffsetsBase = 0x72,
  AddrBase = 0x73,
}

/** DWARF 5, 7.5.6. Those that need more than `DebugSections.value` does. */
const enum Form {
  Block2 = 0x03,
  Block4 = 0x04,
  Data2 = 0x05,
  Data4 = 0x06,
  Block = 0x09,
  Block1 = 0x0a,
  Data1 = 0x0b,
  Sdata = 0x0d,
  Strp = 0x0e,
  RefAddr = 0x10,
  Ref1 = 0x11,
  Ref4 = 0x13,
  RefUdata = 0x15,
  Indirect = 0x16,
  Exprloc = 0x18,
  FlagPresent = 0x19,
}

const STRING_INDEX_FORMS: readonly number[] = [0x1a, 0x25, 0x26, 0x27, 0x28];
const ADDRESS_INDEX_FORMS: readonly number[] = [0x1b, 0x29, 0x2a, 0x2b, 0x2c];
/** What a DWARF 5 header has after the usual fields, by unit type: an 8-byte id, and for types an offset too. */
const UNITS_WITH_ID: readonly number[] = [2, 4, 5, 6];
const TYPE_UNITS: readonly number[] = [2, 6];

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly attributes: readonly { readonly name: number; readonly form: number; readonly constant: number }[];
}

/** A block is a cursor over its bytes. */
type RawValue = number | string | Cursor | undefined;

function readAbbreviations(table: Cursor): Map<number, Abbreviation> {
  const abbreviations = new Map<number, Abbreviation>();
  for (let code = table.leb(); code !== 0; code = table.done ? 0 : table.leb()) {
    const tag = table.leb();
    const hasChildren = table.fixed(1) !== 0;
    const attributes = [];
    for (let name = table.leb(), form = table.leb(); name !== 0; name = table.leb(), form = table.leb()) {
      attributes.push({ name, form, constant: form === IMPLICIT_CONST ? table.leb(true) : 0 });
    }
    abbreviations.set(code, { tag, hasChildren, attributes });
  }
  return abbreviations;
}

/** One unit of .debug_info. Offsets are from the start of that section. */
export class Unit {
  readonly version: number;
  readonly addressBytes: number;
  readonly offsetBytes: number;
  readonly end: number;
  private readonly abbreviationsAt: number;
  private readonly rootAt: number;
  private abbreviations: Map<number, Abbreviation> | undefined;
  private rootEntry: Entry | undefined;

  constructor(
    readonly info: DebugInfo,
    readonly start: number,
  ) {
    const section = info.sections.open('info', start);
    const header = section.unit();
    this.end = section.at;
    this.offsetBytes = header.offsetBytes;
    this.version = header.fixed(2);
    if (this.version < 2 || this.version > 5) {
      throw new DwarfError(`is of DWARF version ${this.version}, and we read 2 to 5`);
    }
    if (this.version < 5) {
      this.abbreviationsAt = header.offset();
      this.addressBytes = header.fixed(1);
    } else {
      const type = header.fixed(1);
      this.addressBytes = header.fixed(1);
      this.abbreviationsAt = header.offset();
      if (UNITS_WITH_ID.includes(type)) header.skip(8);
      if (TYPE_UNITS.includes(type)) header.offset();
    }
    this.rootAt = start + (this.offsetBytes === 8 ? 12 : 4) + header.at;
  }

  get root(): Entry | undefined {
    this.rootEntry ??= this.entryAt(this.rootAt);
    return this.rootEntry;
  }

  /** Undefined for the null entry that ends a list of children. */
  entryAt(offset: number): Entry | undefined {
    if (offset >= this.end) return undefined;
    const { sections } = this.info;
    const cursor = sections.open('info', offset);
    cursor.offsetBytes = this.offsetBytes;
    const code = cursor.leb();
    if (code === 0) return undefined;
    this.abbreviations ??= readAbbreviations(sections.open('abbrev', this.abbreviationsAt));
    const abbreviation = this.abbreviations.get(code);
    if (!abbreviation) throw new DwarfError('lacks an abbreviation');
    const forms: number[] = [];
    const values = abbreviation.attributes.map(({ form, constant }) => {
      const actual = form === Form.Indirect ? cursor.leb() : form;
      forms.push(actual);
      return actual === IMPLICIT_CONST ? constant : this.readValue(cursor, actual);
    });
    return new Entry(this, offset, cursor.at, abbreviation, forms, values);
  }

  /** An element of this unit's part of .debug_addr. */
  indexedAddress(index: number): number {
    const base = this.root?.number(Attribute.AddrBase) ?? 0;
    return this.info.sections.open('addr', base + index * this.addressBytes).fixed(this.addressBytes);
  }

  indexedString(index: number): string {
    const { sections } = this.info;
    const base = this.root?.number(Attribute.StrOffsetsBase) ?? 0;
    const offset = sections.open('str_offsets', base + index * this.offsetBytes).fixed(this.offsetBytes);
    return sections.open('str', offset).string();
  }

  private readValue(cursor: Cursor, form: number): RawValue {
    switch (form) {
      case Form.Data1:
        return cursor.fixed(1);
      case Form.Data2:
        return cursor.fixed(2);
      case Form.Data4:
      case Form.Ref4:
        return cursor.fixed(4);
      case Form.Sdata:
        return cursor.leb(true);
      case Form.FlagPresent:
        return 1;
      // Most names are never looked at, so `Entry.string` decodes them.
      case Form.Strp:
        return cursor.offset();
      case Form.RefAddr:
        return cursor.fixed(this.version === 2 ? this.addressBytes : this.offsetBytes);
      case Form.Block:
      case Form.Exprloc:
        return cursor.take(cursor.leb());
      case Form.Block1:
      case Form.Block2:
      case Form.Block4:
        return cursor.take(cursor.fixed(form === Form.Block1 ? 1 : form === Form.Block2 ? 2 : 4));
      default:
        return this.info.sections.value(cursor, form, this.addressBytes);
    }
  }
}

/** A debugging information entry. Each way to read an attribute gives undefined if it is absent, or of another class. */
export class Entry {
  readonly tag: number;
  /** Where its last child ends, once that is known. */
  private end: number | undefined;

  constructor(
    readonly unit: Unit,
    readonly offset: number,
    private readonly childrenAt: number,
    private readonly abbreviation: Abbreviation,
    private readonly forms: readonly number[],
    private readonly values: readonly RawValue[],
  ) {
    this.tag = abbreviation.tag;
    if (!abbreviation.hasChildren) this.end = childrenAt;
  }

  get name(): string | undefined {
    return this.string(Attribute.Name);
  }

  form(attribute: number): number | undefined {
    return this.forms[this.indexOf(attribute)];
  }

  /** A constant, a flag, an address or an offset into another section. */
  number(attribute: number): number | undefined {
    const n = this.indexOf(attribute);
    const value = this.values[n];
    if (typeof value !== 'number') return undefined;
    return ADDRESS_INDEX_FORMS.includes(this.forms[n]) && attribute !== Attribute.AddrBase
      ? this.unit.indexedAddress(value)
      : value;
  }

  string(attribute: number): string | undefined {
    const n = this.indexOf(attribute);
    const value = this.values[n];
    if (typeof value !== 'number') return typeof value === 'string' ? value : undefined;
    if (this.forms[n] === Form.Strp) return this.unit.info.sections.open('str', value).string();
    return STRING_INDEX_FORMS.includes(this.forms[n]) ? this.unit.indexedString(value) : undefined;
  }

  block(attribute: number): Cursor | undefined {
    const value = this.values[this.indexOf(attribute)];
    if (typeof value !== 'object') return undefined;
    value.at = 0;
    return value;
  }

  reference(attribute: number): Entry | undefined {
    const offset = this.referredOffset(attribute);
    if (offset === undefined) return undefined;
    return (this.form(attribute) === Form.RefAddr ? this.unit.info : this.unit).entryAt(offset);
  }

  *children(): Generator<Entry> {
    if (!this.abbreviation.hasChildren) return;
    let at = this.childrenAt;
    for (let child = this.unit.entryAt(at); child; child = this.unit.entryAt(at)) {
      yield child;
      at = child.findEnd();
    }
    this.end = at + 1;
  }

  /** It counts the depth and does not recurse, so that no nesting can overflow the stack. */
  private findEnd(): number {
    let at = this.knownEnd();
    if (at !== undefined) return at;
    at = this.childrenAt;
    for (let depth = 1; depth > 0 && at < this.unit.end; ) {
      const entry: Entry | undefined = this.unit.entryAt(at);
      const end: number | undefined = entry?.knownEnd();
      if (end === undefined) depth += entry ? 1 : -1;
      at = end ?? entry?.childrenAt ?? at + 1;
    }
    return at;
  }

  private knownEnd(): number | undefined {
    if (this.end !== undefined) return this.end;
    const sibling = this.referredOffset(Attribute.Sibling);
    return sibling !== undefined && sibling > this.offset ? sibling : undefined;
  }

  private referredOffset(attribute: number): number | undefined {
    const n = this.indexOf(attribute);
    const [form, value] = [this.forms[n], this.values[n]];
    if (typeof value !== 'number' || form < Form.RefAddr || form > Form.RefUdata) return undefined;
    return form >= Form.Ref1 ? this.unit.start + value : value;
  }

  /** One past the last if it is absent. */
  private indexOf(attribute: number): number {
    const { attributes } = this.abbreviation;
    let n = 0;
    while (n < attributes.length && attributes[n].name !== attribute) n++;
    return n;
  }
}

/** The .debug_info section. Whatever reads it may throw a `DwarfError`. */
export class DebugInfo {
  private readonly known: Unit[] = [];

  constructor(readonly sections: DebugSections) {}

  *units(): Generator<Unit> {
    for (let n = 0; n < this.known.length || this.readUnit(); n++) yield this.known[n];
  }

  entryAt(offset: number): Entry | undefined {
    for (const unit of this.units()) if (offset < unit.end) return unit.entryAt(offset);
    return undefined;
  }

  private readUnit(): boolean {
    // A linker may leave empty units as padding.
    for (const section = this.sections.open('info', this.known.at(-1)?.end); !section.done; ) {
      const start = section.at;
      if (section.unit().done) continue;
      this.known.push(new Unit(this, start));
      return true;
    }
    return false;
  }
}
