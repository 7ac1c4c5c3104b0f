import { createRequire } from 'node:module';

const LONGEST_WORD: number = 40;

/** ` Did you mean X?` for the known word that `typed` is likely a slip for, with `prefix` before it; else nothing. */
export function suggestNearest(typed: string, known: readonly string[], prefix: string = ''): string {
  if (typed === '' || typed.length > LONGEST_WORD) return '';
  // Only a mistake pays for loading it.
  const { closest, distance }: typeof import('fastest-levenshtein') = createRequire(import.meta.url)(
    'fastest-levenshtein',
  );
  const word = typed.toLowerCase();
  const nearest = closest(word, known);
  const isSlip = nearest !== undefined && distance(word, nearest) <= Math.max(2, word.length / 3) && word.length > 2;
  const meant = isSlip ? nearest : known.find((each) => word.length > 2 && each.startsWith(word));
  return meant === undefined ? '' : ` Did you mean ${prefix}${meant}?`;
}
