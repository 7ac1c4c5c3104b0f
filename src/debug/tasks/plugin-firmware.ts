// The firmware as a plug-in sees it.

import { UserError } from '../../common/user-error.js';
import { Declarations } from '../../program/dwarf/declarations.js';
import type { Member } from '../../program/dwarf/types.js';
import type { Image } from '../../program/image.js';
import type { KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-reader.js';
import type { Firmware, Value } from './plugin-types.js';

const MOST_ELEMENTS: number = 65536;

function found<T>(value: T | undefined, problem: string): T {
  if (value === undefined) throw new UserError(problem);
  return value;
}

class TypedValue implements Value {
  /** The offset of `place` is its address. */
  constructor(
    private readonly memory: KernelMemory,
    private readonly place: Member,
  ) {}

  get address(): number {
    return this.place.offset;
  }

  get size(): number {
    return this.place.type.size;
  }

  get number(): number {
    this.require('has no number', 'number', 'pointer');
    return this.memory.member(0, this.place);
  }

  get text(): string {
    const { type } = this.place;
    if (type.kind === 'array') return this.memory.string(this.address, type.size || undefined);
    const { number } = this;
    if (type.kind === 'pointer') return this.memory.string(number);
    return [...type.enumerators].find(([, value]) => value === number)?.[0] ?? String(number);
  }

  get elements(): Value[] {
    const length = found(this.place.type.length, `${this.place.type.name} is not an array of known length`);
    if (length > MOST_ELEMENTS) throw new UserError(`an array has more than ${MOST_ELEMENTS} elements`);
    return Array.from({ length }, (_, n) => this.at(n));
  }

  member(path: string): Value {
    const [name, ...rest] = path.split('.');
    const { type, offset } = (this.place.type.kind === 'pointer' ? this.at(0) : this).place;
    const member = found(type.member(name), `${type.name} has no member ${name}`);
    const value = new TypedValue(this.memory, { ...member, offset: offset + member.offset });
    return rest.length > 0 ? value.member(rest.join('.')) : value;
  }

  at(index: number): TypedValue {
    this.require('has no elements', 'array', 'pointer');
    const { kind, target } = this.place.type;
    const first = kind === 'array' ? this.address : this.number;
    return new TypedValue(this.memory, { offset: first + index * target.size, type: target });
  }

  private require(problem: string, ...kinds: string[]): void {
    if (!kinds.includes(this.place.type.kind)) throw new UserError(`${this.place.type.name} ${problem}`);
  }
}

export function firmwareOf(image: Image | undefined, memory: KernelMemory): Firmware {
  const addresses = new Map<string, number>();
  const address = (name: string): number => {
    const known = addresses.get(name) ?? found(image && addressOf(image, name), `the image has no symbol ${name}`);
    addresses.set(name, known);
    return known;
  };
  return {
    address,
    word: (vaddr) => memory.word(vaddr),
    variable: (name) => {
      const declarations = found(Declarations.of(image), 'the image has no DWARF, so build it with -g');
      const variable = found(declarations.variable(name), `the image has no variable ${name}`);
      return new TypedValue(memory, { offset: variable.address ?? address(name), type: variable.type });
    },
  };
}
