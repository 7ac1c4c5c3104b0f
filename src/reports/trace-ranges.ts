import { decimalWarning, parseAddress } from '../common/quantities.js';
import { UserError } from '../common/user-error.js';
import type { Image, ImageSymbol } from '../program/image.js';
import { unalias } from '../program/segments.js';
import { symbolsNamed } from '../program/symbols.js';
import type { CodeNames } from './code-names.js';

/** Unsigned addresses, up to but not including `end`. */
export interface TraceRange {
  readonly start: number;
  readonly end: number;
  /** Symbols stand for code, through kseg0 or kseg1. Numbers mean only themselves. */
  readonly anyAlias: boolean;
  /** A function's range holds only while that function is in memory. */
  readonly symbol?: ImageSymbol;
}

/** The ranges that a value of --trace-range stands for. */
export function parseTraceRange(text: string, image: Image | undefined, warn: (message: string) => void): TraceRange[] {
  const named = symbolsNamed(image, text).filter(({ size }) => size > 0);
  if (named.length > 0) {
    return named.map((symbol) => ({
      start: symbol.address,
      end: symbol.address + symbol.size,
      anyAlias: true,
      symbol,
    }));
  }
  const parts = text.split('-').map((part) => part.trim());
  const [start, end] = parts.map((part) => parseAddress(part) ?? symbolsNamed(image, part).at(0)?.address);
  if (parts.length === 2 && start !== undefined && end !== undefined && start < end) {
    for (const warning of parts.flatMap((part) => decimalWarning(part) ?? [])) warn(`--trace-range: ${warning}`);
    return [{ start, end, anyAlias: parts.every((part) => parseAddress(part) === undefined) }];
  }
  throw new UserError(
    `--trace-range takes a function of the image, or START-END such as 0x80020000-0x80021000, not "${text}".`,
  );
}

export function covers({ start, end, anyAlias, symbol }: TraceRange, pc: number, names: CodeNames): boolean {
  const address = pc >>> 0;
  const isInside = address >= start && address < end;
  if (!isInside && !(anyAlias && (unalias(address) - unalias(start)) >>> 0 < end - start)) return false;
  return !symbol || names.at(pc | 0).symbol?.section === symbol.section;
}
