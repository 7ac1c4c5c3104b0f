import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Target } from '../../src/debug/target.js';
import { findBoard } from '../../src/machine/board/built-in.js';
import { Capture } from '../../src/machine/capture.js';
import { buildFirmware } from '../support/firmware.js';
import { scratchFolder } from '../support/paths.js';
import { SILENT_LOG } from '../support/silent-log.js';

const DEVICES: readonly object[] = [
  { type: '16550', address: '0x10000000', paced: true },
  { type: 'timer', address: '0x10001000', divider: 3 },
  { type: 'tx3904-timer', address: '0x10002000', divider: 2 },
  { type: 'tx3904-serial', address: '0x10003000', paced: true },
];

const PRELUDE: string = `#define WORD(offset) (*(volatile unsigned *)(0xb0000000 + offset))
  #define BYTE(offset) (*(volatile unsigned char *)(0xb0000000 + offset))
  volatile unsigned turns, sum;
  #define AWAIT(condition) do { while (!(condition)) turns++; sum = sum * 31 + turns; } while (0)`;

const TIMER_FLAG: string =
  'WORD(0x1000) = 100003, WORD(0x1004) = 1; for (;;) { AWAIT(WORD(0x1008)); WORD(0x1008) = 1; }';

/** Runs 0.1 s of the board's time, and types two keys on each port halfway. */
async function runFor(image: string, realtime: boolean) {
  const path = join(scratchFolder(), 'board.json');
  writeFileSync(path, JSON.stringify({ version: 1, extends: 'default', devices: DEVICES }));
  const output = new Capture();
  const target = new Target({ image, board: await findBoard(path), realtime }, output, SILENT_LOG);
  const { machine } = target.debugger;
  let reads = 0;
  const { read: original } = machine.peripherals;
  machine.peripherals.read = (paddr, lanes) => {
    reads++;
    return original.call(machine.peripherals, paddr, lanes);
  };
  const half = { kind: 'unattended', count: Number.POSITIVE_INFINITY, seconds: 0.05 } as const;
  const runHalf = () => new Promise((stopped, failed) => target.debugger.resume(half, { stopped, failed }));
  await runHalf();
  for (const port of ['uart', 'tx3904-serial']) machine.input({ kind: 'serial', port, bytes: Buffer.from('hi') });
  await runHalf();
  target.kill();
  return { reads, state: machine.save().core, output: output.text, machine };
}

test.for([
  [
    'a 16550',
    'BYTE(3) = 0x80, BYTE(0) = 12, BYTE(3) = 3; AWAIT(BYTE(5) & 1); for (;;) { BYTE(0) = BYTE(0); AWAIT(BYTE(5) & 0x40); AWAIT(BYTE(5) & 1); }',
  ],
  [
    'a TX3904 serial port',
    'WORD(0x3014) = 10 << 16; for (;;) { AWAIT(WORD(0x300c) & 0x10000); BYTE(0x3020) = BYTE(0x3030); }',
  ],
  ["a timer's flag", TIMER_FLAG],
  ["a timer's flag at a reduced clock", `asm volatile("mtc0 %0, $3" : : "r"(0x430)); ${TIMER_FLAG}`],
  [
    "a TX3904 timer's flag",
    'WORD(0x2008) = 200003, WORD(0x2010) = 1, WORD(0x2000) = 0x80; for (;;) { AWAIT(WORD(0x2004)); WORD(0x2004) = 0; }',
  ],
])('under --realtime, most turns of a wait for %s are skipped, with the same result', async ([, body]) => {
  const firmware = buildFirmware({ c: `${PRELUDE}\n int main(void) { ${body} }` });
  const [paced, free] = [await runFor(firmware.path, true), await runFor(firmware.path, false)];
  const sumOf = ({ machine }: typeof free) => machine.core.peekWord(firmware.address('sum'));
  expect([paced.state, paced.output, sumOf(paced)]).toEqual([free.state, free.output, sumOf(free)]);
  expect(sumOf(free)).not.toBe(0);
  expect(paced.reads).toBeLessThan(free.reads / 4);
});
