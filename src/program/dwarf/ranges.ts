import type { Cursor } from './cursor.js';
import type { Entry, Unit } from './entries.js';

/** Up to but not including `end`. */
export interface CodeSpan {
  readonly start: number;
  readonly end: number;
}

const enum Attribute {
  LowPc = 0x11,
  HighPc = 0x12,
  Ranges = 0x55,
  RnglistsBase = 0x74,
}

/** DWARF 5, 7.25. */
const enum Kind {
  EndOfList,
  BaseAddressx,
  StartxEndx,
  StartxLength,
  OffsetPair,
  BaseAddress,
  StartEnd,
  StartLength,
}

const ADDRESS_FORMS: readonly (number | undefined)[] = [0x01, 0x1b, 0x29, 0x2a, 0x2b, 0x2c];
const RNGLISTX: number = 0x23;
const NEW_BASE: number = 0xffffffff;

function* oldList(list: Cursor, { addressBytes, root }: Unit): Generator<CodeSpan> {
  for (let base = root?.number(Attribute.LowPc) ?? 0; ; ) {
    const [start, end] = [list.fixed(addressBytes), list.fixed(addressBytes)];
    if (start === 0 && end === 0) return;
    if (start === NEW_BASE) base = end;
    else yield { start: (base + start) >>> 0, end: (base + end) >>> 0 };
  }
}

function* newList(list: Cursor, unit: Unit): Generator<CodeSpan> {
  let base = unit.root?.number(Attribute.LowPc) ?? 0;
  for (let kind: Kind = list.fixed(1); kind !== Kind.EndOfList; kind = list.fixed(1)) {
    const isIndexed = kind < Kind.OffsetPair;
    const address = (): number => (isIndexed ? unit.indexedAddress(list.leb()) : list.fixed(unit.addressBytes));
    if (kind === Kind.BaseAddress || kind === Kind.BaseAddressx) base = address();
    else if (kind === Kind.OffsetPair) yield { start: base + list.leb(), end: base + list.leb() };
    else {
      const start = address();
      yield { start, end: kind === Kind.StartEnd || kind === Kind.StartxEndx ? address() : start + list.leb() };
    }
  }
}

/** The addresses of an entry's code (DWARF 5, 2.17). */
export function rangesOf(entry: Entry): CodeSpan[] {
  const { unit } = entry;
  const { sections } = unit.info;
  const list = entry.number(Attribute.Ranges);
  if (list === undefined) {
    const [start, high] = [entry.number(Attribute.LowPc), entry.number(Attribute.HighPc)];
    if (start === undefined || high === undefined) return [];
    return [{ start, end: ADDRESS_FORMS.includes(entry.form(Attribute.HighPc)) ? high : start + high }];
  }
  if (unit.version < 5) return [...oldList(sections.open('ranges', list), unit)];
  if (entry.form(Attribute.Ranges) !== RNGLISTX) return [...newList(sections.open('rnglists', list), unit)];
  const base = unit.root?.number(Attribute.RnglistsBase) ?? 0;
  const offset = sections.open('rnglists', base + list * unit.offsetBytes).fixed(unit.offsetBytes);
  return [...newList(sections.open('rnglists', base + offset), unit)];
}
