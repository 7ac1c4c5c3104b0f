import { ElfFile } from '../elf/elf-file.js';
import type { Image } from '../image.js';
import { DebugInfo, type Entry } from './entries.js';
import { DebugSections } from './sections.js';
import { Attribute, Tag, Type, type TypeSource } from './types.js';

const NAMED_TYPES: readonly number[] = [Tag.Typedef, Tag.Structure, Tag.Class, Tag.Union, Tag.Enumeration, Tag.Base];
const OP_ADDR: number = 0x03;
const OP_ADDRX: number = 0xa1;

export interface Variable {
  readonly type: Type;
  /** Undefined if the program only declares it, or the compiler gave it no place. */
  readonly address: number | undefined;
}

function addressOf(variable: Entry): number | undefined {
  const location = variable.block(Attribute.Location);
  if (!location || location.done) return undefined;
  const operation = location.fixed(1);
  if (operation === OP_ADDRX) return variable.unit.indexedAddress(location.leb());
  // The linker leaves 0 for a variable that it has dropped.
  return (operation === OP_ADDR && location.fixed(variable.unit.addressBytes)) || undefined;
}

/** A program's types and variables of file scope, by name. Units are read only until the name turns up. */
export class Declarations implements TypeSource {
  private static readonly byImage: WeakMap<Image, Declarations> = new WeakMap();
  readonly bigEndian: boolean;
  private readonly info: DebugInfo;
  /** The first entry of each key: "type", "tag", "declared" or "defined", then a space and the name. */
  private readonly index: Map<string, Entry> = new Map();
  private readonly types: Map<number, Type> = new Map();
  private readonly unread: Iterator<unknown>;
  private failure: unknown;

  private constructor(image: Image) {
    this.bigEndian = image.endian !== 'little';
    this.info = new DebugInfo(new DebugSections(new ElfFile(image.name, image.file)));
    this.unread = this.indexUnits();
  }

  /** Undefined if it has no DWARF. Machines that share an image share the work. */
  static of(image: Image | undefined): Declarations | undefined {
    if (image?.format !== 'elf') return undefined;
    const declarations = Declarations.byImage.get(image) ?? new Declarations(image);
    Declarations.byImage.set(image, declarations);
    return declarations.info.units().next().done ? undefined : declarations;
  }

  /** By a typedef's name, or a tag without its `struct`. */
  type(name: string): Type | undefined {
    const entry = this.find(`type ${name}`);
    return entry && this.typeAt(entry);
  }

  /** The type of a variable, from a declaration if that comes first. An array may then have no length. */
  declaredType(name: string): Type | undefined {
    const entry = this.find(`declared ${name}`);
    return entry && this.typeOf(entry);
  }

  variable(name: string): Variable | undefined {
    const entry = this.find(`defined ${name}`) ?? this.find(`declared ${name}`);
    return entry && { type: this.typeOf(entry), address: addressOf(entry) };
  }

  definitionOf(declaration: Entry): Entry | undefined {
    return this.find(`tag ${declaration.name}`);
  }

  private typeOf(variable: Entry): Type {
    const declaration = variable.reference(Attribute.Specification);
    return this.typeAt(variable.reference(Attribute.Type) ?? declaration?.reference(Attribute.Type));
  }

  private typeAt(entry: Entry | undefined): Type {
    const type = this.types.get(entry?.offset ?? -1) ?? new Type(this, entry);
    this.types.set(entry?.offset ?? -1, type);
    return type;
  }

  private find(key: string): Entry | undefined {
    while (!this.index.has(key)) {
      // A generator that has thrown is done, which would pass for a name that is absent.
      if (this.failure) throw this.failure;
      try {
        if (this.unread.next().done) break;
      } catch (error) {
        this.failure = error;
      }
    }
    return this.index.get(key);
  }

  private *indexUnits(): Generator<undefined> {
    for (const { root } of this.info.units()) {
      const scopes = root ? [root] : [];
      for (const scope of scopes) {
        for (const entry of scope.children()) {
          if (entry.tag === Tag.Namespace) scopes.push(entry);
          else this.add(entry);
        }
      }
      yield;
    }
  }

  private add(entry: Entry): void {
    const keep = (key: string): unknown => this.index.has(key) || this.index.set(key, entry);
    if (entry.tag === Tag.Variable) {
      const name = entry.name ?? entry.reference(Attribute.Specification)?.name;
      keep(`declared ${name}`);
      if (addressOf(entry) !== undefined) keep(`defined ${name}`);
    } else if (NAMED_TYPES.includes(entry.tag) && !entry.number(Attribute.Declaration)) {
      const { name } = entry;
      keep(`type ${name}`);
      if (entry.tag !== Tag.Typedef) keep(`tag ${name}`);
    }
  }
}
