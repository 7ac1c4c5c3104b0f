const SIZE_UNITS: Readonly<Record<string, number>> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
const FREQUENCY_UNITS: Readonly<Record<string, number>> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };
const DURATION_UNITS: Readonly<Record<string, number>> = {
  '': 1,
  us: 1e-6,
  ms: 1e-3,
  s: 1,
  sec: 1,
  m: 60,
  min: 60,
  h: 3600,
};

/** A number as `Number` reads one, and then its unit. */
const QUANTITY: RegExp = /^(0x[0-9a-f]+|0o[0-7]+|0b[01]+|[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(.*)$/;

function scaled(value: string | number, unit: RegExp, factors: Readonly<Record<string, number>>): number | undefined {
  const text = String(value).replaceAll('_', '').trim().toLowerCase();
  const [, digits, rest] = QUANTITY.exec(text) ?? [];
  const prefix = digits === undefined ? undefined : unit.exec(rest)?.[1];
  // Decimal fractions are not exact in binary, and 33.333 MHz is a whole number of hertz.
  const result = prefix === undefined ? Number.NaN : Number((Number(digits) * factors[prefix]).toPrecision(15));
  return result >= 0 ? result : undefined;
}

function whole(value: number | undefined): number | undefined {
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Decimal or 0x hexadecimal. */
export function parseInteger(value: string | number): number | undefined {
  return whole(scaled(value, /^()$/, SIZE_UNITS));
}

/**
 * An address as a user types it: 0x hexadecimal, which may be sign-extended to 64 bits, or decimal. Digits that
 * look like hexadecimal without its 0x are refused. The caller checks the range.
 */
export function parseAddress(value: string | number): number | undefined {
  if (typeof value === 'number') return parseInteger(value);
  const text = value.replaceAll('_', '').trim().toLowerCase();
  if (text.startsWith('0x')) return parseInteger(text.replace(/^0xffffffff(?=[89a-f][0-9a-f]{7}$)/, '0x'));
  return /^\d+$/.test(text) && !looksHexadecimal(text) ? parseInteger(text) : undefined;
}

/** Such as 00400000, 20000 or 80020004, but not 4096, 16777216 or 2147614720. */
function looksHexadecimal(digits: string): boolean {
  if (Number(digits) === 0) return false;
  if (digits.startsWith('0') || /^\d{2,6}00$/.test(digits)) return true;
  return digits.length === 8 && Number(digits) % 0x1000 !== 0;
}

/** Bytes, from 4096, "0x1000", "4K" or "4 MB". A kilobyte is 1,024 bytes. */
export function parseSize(value: string | number): number | undefined {
  return whole(scaled(value, /^([kmg]?)(?:i?b)?$/, SIZE_UNITS));
}

/** Hertz, from 50000000 or "50MHz". */
export function parseFrequency(value: string | number): number | undefined {
  return whole(scaled(value, /^([kmg]?)(?:hz)?$/, FREQUENCY_UNITS));
}

/** Seconds, from 90, "500ms" or "1.5 min". */
export function parseDuration(value: string | number): number | undefined {
  return scaled(value, /^([a-z]*)$/, DURATION_UNITS);
}

export function formatSize(bytes: number): string {
  const [unit, factor] = Object.entries(SIZE_UNITS).findLast(([, each]) => bytes >= each && bytes % each === 0) ?? [
    '',
    1,
  ];
  return `${bytes / factor} ${unit.toUpperCase()}B`;
}
