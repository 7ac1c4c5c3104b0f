export type Endian = 'big' | 'little';

/** One way to set up the machine. No test may be able to tell two variants of one byte order apart. */
export interface Variant {
  readonly name: string;
  readonly endian: Endian;
  /** For `tx39 serve` and `tx39 run`. */
  readonly flags: readonly string[];
}

/** Use with `describe.each(VARIANTS)('$name', …)`. A new engine needs only its rows here. */
export const VARIANTS: readonly Variant[] = [
  { name: 'big-endian', endian: 'big', flags: [] },
  { name: 'little-endian, all translated', endian: 'little', flags: ['--translate-after', '0'] },
  { name: 'big-endian, interpreted', endian: 'big', flags: ['--engine', 'interpreter'] },
];

export const DEFAULT_VARIANT: Variant = VARIANTS[0];
