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

/** Digits such as 65536, whose decimal reading is this much rounder in binary than the other, were meant as decimal. */
const ROUNDER_BY: number = 1024;

function plain(value: string | number): string {
  return String(value).replaceAll('_', '').trim().toLowerCase();
}

function scaled(value: string | number, unit: RegExp, factors: Readonly<Record<string, number>>): number | undefined {
  const [, digits, rest] = QUANTITY.exec(plain(value)) ?? [];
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

/** The same, or 0x hexadecimal that is sign-extended to 64 bits. The caller checks the range, and warns of a missing 0x. */
export function parseAddress(value: string | number): number | undefined {
  return parseInteger(plain(value).replace(/^0xffffffff(?=[89a-f][0-9a-f]{7}$)/, '0x'));
}

/** The address with its 0x, if it looks like hexadecimal without one: 20000 or 80020004, but not 4096 or 2147614720. */
export function withMissingPrefix(value: string | number): string | undefined {
  const digits = plain(value);
  if (!/^(0*|f{8})[0-9a-f]{1,8}$/.test(digits)) return undefined;
  const [decimal, hexadecimal] = [Number(digits), Number(`0x${digits.slice(-8)}`)];
  if (decimal === hexadecimal) return undefined;
  const isMapStyle = digits.startsWith('0') || hexadecimal >= 2 ** 31;
  const isRound = decimal % (ROUNDER_BY * ((hexadecimal & -hexadecimal) >>> 0)) === 0;
  return isMapStyle || !isRound ? `0x${digits}` : undefined;
}

/** What to tell a user whose address has been read as decimal, and may not have been meant so. */
export function decimalWarning(value: string | number): string | undefined {
  const [meant, taken] = [withMissingPrefix(value), parseAddress(value)];
  if (meant === undefined || taken === undefined) return undefined;
  return `${value} has no 0x, so it is read as decimal, which is 0x${taken.toString(16)}. If it is hexadecimal, write ${meant}.`;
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
  // Unicode has a micro sign and a Greek mu.
  return scaled(String(value).replace(/[\u00b5\u03bc]/, 'u'), /^([a-z]*)$/, DURATION_UNITS);
}

export function formatSize(bytes: number): string {
  const [unit, factor] = Object.entries(SIZE_UNITS).findLast(([, each]) => bytes >= each && bytes % each === 0) ?? [
    '',
    1,
  ];
  return `${bytes / factor} ${unit.toUpperCase()}B`;
}
