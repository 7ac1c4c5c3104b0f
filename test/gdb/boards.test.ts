import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb, debug, type Gdb } from '../support/gdb.js';
import { TASKS, TASKS_BOARD } from '../support/paths.js';
import { parseStats, serve } from '../support/tx39.js';

const JMR: readonly string[] = ['--board', 'jmr3904'];
const SETUPS: readonly string[] = ['--translate-after 0', '--engine interpreter', '--timing accurate'];
const TICKING = { fixture: 'ticking.c' };

test('`monitor map` lists memories and devices in order, with their wiring', async () => {
  const gdb = await attachGdb(await serve(undefined, ...JMR, '--serial', 'sio1=none'));
  const lines = (await gdb.run('monitor map')).split('\n').map((line) => line.replace(/\s+/g, ' ').trim());
  expect(lines.filter((line) => /board|ram ram|rom|tmr0|sio/.test(line))).toEqual([
    'The jmr3904 board: 50 MHz, big-endian',
    '0x00000000-0x003fffff 0x80000000 0xa0000000 4 MB sram ram',
    '0x08000000-0x09ffffff 0x88000000 0xa8000000 32 MB dram ram',
    '0x1fc00000-0x1fffffff 0x9fc00000 0xbfc00000 4 MB rom rom',
    '0xfffff000-0xfffff0ff 0xfffff000 256 B tmr0 tx3904-timer interrupt source 13',
    '0xfffff300-0xfffff3ff 0xfffff300 256 B sio0 tx3904-serial interrupt source 11, to console',
    '0xfffff400-0xfffff4ff 0xfffff400 256 B sio1 tx3904-serial interrupt source 12, to none',
  ]);
});

describe.each(SETUPS)('%s', (setup) => {
  const flags = setup.split(' ');

  test('under a fast timer, steps stay in main, `continue` takes the interrupt, and a syscall is entered', async () => {
    const gdb = await debug(buildFirmware(TICKING), ...JMR, ...flags);
    await gdb.run('tbreak busy', 'continue', 'finish');
    const before = await gdb.value('ticks');
    for (let n = 0; n < 50; n++) {
      await gdb.run('next');
      expect(await gdb.place()).toMatch(/^main/);
    }
    expect(await gdb.value('ticks')).toBeGreaterThan(before);
    await gdb.run('tbreak *0x80000080', 'continue');
    expect(await gdb.value('$cause & 0xff7c')).toBe(0x7400);
    await gdb.run('tbreak *call', 'continue', 'stepi');
    expect([await gdb.value('$pc'), await gdb.value('$cause >> 2 & 31')]).toEqual([0x80000080, 8]);
    expect(await gdb.run('continue')).toContain('exited normally');
  });

  test('breakpoints and reads of every device do not move a tick', async () => {
    const firmware = buildFirmware(TICKING);
    const finalState = (gdb: Gdb): Promise<string> =>
      gdb.run('output ticks', 'x/wx 0xfffff0f0', 'monitor cp0', 'monitor stats');
    const [plain, gdb] = await Promise.all([0, 1].map(() => debug(firmware, ...JMR, ...flags)));
    await plain.run('break *call', 'continue');
    await gdb.run('break busy');
    for (let n = 0; n < 10; n++)
      await gdb.run('continue', 'x/320wx 0xfffff000', 'x/8wx 0xffffc000', 'x/64bx 0xffff0000');
    await expect(gdb.run('x/wx 0xffffc020')).rejects.toThrow('Cannot access memory');
    await gdb.run('delete', 'break *call', 'continue');
    expect(await finalState(gdb)).toBe(await finalState(plain));
  });

  test('reading a receive register leaves its byte for the firmware', async () => {
    const c = `void arrived(void) {}
      int main(void) {
        while (!(*(volatile short *)0xfffff30c & 1));
        arrived();
        return *(volatile char *)0xfffff330;
      }`;
    const gdb = await debug(buildFirmware({ c }), ...JMR, ...flags);
    await gdb.run('break arrived', 'monitor input AB', 'continue');
    for (let n = 0; n < 3; n++) expect(await gdb.value('*(char *)0xfffff330')).toBe(0x41);
    expect(await gdb.run('continue')).toContain('exited with code 0101');
  });
});

test("attaching to a halted kernel and reading its UART changes neither its counts nor the user's keys", async () => {
  const server = await serve(TASKS, '--board', TASKS_BOARD, '--run');
  await server.stdout.waitFor(/q quits\n/);
  const gdb = await attachGdb(server, TASKS);
  const counts = async (): Promise<object> => parseStats(await gdb.run('monitor stats'));
  while (!(await gdb.run('monitor cp0')).includes('Halt')) await gdb.runAndInterrupt();
  const idle = await counts();
  await gdb.run('x/8wx 0xb0000000', 'x/8wx 0xb0001000');
  await gdb.runAndInterrupt();
  expect(await counts()).toEqual(idle);
  await gdb.run('tbreak serve_devices', 'monitor input abq', 'continue');
  expect(await gdb.run('x/8wx 0xb0000000')).toMatch(/0x00000061\s+0x00000001\s+0x00000004/);
  expect(await gdb.run('continue')).toMatch(/ABkernel: goodbye/);
});
