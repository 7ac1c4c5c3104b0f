import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { atOnce } from '../../src/common/steps.js';
import { Target } from '../../src/debug/target.js';
import { NOWHERE } from '../../src/machine/console.js';
import { binutil, buildFirmware } from '../support/firmware.js';
import { attachGdb, Gdb } from '../support/gdb.js';
import { scratchFolder } from '../support/paths.js';
import { SILENT_LOG } from '../support/silent-log.js';
import { run, serve, tx39 } from '../support/tx39.js';
import { DEFAULT_VARIANT } from '../support/variants.js';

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

const LITTLE = { ...DEFAULT_VARIANT, endian: 'little' } as const;

function boardWith(rom: object, ram: object = {}): string {
  const memory = [
    { type: 'ram', address: 0, size: '4MB', ...ram },
    { type: 'rom', address: '0x1FC00000', size: '1MB', ...rom },
  ];
  return scratchFile('board.json', JSON.stringify({ version: 1, memory }));
}

const mirroredBoard = (): string => boardWith({}, { mirrors: ['0x08000000'] });

/** What GDB prints for these commands under `tx39 debug`. */
async function debugOutput(args: readonly string[], ...commands: string[]): Promise<string> {
  const flags = ['--gdb-option=-batch', '--gdb-option=-nx', ...commands.flatMap((command) => ['--ex', command])];
  const { stdout, stderr } = await tx39(['debug', ...args, ...flags]).finish();
  return stdout + stderr;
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
  const board = boardWith({ contents: file });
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

test('a debug-only file gives coverage of the image that it describes', async () => {
  const lcov = scratchFile('lcov', '');
  await run(copyOf(monitor(), '-O', 'binary'), '--symbols', copyOf(monitor(), '--only-keep-debug'), '--coverage', lcov);
  expect(readFileSync(lcov, 'utf8')).toMatch(/^FNDA:1,prompt$/m);
});

test('symbols of another build get a warning', async () => {
  const other = buildFirmware({ c: 'int main(void) { return 3; }' }).path;
  expect((await run(copyOf(application(), '-S'), '--symbols', other)).stderr).toMatch(/symbols may be wrong/);
  expect((await run(copyOf(application(), '-S'), '--symbols', application())).stderr).toBe('');
});

test('a raw ROM takes the byte order of the other files, without a warning', async () => {
  const [rom, program] = [MONITOR, APPLICATION].map((source) => buildFirmware(source, LITTLE).path);
  const outcome = await run(program, '--load', copyOf(rom, '-O', 'binary'), '--boot');
  expect(outcome).toEqual({ code: 7, stdout: '> ', stderr: '' });
});

test("an ELF file in a board's contents gives its symbols, but not in place of the image's", async () => {
  const board = boardWith({ contents: monitor() });
  const { stderr } = await tx39(['run', '--board', board, '--max-instructions', '2']).finish();
  expect(stderr).toContain('<_start+0x8>');
  expect((await run(application(), '--board', board, '--boot-until', 'prompt')).code).toBe(42);
  expect((await run(application(), '--board', board, '--boot', '--fail-at', 'main')).code).toBe(7);
  expect(await debugOutput(['--board', board], 'break prompt', 'continue')).toMatch(/Breakpoint 1, prompt/);
});

test("GDB keeps the user's program, though the board's ROM has another build ID", async () => {
  const withId = (elf: string, id: string): string => {
    const note = scratchFile('note', Buffer.from(`000000040000000400000003474e5500${id}`, 'hex'));
    return copyOf(elf, '--add-section', `.note.gnu.build-id=${note}`);
  };
  const server = await serve(undefined, '--board', boardWith({ contents: withId(monitor(), '11111111') }));
  const gdb = new Gdb(withId(application(), '22222222'));
  await gdb.run(`target remote 127.0.0.1:${server.port}`, 'load');
  expect(await gdb.value('$pc')).toBe(buildFirmware(APPLICATION).address('_start'));
});

test('a ROM that is only filled is no firmware', async () => {
  expect((await tx39(['run', '--board', boardWith({ fill: 255 })]).finish()).stderr).toMatch(/IMAGE is missing/);
});

test('GDB gets the symbols of every file, and can load the stripped image', async () => {
  const args = [
    copyOf(application(), '-S'),
    '--symbols',
    copyOf(application(), '--only-keep-debug'),
    '--load',
    monitor(),
  ];
  const output = await debugOutput(args, 'info line prompt', 'load', 'tbreak main', 'continue');
  expect(output).toMatch(/<prompt>.*Loading section \.text.*breakpoint 1(\.\d)?, main/s);
});

test("what the ROM prints under --boot-until follows the server's first line", async () => {
  const server = await serve(application(), '--load', monitor(), '--boot-until', '_exit');
  await server.stdout.waitFor(/> /);
  expect(server.stdout.text).toBe(`Listening on port ${server.port}\n> `);
});

test('each isolated machine, and each test, boots the ROM', async () => {
  const flags = ['--load', monitor(), '--boot-until', 'prompt'];
  const server = await serve(application(), '--isolate', ...flags);
  for (const gdb of [await attachGdb(server), await attachGdb(server)]) {
    expect(await gdb.run('continue')).toMatch(/exited with code 052/);
  }
  const check = buildFirmware({ c: `int main(void) { return ${MAILBOX} != 42; }` }).path;
  expect((await tx39(['test', check, ...flags]).finish()).code).toBe(0);
});

test('a snapshot holds every file, for symbols and for a reset', async () => {
  const root = scratchFolder();
  const symbols = copyOf(monitor(), '--only-keep-debug');
  const rom = copyOf(copyOf(monitor(), '-O', 'binary'), '-I', 'binary', '--reverse-bytes=2');
  const table = copyOf(word(9), '-I', 'binary', '-O', 'ihex');
  const args = [application(), '--load', rom, '--swap', 'bytes', '--load', `${table}@0x100000`, '--symbols', symbols];
  await debugOutput([...args, '--boot', '--root', root], 'break prompt', 'continue', 'monitor snapshot save s');
  for (const path of [symbols, rom, table]) rmSync(path);
  const snapshot = ['--snapshot', join(root, 's.snapshot')];
  const mailbox = `print ${MAILBOX}`;
  const output = await debugOutput(snapshot, 'frame', mailbox, 'monitor reset', 'stepi', mailbox);
  expect(output).toMatch(/#0 +prompt \(\).*\$1 = 42.*\$2 = 9/s);
  const { stderr } = await tx39(['run', ...snapshot, '--load', `${word(1)}@0x80100000`]).finish();
  expect(stderr).toMatch(/nothing is loaded over a snapshot/);
});

test('after a snapshot, a reset still reaches a physical address through kseg0', async () => {
  const root = scratchFolder();
  const args = [copyOf(application(), '-O', 'binary'), '--load-address', '0x20000', '--root', root];
  const output = await debugOutput(args, 'monitor snapshot save s', 'monitor snapshot load s', 'monitor reset');
  expect(output).toContain('Reset. The PC is 0x80020000');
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
  ['both load at 0x80020004', () => ['--load', `${word(1)}@0x20004`]],
  ['both load at 0x88020004', () => ['--board', mirroredBoard(), '--load', `${word(1)}@0x88020004`]],
  ['absent.bin does not exist', () => ['--load', 'absent.bin@0x80100000']],
  ['is little-endian, but', () => ['--load', buildFirmware(MONITOR, LITTLE).path]],
  ['is little-endian. Build', () => ['--symbols', buildFirmware(MONITOR, LITTLE).path]],
  ['with its 0x', () => ['--load', `${word(1)}@80100000`]],
  ['leave out @ADDRESS', () => ['--load', `${monitor()}@0xbfc00000`]],
  ['where there is no code', () => ['--boot']],
  ['has no ELF symbols', () => ['--symbols', word(1)]],
  ['the ROM has no function "absent"', () => ['--load', monitor(), '--boot-until', 'absent']],
  ['did not reach 0xbfc80000. It exited', () => ['--load', monitor(), '--boot-until', '0xbfc80000']],
])('a mistake is refused with "%s"', async (message, flags) => {
  expect(await run(application(), ...flags())).toMatchObject({ code: 125, stderr: expect.stringContaining(message) });
});
