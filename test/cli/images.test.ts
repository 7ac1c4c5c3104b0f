import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  addressByNm,
  build,
  bytesByObjcopy,
  bytesOf,
  objcopy,
  parse,
  refusal,
  save,
  srecLine,
} from '../program/support.js';
import { buildFirmware } from '../support/firmware.js';
import { run } from '../support/tx39.js';

const OUTCOME = { code: 30, stdout: 'start\ndone\n', stderr: '' };
const elf: string = buildFirmware({ fixture: 'squares.c', layout: 'rom' }).path;
const code: Buffer = objcopy(elf, '-O binary');
const rom: string = save(Buffer.concat([code, Buffer.alloc(-code.length & 3)]));
const convert = (flags: string, input: string = rom): string => save(objcopy(input, `-I binary ${flags}`));

describe.each(['srec', 'ihex'])('%s', (format) => {
  test('runs from physical addresses', async () => {
    expect(await run(convert(`-O ${format} --change-section-address .data=0x1fc00000`))).toEqual(OUTCOME);
  });

  test('that starts at 0 is placed by --load-address, which is suggested', async () => {
    const path = convert(`-O ${format}`);
    expect(parse(readFileSync(path)).warnings).toEqual([expect.stringContaining('--load-address 0xbfc00000')]);
    expect(await run(path, '--load-address', '0x1fc00000')).toEqual(OUTCOME);
  });
});

test('S-records may end in a count, but not in data after one', () => {
  const data = srecLine(3, '8000000001');
  expect(parse(data + srecLine(5, '0001')).entry).toBe(0x80000000);
  expect(refusal(data + srecLine(5, '0001') + data)).toMatch(/no end record/);
});

describe('ECOFF', () => {
  test.each([
    ['big', '-EB'],
    ['little', '-EL'],
  ])('%s-endian is read as binutils wrote it', (endian, flag) => {
    const path = build(flag);
    const file = objcopy(path, `-j .text -j .data -j .bss -O ecoff-${endian}mips`);
    const image = parse(file);
    expect(image).toMatchObject({ format: 'ecoff', endian, entry: addressByNm(path, '__start') });
    expect(bytesOf(image)).toEqual(bytesByObjcopy(save(file)));
    expect(image.symbols.find(({ name }) => name === 'bump')?.address).toBe(addressByNm(path, 'bump'));
  });

  test('runs, and has its symbols', async () => {
    const file = objcopy(elf, '-O ecoff-bigmips');
    expect(await run(save(file))).toEqual(OUTCOME);
    expect(parse(file).symbols.find(({ name }) => name === 'main')?.address).toBe(addressByNm(elf, 'main'));
    expect(refusal(file.subarray(0, 200))).toMatch(/ECOFF file that is damaged or cut short/);
  });
});

describe('dumps', () => {
  const reversed = (bytes: number, input?: string): string => convert(`-O binary --reverse-bytes=${bytes}`, input);
  const chip = (width: number, n: number): string =>
    convert(`-O binary --interleave=${2 * width} --interleave-width=${width} --byte=${n * width}`);

  test.each([
    ['bytes', reversed(2)],
    ['halves', reversed(4, reversed(2))],
    ['both', reversed(4)],
  ])('--swap %s is suggested, and works', async (swap, path) => {
    expect(parse(readFileSync(path)).warnings).toEqual([expect.stringContaining(`--swap ${swap}`)]);
    expect(await run(path, '--swap', swap)).toEqual(OUTCOME);
  });

  test.each([8, 16])('two %i-bit chips are suggested, and joined', async (bits) => {
    const [first, second] = [0, 1].map((n) => chip(bits / 8, n));
    expect(parse(readFileSync(first)).warnings).toEqual([expect.stringContaining(`--chip-width ${bits}`)]);
    expect(await run(convert('-O ihex', first), '--interleave', second, '--chip-width', `${bits}`)).toEqual(OUTCOME);
  });

  test('chips of different sizes and linked programs are refused', async () => {
    expect((await run(rom, '--interleave', chip(2, 1))).stderr).toMatch(/chips of one size/);
    expect((await run(elf, '--swap', 'bytes')).stderr).toMatch(/leave out --swap/);
  });
});
