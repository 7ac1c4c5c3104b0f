import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { adviseOnDump } from '../../src/program/dump-advice.js';
import { readImage } from '../../src/program/parse-image.js';
import { build, cross, DEMO, failure, objcopy, parse, refusal, save, scratch } from './support.js';

describe('raw binaries', () => {
  const raw = objcopy(DEMO, '-O binary');

  test('go to the reset vector unless told otherwise', () => {
    const segments = [{ address: 0xbfc00000, bytes: raw, size: raw.length }];
    expect(parse(raw)).toMatchObject({
      format: 'binary',
      entry: 0xbfc00000,
      endian: undefined,
      segments,
      warnings: [],
    });
    expect(parse(raw, { loadAddress: 0x80020000, endian: 'big' })).toMatchObject({
      entry: 0x80020000,
      endian: 'big',
      segments: [{ address: 0x80020000 }],
    });
  });

  test.each(['00000000', 'ffffffff', '1000ffff00000000', 'ffff001000000000', 'fffe0010', '3a31323400000000'])(
    '%s is not taken for text',
    (hex) => expect(parse(Buffer.from(hex, 'hex')).format).toBe('binary'),
  );

  test('need an aligned address with room above it', () => {
    expect(refusal(raw, { loadAddress: 0x80000002 })).toMatch(/multiple of 4/);
    expect(refusal(raw, { loadAddress: 2 ** 32 })).toMatch(/32-bit/);
    expect(refusal(raw, { loadAddress: 0xfffffff0 })).toMatch(/lower --load-address/);
  });

  test('code in the other byte order gets a warning', () => {
    const little = objcopy(build('-EL'), '-O binary -j .text');
    expect(adviseOnDump(parse(little), 'big', true)?.flags).toContain('--endian little');
    expect(adviseOnDump(parse(little), 'little', true)).toBeUndefined();
    expect(adviseOnDump(parse(raw), 'little', true)?.flags).toContain('--endian big');
  });
});

describe('files that are not firmware', () => {
  test('archives', () => {
    const library = join(scratch, 'library.a');
    cross('ar', 'rc', library, build('-c'));
    expect(refusal(readFileSync(library))).toMatch(/archive of object files/);
    expect(refusal(gzipSync(readFileSync(DEMO)))).toMatch(/gunzip/);
    expect(refusal(execFileSync('tar', ['cf', '-', '-C', dirname(DEMO), 'demo.elf']))).toMatch(/tar archive/);
    expect(refusal('PK\x03\x04\x14\0\0\0')).toMatch(/zip archive/);
  });

  test.each([
    ['demo.c', /source code/],
    ['start.S', /source code/],
    ['link.ld', /is text, but neither/],
  ])('%s', (name, message) => {
    expect(failure(() => readImage(join(dirname(DEMO), name)))).toMatch(message);
  });

  test('next to nothing', () => {
    expect(refusal('')).toMatch(/is empty/);
    expect(refusal('\r\n \n')).toMatch(/only blank lines/);
    expect(refusal('\0\0')).toMatch(/shorter than one instruction/);
  });
});

describe('reading', () => {
  test('a missing file, a folder and an oversized file are explained', () => {
    expect(failure(() => readImage(join(scratch, 'missing')))).toMatch(/missing does not exist/);
    expect(failure(() => readImage(scratch))).toMatch(/is a folder/);
    const sparse = save('');
    truncateSync(sparse, 256 * 1024 * 1024 + 1);
    expect(failure(() => readImage(sparse))).toMatch(/limit of 256 MB/);
  });

  test('a pipe is read to its end', async () => {
    const data = Buffer.alloc(300_000, '\0\x01\x02');
    const pipe = join(scratch, 'pipe');
    execFileSync('mkfifo', [pipe]);
    const writer = spawn('cp', [save(data), pipe]);
    expect(data.equals(readImage(pipe).file)).toBe(true);
    await once(writer, 'exit');
  });
});
