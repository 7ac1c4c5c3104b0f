/** Where `printf` gets its arguments. */
export interface PrintfArguments {
  next(): bigint;
  /** The string at a guest address, one character for each byte. */
  text(address: number): string;
}

const CONVERSION: RegExp = /%([-+ #0']*)(\*|[1-9]\d*|)(?:\.(\*|\d*))?(hh|ll|I64|DD|[hlzjtqLHD])?([a-zA-Z%])/g;
const MAX_WIDTH: number = 9999;
const BITS: Readonly<Record<string, number>> = { hh: 8, h: 16, ll: 64, j: 64, q: 64, I64: 64 };
const RADIX: Readonly<Record<string, number>> = { o: 8, x: 16, X: 16, p: 16 };

/**
 * C's printf on a 32-bit target, for integers, characters, strings and pointers. Any other conversion is printed as it
 * is written, and still takes its argument.
 */
export function printf(format: string, args: PrintfArguments): string {
  const amount = (text: string): number => (text === '*' ? Number(BigInt.asIntN(32, args.next())) : Number(text));
  return format.replace(
    CONVERSION,
    (all, givenFlags: string, givenWidth: string, givenPrecision: string | undefined, size: string, type: string) => {
      if (type === '%') return '%';
      const signedWidth = amount(givenWidth);
      const flags = signedWidth < 0 ? `${givenFlags}-` : givenFlags;
      const width = Math.abs(signedWidth);
      const signedPrecision = givenPrecision === undefined ? -1 : amount(givenPrecision);
      const precision = signedPrecision < 0 ? undefined : signedPrecision;
      const raw = args.next();
      const isWide = size === 'l' && 'cs'.includes(type);
      if (!'diouxXcsp'.includes(type) || isWide || Math.max(width, signedPrecision) > MAX_WIDTH) return all;
      const pad = (text: string): string => (flags.includes('-') ? text.padEnd(width) : text.padStart(width));
      if (type === 'c') return pad(String.fromCharCode(Number(BigInt.asUintN(8, raw))));
      if (type === 's') {
        return pad(args.text(Number(BigInt.asUintN(32, raw))).slice(0, precision));
      }
      const value = 'di'.includes(type) ? BigInt.asIntN(BITS[size] ?? 32, raw) : BigInt.asUintN(BITS[size] ?? 32, raw);
      const prefix = prefixOf(type, flags, value);
      const zeroFilled = flags.includes('0') && !flags.includes('-') ? width - prefix.length : 0;
      const digits = (value < 0n ? -value : value).toString(RADIX[type] ?? 10);
      const text = pad(prefix + digits.padStart(precision ?? zeroFilled, '0'));
      return type === 'X' ? text.toUpperCase() : text;
    },
  );
}

function prefixOf(type: string, flags: string, value: bigint): string {
  if (type === 'p') return '0x';
  if (value < 0n) return '-';
  if ('di'.includes(type)) return flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
  if (!flags.includes('#') || value === 0n || type === 'u') return '';
  return type === 'o' ? '0' : '0x';
}
