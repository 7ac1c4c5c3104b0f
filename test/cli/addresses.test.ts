import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseAddress, withMissingPrefix } from '../../src/common/quantities.js';
import { parse, save } from '../program/support.js';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { run } from '../support/tx39.js';

/** `li $a0, 42` and `break 1023`, which run anywhere. */
const CODE: Buffer = Buffer.from('2404002a03ff000d', 'hex');
const raw: string = save(CODE);

test.each(['0x8002_0000', '0XFFFFFFFF80020000', '2147614720'])('%s is read', (text) => {
  expect(parseAddress(text)).toBe(0x80020000);
});

test.each(['80020004', '80011264', '00400000', '20000', 'bfc00000', '1e000000', 'ffffffff80020000'])(
  '%s looks like hexadecimal',
  (text) => expect(withMissingPrefix(text)).toBe(`0x${text}`),
);

test.each(['0', '8', '4096', '4194304', '16777216', '2147614720', '0x20000'])('%s does not', (text) => {
  expect(withMissingPrefix(text)).toBeUndefined();
});

test.each(['0xffffffffbfc00000', '2147614720', '4194304', '0o20000000', '+4194400'])(
  '--load-address %s is taken without a word',
  async (text) => expect(await run(raw, '--load-address', text)).toEqual({ code: 42, stdout: '', stderr: '' }),
);

test.each([
  ['4194400', '0x400060'],
  ['5e6', '0x4c4b40'],
])('--load-address %s finds memory as decimal, and is taken with a warning', async (text, taken) => {
  const stderr = expect.stringContaining(`which is ${taken}. If it is hexadecimal, write 0x${text}.`);
  expect(await run(raw, '--load-address', text)).toMatchObject({ code: 42, stderr });
});

test.each(['80020000', '20000', '1e000000', '0b100000'])('--load-address %s is refused in one line', async (text) => {
  const stderr = expect.stringMatching(new RegExp(`^.*with its 0x: 0x${text}\\.\\n$`));
  expect(await run(raw, '--load-address', text)).toMatchObject({ code: 125, stderr });
});

test('a load address can be a negative 32-bit number', () => {
  expect(parse(CODE, { loadAddress: 0x80020000 | 0 }).entry).toBe(0x80020000);
});

test('--trace-range takes decimal, with a warning', async () => {
  const trace = save('');
  const flags = ['--load-address', '0x400060', '--trace', trace, '--trace-range', '4194400-4194404'];
  expect(await run(raw, ...flags)).toMatchObject({ code: 42, stderr: expect.stringContaining('write 0x4194400') });
  expect(readFileSync(trace, 'utf8').match(/004000\w\w/g)).toEqual(['00400060']);
});

test('a number in a board file is decimal, with a warning', async () => {
  const memory = [0x1fc00000, 10000000].map((address) => ({ type: 'ram', address, size: '4KB' }));
  const { code, stderr } = await run(raw, '--board', save(JSON.stringify({ version: 1, memory })));
  expect(code).toBe(42);
  expect(stderr.match(/write 0x\w+/g)).toEqual(['write 0x10000000']);
});

test('monitor commands take decimal, with a warning', async () => {
  const gdb = await debug(buildFirmware({ c: 'int main(void) { return 0; }' }), '--timing', 'accurate');
  expect(await gdb.run('monitor dma write 20000 20')).toMatch(/write 0x20000\.\nWrote 1 word at physical 0x00004e20/);
  expect(await gdb.run('monitor dma read 0x4e20')).toBe('0x00004e20: 0x00000014\n');
  expect(await gdb.run('monitor cache 80020000')).toMatch(/write 0x80020000\.\nInstruction cache/);
  await expect(gdb.run('monitor dma read 80020000')).rejects.toThrow(/write 0x80020000\.\nNothing answers/);
});
