import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import type { Endian } from '../../src/program/image.js';
import { describeAddress } from '../../src/program/symbols.js';
import {
  addressByNm,
  build,
  bytesByObjcopy,
  bytesOf,
  cross,
  entryByReadelf,
  objcopy,
  parse,
  refusal,
  save,
} from './support.js';

const STYP: Readonly<Record<string, number>> = {
  '.text': 0x20,
  '.data': 0x40,
  '.bss': 0x80,
  '.rdata': 0x100,
  '.sdata': 0x200,
  '.sbss': 0x400,
  '.lit8': 0x8000000,
  '.lit4': 0x10000000,
};
const NAMES: string[] = Object.keys(STYP);
const SCRIPT: string = `ENTRY(__start) SECTIONS { . = 0x80020000; .text : { *(.text) } .rdata : { *(.rodata) } .data : { *(.data) LONG(1) }
  _gp = . + 0x8000; .lit8 : { QUAD(8) } .lit4 : { LONG(4) } .sdata : { *(.sdata) } .sbss : { *(.sbss) } .bss : { *(.bss) }
  /DISCARD/ : { *(.reginfo .MIPS.abiflags) } }`;
const SECOND_FILE: string =
  'static int calls; static int hidden(int x) { return x + calls++; } int shown(void) { return hidden(2); }';

/** With -mdebug, the assembler and the linker make ECOFF's own symbol tables, inside an ELF file. */
function link(endian: Endian): string {
  return build(`${endian === 'big' ? '-EB' : '-EL'} -G4 -Wa,-mdebug ${save(SECOND_FILE, '.c')}`, SCRIPT);
}

/** The ELF file with ECOFF's headers in place of its own. Today's linker cannot write them. */
function asEcoff(elf: string, order: Endian, magic: number, aoutMagic: number = 0o407): Buffer {
  const file = readFileSync(elf).fill(0, 0, 1024);
  const put = (at: number, value: number, size: number = 4): unknown =>
    order === 'big' ? file.writeUIntBE(value, at, size) : file.writeUIntLE(value, at, size);
  const listing = cross('readelf', '-SW', elf);
  const section = (name: string): number[] =>
    (new RegExp(`\\${name} +\\w+ +(\\w+) (\\w+) (\\w+)`).exec(listing) ?? []).slice(1).map((hex) => Number(`0x${hex}`));
  for (const [at, value] of [
    [0, magic],
    [2, NAMES.length],
    [16, 56],
    [18, 3],
    [20, aoutMagic],
  ])
    put(at, value, 2);
  for (const [at, value] of [
    [8, section('.mdebug')[1]],
    [12, 96],
    [36, entryByReadelf(elf)],
  ])
    put(at, value);
  for (const [n, name] of NAMES.entries()) {
    const at = 76 + 40 * n;
    const [address, offset, size] = section(name);
    file.write(name, at);
    for (const [field, value] of [address, address, size, name.endsWith('bss') ? 0 : offset].entries())
      put(at + 8 + 4 * field, value);
    put(at + 36, STYP[name]);
  }
  return file;
}

describe.each([
  ['big', 0x160],
  ['little', 0x162],
] as const)('%s-endian', (endian, magic) => {
  const elf = link(endian);

  test.each([0o407, 0o410, 0o413])('with a.out magic %i loads what binutils does, and clears the rest', (aoutMagic) => {
    const file = asEcoff(elf, endian, magic, aoutMagic);
    const image = parse(file);
    expect(image).toMatchObject({ format: 'ecoff', endian, entry: addressByNm(elf, '__start'), warnings: [] });
    expect(bytesOf(image)).toEqual(bytesByObjcopy(save(file)));
    const cleared = image.segments.filter(({ bytes }) => bytes.length === 0).map(({ address }) => address);
    expect(cleared).toEqual([addressByNm(elf, 'calls'), addressByNm(elf, 'cleared')]);
  });

  test('has static symbols too, and the sizes of functions', () => {
    const { symbols } = parse(asEcoff(elf, endian, magic));
    for (const name of ['hidden', 'shown', 'bump']) {
      const size = Number(`0x${new RegExp(`(\\w+) . ${name}$`, 'm').exec(cross('nm', '-S', elf))?.[1]}`);
      const expected = { name, address: addressByNm(elf, name), size, kind: 'function' };
      expect(symbols.filter((symbol) => symbol.name === name)).toEqual([expected]);
    }
    for (const name of ['calls', 'counter']) expect(describeAddress(symbols, addressByNm(elf, name))).toBe(name);
  });

  test('is refused wherever it is cut short', () => {
    const file = asEcoff(elf, endian, magic);
    const symbolsAt = endian === 'big' ? file.readUInt32BE(8) : file.readUInt32LE(8);
    for (const end of [20, 76, 200, 1024, symbolsAt, symbolsAt + 50, symbolsAt + 200]) {
      expect(refusal(file.subarray(0, end))).toMatch(/damaged or cut short/);
    }
  });
});

test('the magic number gives the byte order of the code, whatever that of the headers is', () => {
  const elf = link('little');
  const file = asEcoff(elf, 'big', 0x162).fill(0, 8, 16);
  expect(parse(file).endian).toBe('little');
  expect(bytesOf(parse(file))).toEqual(bytesByObjcopy(elf));
});

test('a later instruction set gets a warning', () => {
  expect(parse(asEcoff(link('big'), 'big', 0x140)).warnings).toEqual([expect.stringContaining('built for MIPS III')]);
});

test('the padding that objcopy adds to a section does not overwrite the next', () => {
  const elf = build(
    '',
    'SECTIONS { .text 0x80020000 : { *(.text) LONG(1) } .table : { LONG(2) } .data : { *(.data .rodata) } }',
  );
  const loaded = bytesOf(parse(objcopy(elf, '-j .text -j .table -O ecoff-bigmips')));
  expect(loaded).toEqual(bytesByObjcopy(save(objcopy(elf, '-j .text -j .table'))));
});
