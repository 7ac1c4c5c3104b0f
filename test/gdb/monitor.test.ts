import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { parseStats } from '../support/tx39.js';

const SQUARES = { fixture: 'squares.c' };
const FLUSH: string = 'maintenance flush register-cache';

const IDLES = {
  fixture: 'handler.S',
  asm: `main: jal install
              nop
        idle: b idle
              nop`,
};

test('`help` lists every command', async () => {
  const help = await (await debug(buildFirmware(SQUARES))).run('monitor help');
  const names = 'help reset system_reset halt cp0 apu catch irq nmi step-interrupts stats input';
  for (const name of names.split(' ')) expect(help).toMatch(new RegExp(`^${name}\\b`, 'm'));
});

test('a wrong command says why and is an error, so that a script stops', async () => {
  const gdb = await debug(buildFirmware(SQUARES));
  await expect(gdb.run('monitor frobnicate')).rejects.toThrow(/Unknown.*frobnicate/);
  await expect(gdb.run('monitor catch Nonsense')).rejects.toThrow(/Nonsense.*AdEL/);
  for (const command of ['irq 6 on', 'irq 1', 'reset twice', 'step-interrupts maybe', 'nmi now']) {
    await expect(gdb.run(`monitor ${command}`)).rejects.toThrow(/Usage/);
  }
  expect(await gdb.run('continue')).toContain('exited with code 036');
});

test.each(['ram', 'rom'] as const)('every spelling of `reset` restarts a program in %s', async (layout) => {
  const gdb = await debug(buildFirmware({ ...SQUARES, layout }));
  await gdb.run('break square if n == 3');
  for (const spelling of ['reset', 'reset halt', 'reset init', 'reset run', 'system_reset']) {
    await gdb.run('continue');
    expect(await gdb.value('total')).toBe(5);
    expect(await gdb.run('set $status = 0', `monitor ${spelling}`, FLUSH)).toContain('flush register-cache');
    expect(await gdb.place()).toBe('_start');
    expect(await gdb.value('$status')).toBe(0x00600000);
  }
});

test('`halt` leaves a stopped program where it is', async () => {
  const gdb = await debug(buildFirmware(SQUARES));
  await gdb.run('break *square', 'continue', 'monitor halt', FLUSH);
  expect(await gdb.place()).toBe('square');
});

test('`irq` drives a pin, and `cp0` decodes the interrupt', async () => {
  const gdb = await debug(buildFirmware(IDLES));
  await gdb.run('tbreak *idle', 'continue', 'monitor irq 5 on', 'break *vector', 'continue');
  expect(await gdb.value('$cause')).toBe(0x8000);
  expect(await gdb.print('$cause')).toContain('ExcCode=Int');
  expect(await gdb.run('monitor cp0')).toMatch(/^status .*IEp.*^cause .*ExcCode=Int.*^epc .*idle/ms);
  await gdb.run('monitor irq 5 off', FLUSH);
  expect(await gdb.value('$cause')).toBe(0);
});

test('`nmi` sends the core to the reset vector with Status.NmI', async () => {
  const gdb = await debug(buildFirmware({ ...SQUARES, layout: 'rom' }));
  await gdb.run('tbreak *square', 'continue', 'monitor nmi', 'break *0xbfc00000', 'continue');
  expect(await gdb.value('$pc')).toBe(0xbfc00000);
  expect(await gdb.value('$epc')).toBe(await gdb.value('square'));
  expect(await gdb.print('$status')).toContain('NmI');
});

test('`stats` counts one cycle for each instruction', async () => {
  const gdb = await debug(buildFirmware(SQUARES));
  expect(parseStats(await gdb.run('monitor stats'))).toEqual({ instructions: 0, cycles: 0 });
  expect(parseStats(await gdb.run('stepi 3', 'monitor stats'))).toEqual({ instructions: 3, cycles: 3 });
});

test('`input` types a line on the console', async () => {
  const gdb = await debug(buildFirmware({ fixture: 'echo.c' }));
  expect(await gdb.run('monitor input a b', 'monitor input c.', 'continue')).toMatch(/> a b\nc\..*code 06/s);
});
