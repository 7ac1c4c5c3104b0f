import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UserError } from '../../src/common/user-error.js';
import type { Image } from '../../src/program/image.js';
import { bytesOf, DEMO, ihexLine, objcopy, parse, refusal, srecLine } from './support.js';

const RUNS = { seed: 3900, numRuns: 3000 };
const TIME = { timeout: 30_000 };

/** Any input gives a well-formed image or a one-line UserError. */
function expectImageOrUserError(input: string | Uint8Array): void {
  let image: Image;
  try {
    image = parse(input);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    expect(error.message).toMatch(/^fw[ -~]+$/);
    return;
  }
  expect(image.entry).toBe(image.entry >>> 0);
  let end = 0;
  for (const { address, bytes, size } of image.segments) {
    expect(address).toBeGreaterThanOrEqual(end);
    expect(size).toBeGreaterThanOrEqual(Math.max(1, bytes.length));
    end = address + size;
  }
  expect(end).toBeGreaterThan(0);
  expect(end).toBeLessThanOrEqual(2 ** 32);
}

const hexOf = (bytes: ArrayLike<number>): string => Buffer.from(Uint8Array.from(bytes)).toString('hex');

test('random bytes, bare or after the opening of a format', TIME, () => {
  const opening = fc.constantFrom('', '\x7fELF\x01\x02', 'S3150000', ':10000000', '\xff\xfe');
  fc.assert(
    fc.property(opening, fc.uint8Array({ maxLength: 200, size: 'max' }), (start, rest) =>
      expectImageOrUserError(Buffer.concat([Buffer.from(start, 'latin1'), rest])),
    ),
    RUNS,
  );
});

test('an ELF file with corrupted headers and symbols', TIME, () => {
  const original = readFileSync(DEMO);
  const words = original.length >> 2;
  const place = fc.oneof(fc.integer({ min: 1, max: 37 }), fc.integer({ min: words - 350, max: words - 1 }));
  const value = fc.oneof(fc.nat(64), fc.nat(original.length), fc.integer(), fc.constantFrom(-1, -16, -(2 ** 31)));
  fc.assert(
    fc.property(fc.array(fc.tuple(place, value), { minLength: 1 }), fc.boolean(), (edits, dropSections) => {
      const file = Buffer.from(original);
      if (dropSections) file.writeInt32BE(0, 32);
      for (const [word, replacement] of edits) file.writeInt32BE(replacement, word * 4);
      expectImageOrUserError(file);
    }),
    RUNS,
  );
});

test.each(['srec', 'ihex'])('%s with a stretch replaced', TIME, (format) => {
  const text = objcopy(DEMO, `-O ${format}`).toString();
  fc.assert(
    fc.property(fc.nat(text.length), fc.nat(100), fc.string({ unit: 'binary' }), (at, length, insert) =>
      expectImageOrUserError(text.slice(0, at) + insert + text.slice(at + length)),
    ),
    RUNS,
  );
});

test('records of any type and length whose checksums are right', TIME, () => {
  const body = fc.array(fc.constantFrom(0, 1, 0x80, 0xff), { maxLength: 8 }).map(hexOf);
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(9), body), { maxLength: 4 }), (records) => {
      expectImageOrUserError(records.map(([type, hex]) => srecLine(type, hex)).join('') + srecLine(9, '0000'));
      expectImageOrUserError(
        records.map(([type, hex]) => ihexLine(`fffe0${type}${hex}`)).join('') + ihexLine('000001'),
      );
    }),
    RUNS,
  );
});

test('overlapping records load exactly when they agree', TIME, () => {
  const record = fc.tuple(fc.nat(30), fc.array(fc.constantFrom(7, 7, 7, 7, 9), { minLength: 1 }));
  fc.assert(
    fc.property(fc.array(record, { minLength: 1 }), (records) => {
      const file = records.map(([at, data]) => srecLine(1, hexOf([0, at, ...data]))).join('') + srecLine(9, '0000');
      const cells = records.flatMap(([at, data]) => data.map((byte, i) => [at + i, byte] as const));
      const memory = new Map(cells);
      if (cells.every(([at, byte]) => memory.get(at) === byte)) expect(bytesOf(parse(file))).toEqual(memory);
      else expect(refusal(file)).toMatch(/two different values/);
    }),
    RUNS,
  );
});
