import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { run } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const BOARD = ['--board', 'jmr3904'];
const FIRMWARE = {
  c: `#define CPRA (*(volatile int *)0xfffff008)
      void halfway(void) {}
      int main(void) { CPRA = 0x1234; halfway(); return ((volatile char *)&CPRA)[3] - 0x34; }`,
};
const ACCESSES = ['tmr0.CPRA<-0x00001234', 'tmr0.CPRA->0x34'];
const accessesIn = (text: string) => text.match(/tmr0\.\w+(<-|->)\w+/g) ?? [];

test('--log-devices names each access in a trace and in a timeline', async () => {
  const [trace, timeline] = ['trace.txt', 'timeline.json'].map((name) => join(scratchFolder(), name));
  const reports = ['--trace', trace, '--timeline', timeline];
  expect((await run(buildFirmware(FIRMWARE), ...BOARD, ...reports, '--log-devices')).code).toBe(0);
  for (const path of [trace, timeline]) expect(accessesIn(readFileSync(path, 'utf8'))).toEqual(ACCESSES);
  await run(buildFirmware(FIRMWARE), ...BOARD, ...reports);
  expect(accessesIn(readFileSync(trace, 'utf8'))).toEqual([]);
});

test('monitor device-log shows the accesses up to the present, once each', async () => {
  const gdb = await debug(buildFirmware(FIRMWARE), ...BOARD);
  await gdb.run('monitor device-log on', 'break halfway', 'continue', 'finish', 'next');
  expect(accessesIn(await gdb.run('monitor device-log'))).toEqual(ACCESSES);
  await gdb.run('reverse-continue');
  expect(accessesIn(await gdb.run('monitor device-log'))).toEqual(ACCESSES.slice(0, 1));
});

test('under accurate timing, it keeps every store that leaves the write buffer ahead of a load', async () => {
  const asm = `main: li $t0, 0xfffff000; sw $zero, 8($t0); sw $zero, 8($t0); sw $zero, 8($t0); lw $v0, 8($t0)
    done: jr $ra; nop`;
  const gdb = await debug(buildFirmware({ asm }), ...BOARD, '--timing', 'accurate');
  const expected = [...Array(3).fill('tmr0.CPRA<-0x00000000'), 'tmr0.CPRA->0x00000000'];
  await gdb.run('monitor device-log on', 'break *done', 'continue');
  expect(accessesIn(await gdb.run('monitor device-log'))).toEqual(expected);
  await gdb.run('reverse-stepi', 'stepi');
  expect(accessesIn(await gdb.run('monitor device-log'))).toEqual(expected);
});

test.each(VARIANTS.slice(0, 2))(
  "$name: a 16550's third register is FCR to a write, and IIR to a read",
  async (variant) => {
    const trace = join(scratchFolder(), 'trace.txt');
    const c = 'int main(void) { volatile char *uart = (char *)0xb8000000; uart[2] = 1; return uart[2]; }';
    const board = join(CHECKOUT, 'examples/bring-up/board.json');
    await run(buildFirmware({ c }, variant), '--board', board, '--trace', trace, '--log-devices');
    expect(readFileSync(trace, 'utf8').match(/uart\.\S+/g)).toEqual(['uart.FCR<-0x01', 'uart.IIR->0xc1']);
  },
);
