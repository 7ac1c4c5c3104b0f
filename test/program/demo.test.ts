import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readImage } from '../../src/program/parse-image.js';
import { cross, DEMO } from './support.js';

test('the prebuilt demo is big-endian R3900 code at 0x80020000', () => {
  expect(readImage(DEMO)).toMatchObject({ endian: 'big', entry: 0x80020000, warnings: [] });
});

test("the demo names its sources from the repository's root, and no absolute path", () => {
  const [source] = cross('addr2line', '-e', DEMO, '0x80020100').split(':');
  expect(source).toMatch(/^examples\/demo\/.*demo\.c$/);
  expect(cross('readelf', '--debug-dump=info', DEMO)).toMatch(/DW_AT_comp_dir.*: examples\/demo$/m);
  expect(existsSync(join(DEMO, '../demo.c'))).toBe(true);
  expect(cross('strings', '-a', DEMO)).not.toMatch(/^\/\w+\//m);
});
