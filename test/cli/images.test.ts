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
import { run, tx39 } from '../support/tx39.js';

const OUTCOME = { code: 30, stdout: 'start\ndone\n', stderr: '' };
const elf: string = buildFirmware({ fixture: 'squares.c', layout: 'rom' }).path;
const code: Buffer = objcopy(elf, '-O binary');
const rom: string = save(Buffer.concat([code, Buffer.alloc(-code.length & 3)]));
const convert = (flags: string, input: string = rom): string => save(objcopy(input, `-I binary ${flags}`));

function boardWith(contents: string): string {
  const memory = [
    { type: 'ram', address: 0, size: '4MB' },
    { type: 'rom', address: '0x1FC00000', size: '1MB', contents },
  ];
  return save(JSON.stringify({ version: 1, memory }));
}

describe.each(['srec', 'ihex'])('%s', (format) => {
  test.each(['0x1fc00000', '0'])("at %s is a board's contents", async (address) => {
    const board = boardWith(convert(`-O ${format} --change-section-address .data=${address}`));
    expect(await tx39(['run', '--board', board]).finish()).toEqual(OUTCOME);
  });

  test('runs from physical addresses', async () => {
    expect(await run(convert(`-O ${format} --change-section-address .data=0x1fc00000`))).toEqual(OUTCOME);
  });

  test('that starts at 0 is placed by --load-address, which is suggested', async () => {
    const path = convert(`-O ${format}`);
    expect(parse(readFileSync(path)).warnings).toEqual([expect.stringContaining('--load-address 0xbfc00000')]);
    expect(await run(path, '--load-address', '0x1fc00000')).toEqual(OUTCOME);
  });
});

test.each([
  ['0xa0000000', 'rom', '0xbfc00000'],
  ['0x80000000', 'ram', '0x80020000'],
] as const)(
  'an ELF file with %s taken off its addresses runs, with its symbols and a warning',
  async (offset, layout, entry) => {
    const { path } = buildFirmware({ c: 'int main(void) { return 9; }', layout });
    const physical = save(objcopy(path, `-j .text --change-addresses=-${offset}`));
    expect(await run(physical)).toMatchObject({ code: 9, stderr: expect.stringContaining(`is run at ${entry}`) });
    expect((await run(physical, '--pass-at', 'main')).code).toBe(0);
  },
);

test('a user program is not moved to physical memory', async () => {
  const board = save(JSON.stringify({ version: 1, memory: [{ type: 'ram', address: 0, size: '16MB' }] }));
  expect((await run(build(), '--board', board)).stderr).toContain('use --board default');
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
  const warningOf = async (path: string, ...flags: string[]): Promise<string> =>
    (await run(path, '--max-instructions', '1', ...flags)).stderr.split('\n')[0];
  const reversed = (bytes: number, input?: string): string => convert(`-O binary --reverse-bytes=${bytes}`, input);
  const chip = (width: number, n: number): string =>
    convert(`-O binary --interleave=${2 * width} --interleave-width=${width} --byte=${n * width}`);

  test.each([
    ['bytes', reversed(2)],
    ['halves', reversed(4, reversed(2))],
    ['both', reversed(4)],
  ])('--swap %s is suggested, and works', async (swap, path) => {
    expect(await warningOf(path)).toContain(`--swap ${swap}`);
    expect(await run(path, '--swap', swap)).toEqual(OUTCOME);
  });

  test.each([8, 16])('two %i-bit chips are suggested, and joined', async (bits) => {
    const [first, second] = [0, 1].map((n) => chip(bits / 8, n));
    expect(await warningOf(first)).toContain(`--chip-width ${bits}`);
    expect(await run(convert('-O ihex', first), '--interleave', second, '--chip-width', `${bits}`)).toEqual(OUTCOME);
  });

  test('four chips are suggested, and joined', async () => {
    const [first, ...others] = [0, 1, 2, 3].map((n) => convert(`-O binary --interleave=4 --byte=${n}`));
    expect(await warningOf(first)).toContain('one of four 8-bit chips');
    expect(await run(first, ...others.flatMap((path) => ['--interleave', path]))).toEqual(OUTCOME);
  });

  test('after a wrong --swap, the right one is suggested', async () => {
    expect(await warningOf(reversed(4), '--swap', 'halves')).toContain(
      'give --swap both (or no --swap with --endian little)',
    );
    expect(await warningOf(rom, '--swap', 'bytes')).toContain('give no --swap');
  });

  test('a swap is also found in code that has no function', async () => {
    // lui $sp, 0x8010; li $a0, 42; break 1023
    const path = save(Buffer.from('3c1d80102404002a03ff000d', 'hex'));
    expect(await run(path)).toEqual({ code: 42, stdout: '', stderr: '' });
    expect(await warningOf(reversed(2, path))).toContain('give --swap bytes');
  });

  test('beside a linked program, the flags apply to the first --load', async () => {
    const { path } = buildFirmware({ c: 'int main(void) { return 0; }' });
    expect(await warningOf(path, '--load', reversed(2))).toMatch(/give --swap bytes \(.*\)\."/);
    expect(await run(path, '--load', reversed(2), '--swap', 'bytes', '--boot')).toEqual(OUTCOME);
    expect(await run(path, '--load', chip(2, 0), '--interleave', chip(2, 1), '--boot')).toEqual(OUTCOME);
  });

  test("one in a board's contents is noticed, and flags that cannot reach it are refused", async () => {
    const board = boardWith(reversed(2));
    expect((await tx39(['run', '--board', board]).finish()).stderr).toMatch(/give --swap bytes.*apply only to IMAGE/);
    const stderr = expect.stringContaining('Give the dump as IMAGE');
    expect(await tx39(['run', '--board', board, '--swap', 'bytes']).finish()).toMatchObject({ code: 125, stderr });
    expect(await run(reversed(2), '--board', board, '--swap', 'bytes')).toEqual(OUTCOME);
  });

  test('chips of different sizes and linked programs are refused', async () => {
    expect((await run(rom, '--interleave', chip(2, 1))).stderr).toMatch(/chips of one size/);
    expect((await run(elf, '--swap', 'bytes')).stderr).toMatch(/leave out --swap/);
  });
});
