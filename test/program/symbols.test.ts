import { expect, test } from 'vitest';
import type { ImageSymbol } from '../../src/program/image.js';
import { describeAddress, symbolAt } from '../../src/program/symbols.js';

const SYMBOLS: ImageSymbol[] = [
  { name: '_ftext', address: 0x80001000, size: 0, kind: 'label' },
  { name: 'reset', address: 0x80001000, size: 0, kind: 'label' },
  { name: 'alias', address: 0x80001100, size: 0, kind: 'label' },
  { name: 'main', address: 0x80001100, size: 0x40, kind: 'function' },
  { name: 'loop', address: 0x80001110, size: 0, kind: 'label' },
  { name: 'counter', address: 0x80002000, size: 4, kind: 'object' },
  { name: '_end', address: 0x80003000, size: 0, kind: 'label' },
];

test.each([
  ['below every symbol', 0x80000ffc, ''],
  ["a label rather than the linker's marker", 0x80001008, 'reset+0x8'],
  ['a function rather than a label at its start', 0x80001100, 'main'],
  ['a function rather than a label inside it', 0x8000111c, 'main+0x1c'],
  ['a signed address', 0x8000111c | 0, 'main+0x1c'],
  ['the last byte of an object', 0x80002003, 'counter+0x3'],
  ['past the end of an object', 0x80002004, ''],
  ['far beyond the last label', 0x80fffff0, ''],
])('%s', (_, address, description) => {
  expect(describeAddress(SYMBOLS, address)).toBe(description);
});

test('symbolAt gives the symbol itself, and nothing in a stripped image', () => {
  expect(symbolAt(SYMBOLS, 0x80001104)).toBe(SYMBOLS[3]);
  expect(symbolAt([], 0x80001104)).toBeUndefined();
});
