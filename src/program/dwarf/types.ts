// The layout of a program's types, from their DWARF entries.

import { DwarfError } from './cursor.js';
import type { Entry } from './entries.js';

/** DWARF 5, 7.5.3. */
export const enum Tag {
  Array = 0x01,
  Class = 0x02,
  Enumeration = 0x04,
  Member = 0x0d,
  Pointer = 0x0f,
  Reference = 0x10,
  Structure = 0x13,
  Typedef = 0x16,
  Union = 0x17,
  Inheritance = 0x1c,
  Subrange = 0x21,
  Base = 0x24,
  Const = 0x26,
  Enumerator = 0x28,
  Variable = 0x34,
  Volatile = 0x35,
  Restrict = 0x37,
  Namespace = 0x39,
  Atomic = 0x47,
}

/** DWARF 5, 7.5.4. */
export const enum Attribute {
  Location = 0x02,
  ByteSize = 0x0b,
  BitOffset = 0x0c,
  BitSize = 0x0d,
  ConstValue = 0x1c,
  UpperBound = 0x2f,
  Count = 0x37,
  MemberLocation = 0x38,
  Declaration = 0x3c,
  Encoding = 0x3e,
  Specification = 0x47,
  Type = 0x49,
  DataBitOffset = 0x6b,
}

const ALIASES: readonly number[] = [Tag.Typedef, Tag.Const, Tag.Volatile, Tag.Restrict, Tag.Atomic];
const RECORDS: readonly number[] = [Tag.Structure, Tag.Class, Tag.Union];
const SIGNED_ENCODINGS: readonly number[] = [0x05, 0x06];
/** DW_OP_constu and DW_OP_plus_uconst. */
const OFFSET_OPERATIONS: readonly number[] = [0x10, 0x23];
const POINTER_BYTES: number = 4;
/** Of typedefs, arrays and base classes. Only damaged information, with a circle in it, goes deeper. */
const MOST_DEPTH: number = 64;

export interface Member {
  /** In bytes, from the start of the outermost structure. */
  readonly offset: number;
  readonly type: Type;
  /** For a bit field. `start` counts from the byte at `offset`, in the order in which the chip fills bytes. */
  readonly bits?: { readonly start: number; readonly count: number };
}

/** What a type needs of the program that it is in. */
export interface TypeSource {
  readonly bigEndian: boolean;
  /** The definition of a structure that one unit only declares. */
  definitionOf(declaration: Entry): Entry | undefined;
}

function requireShallow(depth: number): void {
  if (depth > MOST_DEPTH) throw new DwarfError('has a type that contains itself');
}

function withoutAliases(start: Entry | undefined): Entry | undefined {
  let entry = start;
  for (let depth = 0; entry && ALIASES.includes(entry.tag); depth++) {
    requireShallow(depth);
    entry = entry.reference(Attribute.Type);
  }
  return entry;
}

/** A constant from DWARF 3 on, and an expression before. Undefined for a virtual base, which has no fixed place. */
function offsetOf(member: Entry): number | undefined {
  const expression = member.block(Attribute.MemberLocation);
  if (!expression) return member.number(Attribute.MemberLocation) ?? 0;
  return OFFSET_OPERATIONS.includes(expression.fixed(1)) ? expression.leb() : undefined;
}

/** A type, with its typedefs and qualifiers taken off. */
export class Type {
  /** As the source spells it, for messages. */
  readonly name: string;
  /** Undefined for void. */
  private readonly entry: Entry | undefined;
  private members: Map<string, Member> | undefined;
  private inner: Type | undefined;
  private knownSize: number | undefined;
  private knownSign: boolean | undefined;

  /** `dimension` is how many of an array's dimensions have been indexed. */
  constructor(
    private readonly source: TypeSource,
    entry: Entry | undefined,
    private readonly dimension: number = 0,
  ) {
    const plain = withoutAliases(entry);
    this.entry = plain?.number(Attribute.Declaration) ? (source.definitionOf(plain) ?? plain) : plain;
    this.name = entry?.name ?? plain?.name ?? `an unnamed ${this.kind}`;
  }

  get kind(): 'number' | 'pointer' | 'array' | 'structure' | 'void' {
    const tag = this.entry?.tag ?? 0;
    if (tag === Tag.Base || tag === Tag.Enumeration) return 'number';
    if (tag === Tag.Pointer || tag === Tag.Reference) return 'pointer';
    if (tag === Tag.Array) return 'array';
    return RECORDS.includes(tag) ? 'structure' : 'void';
  }

  /** In bytes. It is 0 where the program does not say. */
  get size(): number {
    this.knownSize ??= this.measure(0);
    return this.knownSize;
  }

  get isSigned(): boolean {
    this.knownSign ??=
      SIGNED_ENCODINGS.includes(this.entry?.number(Attribute.Encoding) ?? 0) ||
      [...this.enumerators.values()].some((value) => value < 0);
    return this.knownSign;
  }

  /** What a pointer points to, or an array's element. */
  get target(): Type {
    this.inner ??=
      this.dimension + 1 < this.dimensions.length
        ? new Type(this.source, this.entry, this.dimension + 1)
        : new Type(this.source, this.entry?.reference(Attribute.Type));
    return this.inner;
  }

  /** Of an array whose length is known. */
  get length(): number | undefined {
    const range = this.dimensions.at(this.dimension);
    const last = range?.number(Attribute.UpperBound);
    return last === undefined ? range?.number(Attribute.Count) : (last + 1) >>> 0;
  }

  get enumerators(): Map<string, number> {
    const entries = this.childrenOf(Tag.Enumeration).filter(({ tag }) => tag === Tag.Enumerator);
    return new Map(entries.map((each) => [each.name ?? '', each.number(Attribute.ConstValue) ?? 0]));
  }

  /** By a path such as `Start.Initial_stack.size`. Members of base classes and anonymous members count as its own. */
  member(path: string): Member | undefined {
    let found: Member = { offset: 0, type: this };
    for (const name of path.split('.')) {
      const next = found.type.allMembers(0).get(name);
      if (!next) return undefined;
      found = { ...next, offset: found.offset + next.offset };
    }
    return found;
  }

  private get dimensions(): Entry[] {
    return this.childrenOf(Tag.Array).filter(({ tag }) => tag === Tag.Subrange);
  }

  private childrenOf(tag: Tag): Entry[] {
    return this.entry?.tag === tag ? [...this.entry.children()] : [];
  }

  private measure(depth: number): number {
    requireShallow(depth);
    if (this.kind === 'array') return (this.length ?? 0) * this.target.measure(depth + 1);
    return this.entry?.number(Attribute.ByteSize) ?? (this.kind === 'pointer' ? POINTER_BYTES : 0);
  }

  private allMembers(depth: number): Map<string, Member> {
    if (this.members) return this.members;
    requireShallow(depth);
    const members = new Map<string, Member>();
    for (const child of this.kind === 'structure' ? (this.entry?.children() ?? []) : []) {
      const isStatic = child.number(Attribute.Declaration);
      if ((child.tag !== Tag.Member && child.tag !== Tag.Inheritance) || isStatic) continue;
      const member = this.place(child);
      if (!member) continue;
      if (child.tag === Tag.Member && child.name) members.set(child.name, member);
      else {
        for (const [name, inner] of member.type.allMembers(depth + 1)) {
          if (!members.has(name)) members.set(name, { ...inner, offset: member.offset + inner.offset });
        }
      }
    }
    this.members = members;
    return members;
  }

  private place(member: Entry): Member | undefined {
    const offset = offsetOf(member);
    if (offset === undefined) return undefined;
    const type = new Type(this.source, member.reference(Attribute.Type));
    const count = member.number(Attribute.BitSize);
    if (count === undefined) return { offset, type };
    // Before DWARF 4, the place is counted from the top bit of a storage unit, whatever the byte order.
    const fromTop = member.number(Attribute.BitOffset);
    const unitBits = 8 * (member.number(Attribute.ByteSize) ?? type.size);
    let start = member.number(Attribute.DataBitOffset) ?? 0;
    if (fromTop !== undefined) start = this.source.bigEndian ? fromTop | 0 : unitBits - (fromTop | 0) - count;
    return { offset: offset + (start >> 3), type, bits: { start: start & 7, count } };
  }
}
