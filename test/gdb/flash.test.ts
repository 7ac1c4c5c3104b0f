import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb, debug, type Gdb } from '../support/gdb.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { parseStats, serve } from '../support/tx39.js';

const BOARD = ['--board', join(CHECKOUT, 'test/firmware/flash.json')];
const LOGGER = { fixture: 'flash.c', layout: 'rom' } as const;
const LOG = '((unsigned short *) 0xbfc30000)';
const FILL_LOG = `set ${LOG}[0] = ${LOG}[1] = ${LOG}[2] = 7`;

const logOf = (gdb: Gdb): Promise<string> => gdb.print(`/x ${LOG}[0]@3`);
const logIn = (path: string): string => readFileSync(path).toString('hex', 0x30000, 0x30006);

describe.each(['--translate-after 0', '--timing accurate'])('%s', (setup) => {
  const flags = [...BOARD, ...setup.split(' ')];

  test('an erase and a program go backwards, and happen again in the same cycles', async () => {
    const gdb = await debug(buildFirmware(LOGGER), ...flags);
    await gdb.run(FILL_LOG, 'break *erase', 'break *program', 'break done', 'continue', 'continue', 'continue');
    const stats = parseStats(await gdb.run('monitor stats'));
    expect(await logOf(gdb)).toBe('{0x1230, 0xffff, 0xffff}');
    await gdb.run('reverse-continue');
    expect(await logOf(gdb)).toBe('{0xffff, 0xffff, 0xffff}');
    await gdb.run('reverse-continue');
    expect(await logOf(gdb)).toBe('{0x7, 0x7, 0x7}');
    await gdb.run('continue', 'continue');
    expect([await logOf(gdb), parseStats(await gdb.run('monitor stats'))]).toEqual(['{0x1230, 0xffff, 0xffff}', stats]);
    expect(await gdb.run('continue')).toContain('exited normally');
  });

  test('in the middle of an erase, GDB sees the array, and a snapshot goes on from there', async () => {
    const gdb = await debug(buildFirmware(LOGGER), ...flags, '--root', scratchFolder());
    await gdb.run(FILL_LOG, 'watch polls if polls == 500', 'continue', 'delete', 'monitor snapshot save erasing');
    expect(await gdb.run('backtrace')).toMatch(/#0 .*erase .*\n#1 .* in main /);
    expect(await logOf(gdb)).toBe('{0x7, 0x7, 0x7}');
    const finish = async () => {
      await gdb.run('tbreak done', 'continue');
      return [await logOf(gdb), await gdb.value('polls'), parseStats(await gdb.run('monitor stats'))];
    };
    const first = await finish();
    expect(first[0]).toBe('{0x1230, 0xffff, 0xffff}');
    await gdb.run('monitor snapshot load erasing', 'maintenance flush register-cache');
    expect(await gdb.value('polls')).toBe(500);
    expect(await finish()).toEqual(first);
  });
});

test('a watchpoint stops in the driver that programs the word, and the device log has its commands', async () => {
  const gdb = await debug(buildFirmware(LOGGER), ...BOARD);
  expect(await gdb.run('monitor map')).toMatch(/256 KB +flash +flash/);
  await gdb.run('monitor device-log on', `watch *${LOG}`);
  expect(await gdb.run('continue')).toMatch(/Old value = 65535\s+New value = 4656\s+.*program /s);
  expect((await gdb.run('monitor device-log')).match(/flash\S+/g)?.slice(-4)).toEqual([
    'flash+0xaaa<-0x00aa',
    'flash+0x554<-0x0055',
    'flash+0xaaa<-0x00a0',
    'flash+0x30000<-0x1230',
  ]);
});

test('another master sends commands, and reads what firmware would', async () => {
  const gdb = await debug(buildFirmware(LOGGER), ...BOARD);
  await gdb.run('monitor dma write 0x1e0000a8 0x98');
  expect(await gdb.run('monitor dma read 0x1fc00020')).toContain('0x00510052');
  await gdb.run('monitor reset');
  expect(await gdb.run('monitor dma read 0x1fc30020')).toContain('0xffffffff');
});

describe('--flash', () => {
  test('flash outlives a reset and each machine, and the file follows it back in time', async () => {
    const [firmware, path] = [buildFirmware(LOGGER), join(scratchFolder(), 'flash.bin')];
    const server = await serve(firmware, ...BOARD, '--flash', path);
    const gdb = await attachGdb(server, firmware.path, 'extended-remote');
    expect(await gdb.run('continue')).toContain('exited normally');
    expect(await gdb.run('run')).toContain('exited with code 01');
    await gdb.run('break *program', 'break done', 'run', 'continue');
    await expect
      .poll(() => readdirSync(join(path, '..')).includes('flash.bin') && logIn(path), { timeout: 20_000 })
      .toBe('123012311232');
    await gdb.run('reverse-continue');
    server.process.kill('SIGTERM');
    expect([(await server.exited).code, logIn(path)]).toEqual([0, '12301231ffff']);
  });

  test("GDB's `load` reaches the file, from which the board then starts with no image", async () => {
    const [firmware, path] = [buildFirmware(LOGGER), join(scratchFolder(), 'flash.bin')];
    writeFileSync(path, '');
    const loader = await serve(undefined, ...BOARD, '--flash', path, '--once');
    const gdb = await attachGdb(loader, firmware.path);
    await gdb.run('load', 'disconnect');
    await loader.exited;
    const again = await attachGdb(await serve(undefined, ...BOARD, '--flash', path), firmware.path);
    expect(await again.run('continue')).toContain('exited normally');
  });
});
