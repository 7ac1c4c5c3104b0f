import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { atOnce } from '../../src/common/steps.js';
import { Target } from '../../src/debug/target.js';
import { NOWHERE } from '../../src/machine/console.js';
import { binutil, buildFirmware } from '../support/firmware.js';
import { scratchFolder } from '../support/paths.js';
import { SILENT_LOG } from '../support/silent-log.js';
import { run, tx39 } from '../support/tx39.js';

const MAILBOX: string = '*(volatile int *)0x80100000';
const MONITOR = {
  c: `__attribute__((noinline)) void prompt(void) { print("> "); }
int main(void) { ${MAILBOX} = 42; prompt(); return 7; }`,
  layout: 'rom',
} as const;
const APPLICATION = { c: `int main(void) { return ${MAILBOX}; }` };

const monitor = (): string => buildFirmware(MONITOR).path;
const application = (): string => buildFirmware(APPLICATION).path;

function scratchFile(name: string, contents: string | Uint8Array): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, contents);
  return path;
}

function copyOf(elf: string, ...flags: string[]): string {
  const path = join(scratchFolder(), 'copy');
  binutil('objcopy', ...flags, elf, path);
  return path;
}

const word = (value: number): string => scratchFile('data@1.bin', Uint8Array.of(0, 0, 0, value));

test.each(['0x80100000', '0xffffffffa0100000'])('--load places a raw binary at %s', async (address) => {
  expect(await run(application(), '--load', `${word(9)}@${address}`)).toMatchObject({ code: 9, stderr: '' });
});

test('IMAGE gives the entry point, unless --boot is given or there is no IMAGE', async () => {
  expect((await run(application(), '--load', monitor())).code).toBe(0);
  expect((await run(application(), '--load', monitor(), '--boot')).code).toBe(7);
  expect((await tx39(['run', '--load', application(), '--load', monitor()]).finish()).code).toBe(7);
});

test('--boot-until starts IMAGE once the ROM has set the board up', async () => {
  const outcome = await run(application(), '--load', monitor(), '--boot-until', 'prompt');
  expect(outcome).toEqual(expect.objectContaining({ code: 42, stdout: '', stderr: '' }));
});

test('a board with a ROM needs no IMAGE, and --symbols names its code', async () => {
  const file = copyOf(monitor(), '-O', 'binary');
  const memory = [
    { name: 'ram', type: 'ram', address: 0, size: '4MB' },
    { name: 'rom', type: 'rom', address: '0x1FC00000', size: '1MB', contents: file },
  ];
  const board = scratchFile('board.json', JSON.stringify({ version: 1, memory }));
  expect((await tx39(['run', '--board', board]).finish()).code).toBe(7);
  expect((await tx39(['run', '--board', board, '--symbols', monitor(), '--pass-at', 'prompt']).finish()).code).toBe(0);
});

test('--symbols takes a file that holds only debugging information', async () => {
  const symbols = copyOf(monitor(), '--only-keep-debug');
  const { code } = await run(copyOf(monitor(), '--strip-all'), '--symbols', symbols, '--pass-at', 'prompt');
  expect(code).toBe(0);
});

test('reports cover the code of every image', async () => {
  const [trace, lcov] = ['trace', 'lcov'].map((name) => scratchFile(name, ''));
  await run(application(), '--load', monitor(), '--boot', '--trace', trace, '--coverage', lcov);
  expect(readFileSync(trace, 'utf8')).toContain('prompt');
  expect(readFileSync(lcov, 'utf8')).toMatch(/^FNDA:1,prompt$/m);
  expect(readFileSync(lcov, 'utf8')).toMatch(/^FNDA:0,main$/m);
});

test('a reset writes every image again', () => {
  const loads = [{ image: word(9), loadAddress: 0x80100000 }];
  const { debugger: current } = new Target({ image: application(), loads }, NOWHERE, SILENT_LOG);
  const { memory } = current.machine.core;
  current.machine.input({ kind: 'memory', vaddr: 0x80100000, bytes: new Uint8Array(4) });
  atOnce(current.reset());
  expect(memory.words[memory.indexOf(0x80100000)]).toBe(9);
  expect(current.pc >>> 0).toBe(buildFirmware(APPLICATION).address('_start') >>> 0);
});

test.each<[string, () => string[]]>([
  ['both load at 0xa0020004', () => ['--load', `${word(1)}@0xa0020004`]],
  ['with its 0x', () => ['--load', `${word(1)}@80100000`]],
  ['leave out @ADDRESS', () => ['--load', `${monitor()}@0xbfc00000`]],
  ['where there is no code', () => ['--boot']],
  ['has no ELF symbols', () => ['--symbols', word(1)]],
  ['the ROM has no function "absent"', () => ['--load', monitor(), '--boot-until', 'absent']],
  ['did not reach 0xbfc80000. It exited', () => ['--load', monitor(), '--boot-until', '0xbfc80000']],
])('a mistake is refused with "%s"', async (message, flags) => {
  expect(await run(application(), ...flags())).toMatchObject({ code: 125, stderr: expect.stringContaining(message) });
});
