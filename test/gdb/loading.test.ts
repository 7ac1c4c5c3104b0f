import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { nameForGdb } from '../../src/rsp/packets/files.js';
import { binutil, buildFirmware, type Firmware } from '../support/firmware.js';
import { attachGdb, debug, type Gdb } from '../support/gdb.js';
import { scratchFolder } from '../support/paths.js';
import { serve } from '../support/tx39.js';

const RESET = ['monitor reset', 'maintenance flush register-cache', 'maintenance flush dcache'];

function counter(start: number = 100): Firmware {
  return buildFirmware({
    c: `int runs = ${start}, cleared;
      int sensor(void) { return runs; }
      void done(void) {}
      int main(void) { runs++; cleared++; done(); return sensor(); }`,
  });
}

function link(source: string, ...flags: string[]): string {
  const path = join(scratchFolder(), 'a');
  writeFileSync(`${path}.S`, `.globl _start\n_start: ${source}\n`);
  const target = '-march=r3900 -mabi=32 -msoft-float -mno-abicalls -fno-pic -nostdlib -static -no-pie -e _start';
  binutil('gcc', ...target.split(' '), ...flags, `${path}.S`, '-o', path);
  return path;
}

function script(sections: string): string[] {
  const path = join(scratchFolder(), 'link.ld');
  writeFileSync(path, `SECTIONS { ${sections} /DISCARD/ : { *(.reginfo .MIPS.abiflags .note.*) } }`);
  return ['-Wl,--build-id=none', '-T', path];
}

async function serveElf(path: string, ...flags: string[]): Promise<Gdb> {
  return attachGdb(await serve({ ...counter(), path }, ...flags), path);
}

test('a reset zeroes .bss in RAM, and leaves what is only reserved', async () => {
  const places = { noinit: 0x80030000, bss: 0x80030010, flash: 0xbfc10000, bssInRom: 0xbfc20000 };
  const sections = `.text 0x80020000 : { *(.text) }
    .noinit 0x80030000 (NOLOAD) : { . += 4; } .bss 0x80030010 : { *(.bss) }
    .absent 0xb7000000 (NOLOAD) : { . += 16; } .flash 0xbfc10000 (NOLOAD) : { . += 16; }
    .rom_bss 0xbfc20000 (NOLOAD) : { . += 16; } .serial 0xfffff300 (NOLOAD) : { . += 16; }`;
  const gdb = await serveElf(link('b _start; .bss; .space 16', ...script(sections)), '--board', 'jmr3904');
  await gdb.run(...Object.values(places).map((at) => `set {int}${at} = 7`), ...RESET);
  const found: Record<string, number> = {};
  for (const [name, at] of Object.entries(places)) found[name] = await gdb.value(`{int}${at}`);
  expect(found).toEqual({ noinit: 7, bss: 0, flash: 7, bssInRom: 7 });
});

test('metadata outside memory blocks neither our loader nor `load`', async () => {
  const path = link('li $4, 3; break 1023', '-Wl,-Ttext=0x80020000,--build-id');
  expect(binutil('readelf', '-SW', path)).toMatch(/\.reginfo +MIPS_REGINFO +0040/);
  const gdb = await serveElf(path, '--board', 'jmr3904');
  expect(await gdb.run('load', 'continue')).toContain('exited with code 03');
});

describe('a patch is not a new program', () => {
  const stub = 'set {unsigned[2]}sensor = {0x03e00008, 0x24020007}';
  test.each([
    ['called', ['break done', 'continue', stub, 'print sensor()']],
    ['jumped to', ['break done', 'continue', stub, 'set $pc = sensor', 'stepi']],
    ['at the entry point', ['set {unsigned}$pc = {unsigned}$pc', 'break done', 'continue']],
    ['in free memory', ['set {unsigned[2]}0x80070000 = {0, 0}', 'set $pc = 0x80070000', 'stepi', 'set var runs = 1']],
    ['after a load', ['load', 'set var runs = 5', 'set var cleared = 5', 'stepi']],
    ['before a load', ['set var cleared = 5', 'set var runs = 5', 'load', 'stepi']],
  ])('%s', async (_, commands) => {
    const firmware = counter();
    const gdb = await debug(firmware);
    await gdb.run(...commands, ...RESET);
    expect(await gdb.value('$pc')).toBe(firmware.address('_start'));
    expect(await gdb.print('{runs, cleared}')).toBe('{100, 0}');
  });
});

test('a new build at the same entry point takes the place of the old', async () => {
  const gdb = await debug(counter());
  await gdb.run(`load ${counter(200).path}`, 'break done', 'continue', ...RESET);
  expect(await gdb.value('runs')).toBe(200);
});

test.each([
  ['a reset', RESET],
  ['`run`', ['starti']],
])('a second load does not lose the first at %s', async (_, restart) => {
  const first = counter(200);
  const second = link('b _start', ...script('.text 0x80060000 : { *(.text) }'));
  const gdb = await attachGdb(await serve(counter()), first.path, 'extended-remote');
  await gdb.run('load', `load ${second}`, 'stepi', 'set var runs = 1', ...restart);
  expect([await gdb.value('$pc'), await gdb.value('runs')]).toEqual([0x80060000, 200]);
});

test('a conversion that the agent lacks keeps the other arguments in place', async () => {
  const gdb = await debug(counter());
  await gdb.run('set dprintf-style agent', 'dprintf done, "%f %d %ls %#Lg %x\\n", 1, runs, 3, 4, 255');
  expect(await gdb.run('continue')).toContain('%f 101 %ls %#Lg ff');
});

test.each([
  ['C:\\My firmware\\app.elf', '/C:/My firmware/app.elf'],
  ['\\\\host\\share\\app.elf', '//host/share/app.elf'],
  ['/home/a\\b.elf', '/home/a\\b.elf'],
])('%s is named so that GDB takes it for absolute', (path, name) => {
  expect(nameForGdb(path)).toBe(name);
});
