/** Where `printf` gets its arguments. */
export interface PrintfArguments {
  next(): bigint;
  /** The string at a guest address, one character for each byte. */
  text(address: number): string;
}

const CONVERSION: RegExp = /%([-+ #0]*)(\d{0,4})(?:\.(\d{0,4}))?(hh|h|ll|l|z|j|t)?([diouxXcsp%])/g;
const BITS: Readonly<Record<string, number>> = { hh: 8, h: 16, ll: 64, j: 64 };
const RADIX: Readonly<Record<string, number>> = { o: 8, x: 16, X: 16, p: 16 };

/** C's printf on a 32-bit target, for integers, characters, strings and pointers. */
export function printf(format: string, args: PrintfArguments): string {
  return format.replace(
    CONVERSION,
    (_all, flags: string, width: string, precision: string | undefined, size: string, type: string) => {
      if (type === '%') return '%';
      const pad = (text: string): string => (flags.includes('-') ? text.padEnd(+width) : text.padStart(+width));
      const raw = args.next();
      if (type === 'c') return pad(String.fromCharCode(Number(BigInt.asUintN(8, raw))));
      if (type === 's') {
        return pad(
          args.text(Number(BigInt.asUintN(32, raw))).slice(0, precision === undefined ? undefined : +precision),
        );
      }
      const value = 'di'.includes(type) ? BigInt.asIntN(BITS[size] ?? 32, raw) : BigInt.asUintN(BITS[size] ?? 32, raw);
      const prefix = prefixOf(type, flags, value);
      const zeroFilled = flags.includes('0') && !flags.includes('-') ? +width - prefix.length : 0;
      const digits = (value < 0n ? -value : value).toString(RADIX[type] ?? 10);
      const text = pad(prefix + digits.padStart(precision === undefined ? zeroFilled : +precision, '0'));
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
