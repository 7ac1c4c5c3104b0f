// Each program checks its own results, and exits with the number of the line that failed.
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware, type Source } from '../support/firmware.js';
import { scratchFolder } from '../support/paths.js';
import { debugRaw } from '../support/rsp.js';
import { imageArguments, run, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

function program(body: string): Source {
  return { c: `char buffer[128] __attribute__((aligned(8)));\nint main(void) {\n${body}\nreturn 0;\n}` };
}

describe.each(VARIANTS)('$name', (variant) => {
  function runIn(cwd: string, source: Source, input: string = '') {
    return tx39(['run', ...imageArguments(buildFirmware(source, variant))], { cwd }).finish(input);
  }

  test('the IDT monitor serves the console, the memory size and _exit', async () => {
    const source = program(`
      MONITOR(12)(MONITOR(11)());
      CHECK(MONITOR(7)(0, buffer, 2) == 2 && MONITOR(8)(1, buffer, 2) == 2);
      MONITOR(55)(buffer);
      CHECK(*(int *)buffer == 16 << 20);
      MONITOR(28)();
      MONITOR(158)("%s %d %x", "!", -5, 255);
      MONITOR(17)(99);`);
    expect(await runIn(scratchFolder(), source, 'abc')).toEqual({ code: 99, stdout: 'abc! -5 ff', stderr: '' });
  });

  test('the IDT monitor serves files in the current folder', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'old'), '0123456789');
    const source = program(`
      int in = MONITOR(6)("old", O_RDONLY), out = MONITOR(6)("new", O_WRONLY | O_CREAT);
      CHECK(in == 3 && out == 4 && MONITOR(6)("missing", O_RDONLY) == -1);
      CHECK(MONITOR(14)(in, -4, 2) == 6 && MONITOR(7)(in, buffer, 100) == 4 && MONITOR(8)(out, buffer, 4) == 4);
      CHECK(MONITOR(10)(in) == 0 && MONITOR(10)(out) == 0 && MONITOR(10)(out) == -1);
      buffer[60] = 'x';
      CHECK(MONITOR(15)("old", buffer) == 0 && *(int *)(buffer + 16) == 10 && buffer[60] == 'x');
      CHECK(MONITOR(13)("old") == 0);`);
    expect((await runIn(folder, source)).code).toBe(0);
    expect(readdirSync(folder)).toEqual(['new']);
    expect(readFileSync(join(folder, 'new'), 'utf8')).toBe('6789');
  });

  test("the Densan monitor reads and writes characters, and drops libgloss's 0x0F", async () => {
    const source = program('MONITOR(3)(0x0f); MONITOR(3)(MONITOR(2)(1)); CHECK(MONITOR(2)(0) == -1);');
    expect(await runIn(scratchFolder(), source, 'k')).toEqual({ code: 0, stdout: 'k', stderr: '' });
  });

  test('UHI serves files', async () => {
    const root = scratchFolder();
    const source = program(`
      CHECK(uhi(UHI_OPEN, "missing", O_RDONLY) == -1 && uhi_errno == 2);
      CHECK(uhi(UHI_OPEN, "file", O_RDWR | O_CREAT, 0644) == 3);
      CHECK(uhi(UHI_OPEN, "file", O_RDWR | O_CREAT | O_EXCL, 0644) == -1 && uhi_errno == 17);
      CHECK(uhi(UHI_WRITE, 3, "abcdef", 6) == 6 && uhi(UHI_PWRITE, 3, "B", 1, 1) == 1);
      CHECK(uhi(UHI_LSEEK, 3, 4, 0) == 4 && uhi(UHI_READ, 3, buffer, 9) == 2 && buffer[0] == 'e');
      CHECK(uhi(UHI_PREAD, 3, buffer, 1, 1) == 1 && buffer[0] == 'B');
      CHECK(uhi(UHI_FSTAT, 3, buffer) == 0 && *(long long *)(buffer + 16) == 6);
      CHECK(uhi(UHI_CLOSE, 3) == 0 && uhi(UHI_CLOSE, 3) == -1 && uhi_errno == 9);
      CHECK(uhi(UHI_LINK, "file", "link") == 0 && uhi(UHI_UNLINK, "file") == 0);
      CHECK(uhi(UHI_OPEN, "link", O_WRONLY | O_APPEND) == 3 && uhi(UHI_WRITE, 3, "g", 1) == 1);
      CHECK(uhi(UHI_OPEN, "/dev/stdout", O_WRONLY) == 1 && uhi(UHI_WRITE, 1, 0, 4) == -1);
      uhi(UHI_PLOG, "n=%d", 7);
      uhi(UHI_EXIT, 99);`);
    expect(await run(buildFirmware(source, variant), '--root', root)).toEqual({ code: 99, stdout: 'n=7', stderr: '' });
    expect(readdirSync(root)).toEqual(['link']);
    expect(readFileSync(join(root, 'link'), 'utf8')).toBe('aBcdefg');
  });

  test('UHI passes arguments exactly as typed', async () => {
    const outcome = await run(buildFirmware({ fixture: 'arguments.c' }, variant), '--', 'a b', '', '--help', '0x10');
    expect(outcome).toEqual({ code: 5, stdout: '[a b][][--help][0x10]\n', stderr: '' });
  });
});

const UHI_EXIT: string = 'li $v0, 1; li $t9, 1';
const EXITS: readonly string[] = [
  'break 1023',
  'break 0, 1023',
  ...['sdbbp 1', '.word 0x0000004e', 'syscall 1'].map((trap) => `${UHI_EXIT}; ${trap}`),
];

test.each(EXITS)('`%s` exits, but is only a trap under --no-semihosting', async (code) => {
  const firmware = buildFirmware({ asm: `main: li $a0, 42; ${code}; break 7` });
  expect((await run(firmware)).code).toBe(42);
  expect((await run(firmware, '--no-semihosting')).code).toBe(133);
});

test('there is no monitor table under --no-semihosting', async () => {
  const firmware = buildFirmware(program("MONITOR(12)('x');"));
  const { code, stdout } = await run(firmware, '--no-semihosting', '--max-instructions', '1000');
  expect([code === 0, stdout]).toEqual([false, '']);
});

test('a console read waits for input, and sees its end', async () => {
  const child = tx39(['run', buildFirmware({ fixture: 'echo.c' }).path]);
  await child.stdout.waitFor(/> /);
  child.process.stdin.write('ab');
  await child.stdout.waitFor(/ab/);
  expect(await child.finish('c')).toEqual({ code: 3, stdout: '> abc', stderr: '' });
});

test('firmware reaches no file outside --root', async () => {
  const outside = scratchFolder();
  const root = join(outside, 'root');
  mkdirSync(root);
  writeFileSync(join(outside, 'private'), 'text');
  symlinkSync('../private', join(root, 'to-file'));
  symlinkSync('../new', join(root, 'dangling'));
  symlinkSync('..', join(root, 'up'));
  const source = program(`
    uhi(UHI_ARGN, 1, buffer);
    static const char *names[] = { buffer, "../private", "up/private", "../new", "../root-too", "to-file", "dangling" };
    for (int n = 0; n < 7; n++) {
      CHECK(uhi(UHI_OPEN, names[n], O_RDONLY) == -1 && MONITOR(15)(names[n], 0x80200000) == -1);
      CHECK(uhi(UHI_OPEN, names[n], O_WRONLY | O_CREAT | O_TRUNC, 0644) == -1 && uhi_errno == 13);
      CHECK(uhi(UHI_LINK, names[n], "copy") == -1);
      CHECK(n >= 5 || uhi(UHI_UNLINK, names[n]) == -1);
    }`);
  expect((await run(buildFirmware(source), '--root', root, '--', join(outside, 'private'))).code).toBe(0);
  expect(readdirSync(outside).sort()).toEqual(['private', 'root']);
  expect(readFileSync(join(outside, 'private'), 'utf8')).toBe('text');
});

test('`serve` has no root unless it is given one', async () => {
  const root = scratchFolder();
  writeFileSync(join(root, 'package.json'), '');
  // The server's own folder has a file of this name too.
  const firmware = buildFirmware(program('return uhi(UHI_OPEN, "package.json", O_RDONLY);'));
  expect(await (await debugRaw(firmware)).request('c')).toBe('Wff');
  expect(await (await debugRaw(firmware, '--root', root)).request('c')).toBe('W03');
});
