const SIZE_UNITS: Readonly<Record<string, number>> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
const FREQUENCY_UNITS: Readonly<Record<string, number>> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };

function scaled(value: string | number, unit: RegExp, factors: Readonly<Record<string, number>>): number | undefined {
  const text = String(value).replaceAll('_', '').trim().toLowerCase();
  const [, digits, rest] = /^(0x[0-9a-f]+|\d+(?:\.\d+)?(?:e\d+)?) *(.*)$/.exec(text) ?? [];
  const prefix = digits === undefined ? undefined : unit.exec(rest)?.[1];
  // Decimal fractions are not exact in binary, and 33.333 MHz is a whole number of hertz.
  const result = prefix === undefined ? Number.NaN : Number((Number(digits) * factors[prefix]).toPrecision(15));
  return Number.isSafeInteger(result) ? result : undefined;
}

/** Decimal or 0x hexadecimal. */
export function parseInteger(value: string | number): number | undefined {
  return scaled(value, /^()$/, SIZE_UNITS);
}

/** Bytes, from 4096, "0x1000", "4K" or "4 MB". A kilobyte is 1,024 bytes. */
export function parseSize(value: string | number): number | undefined {
  return scaled(value, /^([kmg]?)(?:i?b)?$/, SIZE_UNITS);
}

/** Hertz, from 50000000 or "50MHz". */
export function parseFrequency(value: string | number): number | undefined {
  return scaled(value, /^([kmg]?)(?:hz)?$/, FREQUENCY_UNITS);
}

export function formatSize(bytes: number): string {
  const [unit, factor] = Object.entries(SIZE_UNITS).findLast(([, each]) => bytes >= each && bytes % each === 0) ?? [
    '',
    1,
  ];
  return `${bytes / factor} ${unit.toUpperCase()}B`;
}
