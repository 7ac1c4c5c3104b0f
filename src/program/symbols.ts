import { demangle, isDemangledName } from './demangle.js';
import type { Image, ImageSymbol } from './image.js';
import { inKseg0or1 } from './segments.js';

/** The bit in which a kseg0 address differs from its kseg1 alias. */
const KSEG1_BIT: number = 0x20000000;

/** A symbol without a size ends at the next one, or after this many bytes: `_end` must not claim the stack. */
const UNSIZED_REACH: number = 0x10000;

/** The linker puts these at the edges of sections, where they share an address with a better name. */
const SECTION_MARKER: RegExp = /^(_ftext|_fdata|_fbss|_?etext|_?edata|_?end|__bss_start|_gp)$/;

/** The symbol that `address` lies in. A function or object wins over a label inside it. `symbols` is sorted. */
export function symbolAt(symbols: readonly ImageSymbol[], address: number): ImageSymbol | undefined {
  const target = address >>> 0;
  const last = countUpTo(symbols, target) - 1;
  if (last < 0) return undefined;

  let sized = last;
  while (sized >= 0 && symbols[sized].size === 0) sized--;
  const enclosing = sharingAddress(symbols, sized).filter((symbol) => target - symbol.address < symbol.size);
  if (enclosing.length > 0) return best(enclosing);

  // A label at the start of a sized symbol ends with it.
  const nearest = sharingAddress(symbols, last);
  if (nearest.some((symbol) => symbol.size > 0) || target - symbols[last].address >= UNSIZED_REACH) return undefined;
  return best(nearest);
}

/** "main+0x1c", or "main" at its first byte. */
export function describeOffset({ name }: ImageSymbol, offset: number): string {
  return offset === 0 ? demangle(name) : `${demangle(name)}+0x${offset.toString(16)}`;
}

/** The same for an address, or "" where no symbol applies. A function is also known through kseg0 or kseg1. */
export function describeAddress(symbols: readonly ImageSymbol[], address: number): string {
  const symbol = symbolAt(symbols, address);
  if (symbol) return describeOffset(symbol, (address >>> 0) - symbol.address);
  const alias = (address ^ KSEG1_BIT) >>> 0;
  const aliased = inKseg0or1(alias) ? symbolAt(symbols, alias) : undefined;
  return aliased?.kind === 'function' ? describeOffset(aliased, alias - aliased.address) : '';
}

/**
 * A linker script's absolute symbols are included. Static symbols can share a name, and so can C++ overloads. A
 * board's ROM only answers for a name that no other file has.
 */
export function symbolsNamed(image: Image | undefined, name: string): ImageSymbol[] {
  if (image?.parts) {
    const own = image.parts.filter(({ fromBoard }) => !fromBoard).flatMap((part) => symbolsNamed(part, name));
    return own.length > 0 ? own : image.parts.flatMap((part) => symbolsNamed(part, name));
  }
  const all = [image?.symbols ?? [], image?.absoluteSymbols ?? []].flat();
  const exact = all.filter((symbol) => symbol.name === name);
  return exact.length > 0 ? exact : all.filter((symbol) => isDemangledName(name, symbol.name));
}

/** How many symbols lie at or below `address`. */
function countUpTo(symbols: readonly ImageSymbol[], address: number): number {
  let low = 0;
  let high = symbols.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (symbols[middle].address <= address) low = middle + 1;
    else high = middle;
  }
  return low;
}

function sharingAddress(symbols: readonly ImageSymbol[], index: number): ImageSymbol[] {
  if (index < 0) return [];
  const { address } = symbols[index];
  return symbols.slice(countUpTo(symbols, address - 1), countUpTo(symbols, address));
}

function best(candidates: readonly ImageSymbol[]): ImageSymbol {
  return candidates.reduce((winner, symbol) => (rank(symbol) > rank(winner) ? symbol : winner));
}

function rank(symbol: ImageSymbol): number {
  if (symbol.kind === 'function') return 3;
  if (symbol.kind === 'object') return 2;
  return SECTION_MARKER.test(symbol.name) ? 0 : 1;
}
