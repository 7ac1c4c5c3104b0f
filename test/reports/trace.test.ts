import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { scratchFolder } from '../support/paths.js';
import { parseStats, run } from '../support/tx39.js';

const ASM = `
  .globl main; .type main, @function
  main: move $s0, $ra; lui $t0, 0x8010; li $t1, 0x1234; sb $t1, 3($t0); mtc0 $zero, $12
  syscall
  jal square; nop; jr $s0; li $v0, 0
  .size main, . - main
  .type square, @function
  square: jr $ra; mult $t1, $t1
  .size square, . - square
  .section .general_vector, "ax"
  vector: mfc0 $k0, $14; addiu $k0, 4; jr $k0; rfe`;

async function trace(firmware, ...flags) {
  const path = join(scratchFolder(), 'trace');
  const { stderr } = await run(firmware, '--trace', path, '--stats', ...flags);
  return {
    lines: readFileSync(path, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => line.trim().replace(/ +/g, ' ')),
    stderr,
  };
}

test('each instruction and exception has a line, with what it changed', async () => {
  const firmware = buildFirmware({ asm: ASM });
  const { lines, stderr } = await trace(firmware);
  const { instructions } = parseStats(stderr);
  expect(lines.map((line) => Number.parseInt(line, 10))).toEqual([...Array(instructions).keys(), Number.NaN]);
  expect(lines.at(-1)).toBe('# Exit code 0');
  const at = (offset) => `0x${(firmware.address('main') + offset).toString(16)}`;
  const first = lines.findIndex((line) => line.includes('<main+0x4>'));
  expect(lines.slice(first, first + 13).map((line) => line.replace(/^\d+ 0x\w+ /, ''))).toEqual([
    '<main+0x4> 3c088010 lui t0,0x8010 ; t0=0x80100000',
    '<main+0x8> 24091234 li t1,4660 ; t1=0x00001234',
    '<main+0xc> a1090003 sb t1,3(t0) ; [0x80100003]=0x34',
    '<main+0x10> 40806000 mtc0 zero,$12 ; status=0x00200000',
    `<main+0x14> -------- exception Sys ; epc=${at(0x14)} cause=0x00000020 status=0x00200000`,
    `<vector> 401a7000 mfc0 k0,$14 ; k0=${at(0x14)}`,
    `<vector+0x4> 275a0004 addiu k0,k0,4 ; k0=${at(0x18)}`,
    '<vector+0x8> 03400008 jr k0',
    '<vector+0xc> 42000010 rfe ; status=0x00200000',
    expect.stringContaining(`jal ${at(0x28)} <square> ; ra=${at(0x20)}`),
    '<main+0x1c> 00000000 nop',
    '<square> 03e00008 jr ra',
    `<square+0x4> 01290018 mult t1,t1 ; lo=0x0${(0x1234 ** 2).toString(16)}`,
  ]);
});

test('ranges are functions or addresses', async () => {
  const firmware = buildFirmware({ asm: ASM });
  const { lines } = await trace(firmware, '--trace-range', 'square', '--trace-range', '0x80000080-0x80000084');
  expect(lines.map((line) => /<(.*?)>|#/.exec(line)[1])).toEqual([
    'main+0x14',
    'vector',
    'square',
    'square+0x4',
    undefined,
  ]);
  const wrong = await run(firmware, '--trace', join(scratchFolder(), 'trace'), '--trace-range', 'cube');
  expect(wrong).toMatchObject({ code: 125, stderr: expect.stringContaining('takes a function of the image') });
});

test('a trace ends with the fault, and a full disk is an error', async () => {
  const firmware = buildFirmware({ c: 'int main(void) { MONITOR(12)(65); return *(volatile int *)2; }' });
  const { lines } = await trace(firmware);
  expect(lines.filter((line) => line.includes('monitor call'))).toHaveLength(1);
  expect(lines.at(-1)).toMatch(/^# SIGBUS: Unhandled AdEL/);
  expect(await run(firmware, '--trace', '/dev/full')).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('ENOSPC'),
  });
});
