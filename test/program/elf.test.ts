import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readImage } from '../../src/program/parse-image.js';
import {
  addressByNm,
  build,
  bytesByObjcopy,
  bytesOf,
  compile,
  cross,
  DEMO,
  entryByReadelf,
  objcopy,
  parse,
  refusal,
  save,
} from './support.js';

const DISCARD = '/DISCARD/ : { *(.reginfo .MIPS.abiflags) }';

/** .data is stored in ROM and run in RAM, and more ROM follows where its .bss would be. */
const ROM_SCRIPT = `SECTIONS {
  .text 0xbfc00000 : { *(.text) }
  .data 0x80001000 : AT(0xbfc01000) { *(.data) }
  .bss : { *(.bss) }
  .rodata 0xbfc01020 : AT(0xbfc01020) { *(.rodata) }
  ${DISCARD} }`;

/** The linker starts the segment at 0x80000000, with the file's headers, to keep it page-aligned. */
const LOW_SCRIPT = `SECTIONS { . = 0x80000400; .text : { *(.text .rodata) } .data : { *(.data) } .bss : { *(.bss) } ${DISCARD} }`;

describe('loading', () => {
  test.each([
    ['big-endian o32', '-EB', undefined, 'big'],
    ['little-endian o32', '-EL', undefined, 'little'],
    ['EABI32', '-mabi=eabi -mgp32', LOW_SCRIPT, 'big'],
    ['plain MIPS I', '-march=mips1', undefined, 'big'],
    ['text moved by -Ttext', '-Wl,-Ttext=0x80020000', undefined, 'big'],
    ['data stored in ROM', '', ROM_SCRIPT, 'big'],
    ['data stored in ROM, little-endian', '-EL', ROM_SCRIPT, 'little'],
  ])('%s loads as binutils would, without warnings', (_, flags, script, endian) => {
    const path = build(flags, script);
    const image = readImage(path);
    expect(image).toMatchObject({ format: 'elf', endian, entry: entryByReadelf(path), warnings: [] });
    expect(bytesOf(image)).toEqual(bytesByObjcopy(path));
  });

  test('file headers in the first segment stay off the exception vectors', () => {
    const path = build('', LOW_SCRIPT);
    expect(cross('readelf', '-lW', path)).toMatch(/LOAD +0x000000 0x80000000/);
    expect(readImage(path).segments[0].address).toBe(0x80000400);
  });

  test('without a section table, segments load the same bytes', () => {
    const path = build('', LOW_SCRIPT);
    const image = parse(readFileSync(path).fill(0, 32, 36).fill(0, 48, 52));
    expect(bytesOf(image)).toEqual(bytesByObjcopy(path));
    expect(image.symbols).toEqual([]);
  });

  test('.bss is zero-filled where a segment runs in place', () => {
    const path = build('', LOW_SCRIPT);
    const [{ address, size }] = readImage(path).segments;
    expect(address + size).toBe(addressByNm(path, 'cleared') + 256);
  });

  test('.bss is not zero-filled behind the ROM copy of .data', () => {
    const { segments } = readImage(build('', ROM_SCRIPT));
    expect(segments.map(({ address }) => address)).toEqual([0xbfc00000, 0xbfc01000, 0xbfc01020]);
    for (const { bytes, size } of segments) expect(size).toBe(bytes.length);
  });

  test('physical load addresses are reached through kseg0, with advice for GDB', () => {
    const path = build('', ROM_SCRIPT.replace(': {', ': AT(0x1fc00000) {').replaceAll('AT(0xb', 'AT(0x1'));
    const image = readImage(path);
    expect(new Map([...bytesOf(image)].map(([at, byte]) => [at - 0x80000000, byte]))).toEqual(bytesByObjcopy(path));
    expect(image.warnings).toEqual([expect.stringContaining('load FILE 0x80000000')]);
  });

  test('load addresses that are all unset mean the run addresses', () => {
    const file = readFileSync(build('', ROM_SCRIPT));
    for (let i = 0; i < file.readUInt16BE(44); i++) file.writeUInt32BE(0, 52 + 32 * i + 12);
    expect(bytesOf(parse(file))).toEqual(bytesByObjcopy(save(file)));
  });

  test('an entry point outside the image is kept, with a warning', () => {
    const image = readImage(build('-Wl,-e,0x80700000'));
    expect(image.entry).toBe(0x80700000);
    expect(image.warnings).toEqual([expect.stringContaining('0x80700000, where it loads nothing')]);
  });

  test('symbols agree with nm and are sorted', () => {
    const { symbols } = readImage(DEMO);
    const kinds: Record<string, string> = { t: 'function', d: 'object', b: 'object' };
    const expected = [...cross('nm', '-S', DEMO).matchAll(/(\w{8}) (\w{8}) (\w) (\w+)/g)].map(
      ([, at, size, type, name]) => ({
        name,
        address: Number(`0x${at}`),
        size: Number(`0x${size}`),
        kind: kinds[type.toLowerCase()],
        section: expect.any(Number),
      }),
    );
    expect(expected.length).toBeGreaterThan(5);
    expect(symbols).toEqual(expect.arrayContaining(expected));
    expect(symbols).toHaveLength(cross('nm', DEMO).trim().split('\n').length);
    expect(symbols).toEqual(symbols.toSorted((a, b) => a.address - b.address));
  });
});

describe('warnings', () => {
  test.each([
    ['-march=mips2', [/MIPS II .*-march=r3900/]],
    ['-march=mips32r2', [/MIPS32r2 .*-march=r3900/]],
    ['-mips16', [/MIPS16/]],
    ['-march=mips32r2 -mmicromips', [/MIPS32r2/, /microMIPS/]],
  ])('%s', (flags, patterns) => {
    expect(readImage(build(flags)).warnings).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
  });

  test('hard float', () => {
    const path = compile('-march=r3900 -mhard-float -mfp32 -static');
    expect(readImage(path).warnings).toEqual([expect.stringMatching(/FPU.*-msoft-float/)]);
  });
});

describe('wrong files', () => {
  test.each([
    ['-march=mips64 -mabi=64', /64-bit program/],
    ['-march=mips64 -mabi=n32', /n32 ABI/],
    ['-march=mips64 -mabi=o64 -mno-abicalls -fno-pic -c', /o64 ABI/],
    ['-c', /not been linked/],
  ])('built with %s', (flags, message) => {
    expect(refusal(readFileSync(compile(`-static ${flags}`)))).toMatch(message);
  });

  test('a PIE', () => {
    expect(refusal(readFileSync(compile('-fPIE -pie')))).toMatch(/PIE.*-no-pie/);
  });

  test('dynamically linked', () => {
    const library = compile('-shared -fPIC');
    expect(refusal(readFileSync(compile(`-no-pie -Wl,--no-as-needed ${library}`)))).toMatch(/dynamically.*-static/);
  });

  test('another CPU', () => {
    const file = readFileSync(DEMO);
    file.writeUInt16BE(40, 18);
    expect(cross('readelf', '-h', save(file))).toMatch(/Machine: +ARM/);
    expect(refusal(file)).toMatch(/built for Arm, not MIPS/);
  });

  test('debug information only', () => {
    const path = build('-g', LOW_SCRIPT);
    expect(refusal(objcopy(path, '--only-keep-debug'))).toMatch(/no code or data/);
  });

  test('cut short anywhere', () => {
    const file = readFileSync(DEMO);
    for (let length = 4; length < file.length; length += 7) {
      expect(refusal(file.subarray(0, length))).toMatch(/cut short/);
    }
  });

  test('options that contradict the file', () => {
    const file = readFileSync(DEMO);
    expect(parse(file, { endian: 'big' }).endian).toBe('big');
    expect(refusal(file, { endian: 'little' })).toMatch(/is big-endian, but --endian says little/);
    expect(refusal(file, { loadAddress: 0x80000000 })).toMatch(/leave out --load-address/);
  });
});
