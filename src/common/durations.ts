const SECONDS_PER_UNIT: Readonly<Record<string, number>> = { us: 1e-6, ms: 1e-3, '': 1, s: 1, m: 60, min: 60, h: 3600 };

export function parseDuration(value: string | number): number | undefined {
  const [, digits, unit = ''] = /^(.*?)(us|ms|s|min|m|h)?$/.exec(String(value).trim().toLowerCase()) ?? [];
  return digits ? Number((Number(digits) * SECONDS_PER_UNIT[unit]).toPrecision(15)) : undefined;
}
