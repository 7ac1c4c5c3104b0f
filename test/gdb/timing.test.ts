import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { parseStats, run } from '../support/tx39.js';

const ACCURATE: readonly string[] = ['--timing', 'accurate'];

/** A program with s0 at two words of data and s1 at their uncached alias. It returns v0. */
const program = (body: string) =>
  buildFirmware({
    asm: `
      .globl datum
      main:   move $s7, $ra
              la $s0, datum
              lui $s1, 0x2000
              addu $s1, $s0
              li $t0, 7
              ${body}
      done:   jr $s7
              nop
              .data
              .balign 512
      datum:  .word 5, 6`,
  });

const STALE_DATA = 'lw $v0, 0($s0); sw $t0, 0($s1); again: lw $v0, 0($s0); nop';
const STALE_CODE = `
          jal routine; nop
          la $t1, routine; sb $t0, 3($t1)
          jal routine; nop
          b done; nop
          .globl routine
          .balign 16
  routine: li $v0, 5; jr $ra; nop`;
const LOAD_TWICE = 'lw $v0, 0($s0); again: lw $v0, 0($s0); nop';
const LOCK = 'li $t1, 0x100; mtc0 $t1, $7; lw $v0, 0($s0); mtc0 $0, $7; sw $t0, 0($s0)';

const hex = (value: number) => `0x${value.toString(16).padStart(8, '0')}`;
const physical = (vaddr: number) => hex(vaddr & 0x1fffffff);

function countsOf(stats: string): Record<string, number> {
  return Object.fromEntries([...stats.matchAll(/^([a-z-]+)\s+([\d.]+)$/gm)].map(([, name, n]) => [name, Number(n)]));
}

describe('`monitor cache`', () => {
  test('starts empty, then shows lines, hit rates and waiting stores', async () => {
    const firmware = program('lw $v0, 0($s0); lw $v0, 0($s0); lw $v0, 0($s0); lw $v0, 4($s0); sw $t0, 8($s0)');
    const datum = firmware.address('datum');
    const gdb = await debug(firmware, ...ACCURATE);
    expect(await gdb.run('monitor cache')).toMatch(/Instruction cache: on, 0 of 256.*Data cache: on, 0 of 256/s);
    await gdb.run('break *done', 'continue');
    const data = await gdb.run('monitor cache data');
    expect(data).toContain('2 of 256 lines valid, 0 locked; 2 hits, 2 misses, hit rate 50.0%');
    expect(data).toContain(`line   1 way 0  ${physical(datum + 4)}: 0x00000006\n`);
    expect(data).toContain(`Write buffer: 1 of 4 entries\n  ${physical(datum + 8)}: 0x00000007, lanes 0xffffffff`);

    const start = firmware.address('_start');
    const line = await gdb.run(`monitor cache ${hex(start)}`);
    expect(line.match(/^ {2}line .*/gm)).toEqual([
      expect.stringContaining(`${physical(start)}: ${hex(await gdb.value('*(int *) _start'))} `),
    ]);
    const summary = await gdb.run('monitor cache summary');
    expect(summary).not.toMatch(/^ {2}line/m);
    const [, hits, misses] = /(\d+) hits, (\d+) misses/.exec(summary) ?? [];
    expect(Number(hits) + Number(misses)).toBe(parseStats(await gdb.run('monitor stats')).instructions);
  });

  test.each([
    ['stale', STALE_DATA, '0x00000005  stale'],
    ['locked', LOCK, '0x00000007  locked, memory differs'],
  ])('marks a %s line', async (_, body, mark) => {
    const gdb = await debug(program(body), ...ACCURATE);
    expect(await gdb.run('break *done', 'continue', 'monitor cache data')).toContain(mark);
  });

  test('names the flag that it needs, as does `catch stale`', async () => {
    const gdb = await debug(program(''));
    await expect(gdb.run('monitor cache')).rejects.toThrow('--timing accurate');
    await expect(gdb.run('monitor catch stale')).rejects.toThrow('--timing accurate');
  });
});

describe('`monitor stats`', () => {
  test('gives cycles by cause of stall', async () => {
    // The second time round, the code is in the cache and the datum is too.
    const body = `li $t2, 2
      top: lw $t1, 0($s0); div $0, $t1, $t0; mflo $t1; lw $t1, 4($s1); addiu $t1, 1; addiu $t2, -1; bnez $t2, top; nop`;
    const gdb = await debug(program(body), ...ACCURATE);
    const before = countsOf(await gdb.run('break *top', 'continue', 'continue', 'monitor stats'));
    const after = countsOf(await gdb.run('stepi 5', 'monitor stats'));
    const changes = Object.entries(after).filter(([name, count]) => name !== 'seconds' && count !== before[name]);
    expect(Object.fromEntries(changes.map(([name, count]) => [name, count - before[name]]))).toEqual({
      instructions: 5,
      'stall-load-use': 1,
      'stall-divide': 34,
      'stall-load-miss': 1 + (2 + 2),
      cycles: 5 + 1 + 34 + 5,
    });
    const { cycles, seconds, ...parts } = after;
    expect(Object.values(parts).reduce((sum, count) => sum + count)).toBe(cycles);
    expect(seconds).toBeCloseTo(cycles / 50e6, 9);
  });

  test.each([1, 2, 3])('shows time passing more slowly with Config.RF = %i', async (rf) => {
    const gdb = await debug(program(`li $t1, 0x30 | ${rf} << 10; mtc0 $t1, c0_config; slow: .space 64`), ...ACCURATE);
    const before = countsOf(await gdb.run('break *slow', 'continue', 'monitor stats'));
    const after = countsOf(await gdb.run('break *done', 'continue', 'monitor stats'));
    // 16 instructions and 4 refills.
    expect(after.cycles - before.cycles).toBe(16 + 4 * 4);
    expect(after.seconds - before.seconds).toBeCloseTo((32 << rf) / 50e6, 9);
  });
});

describe('`monitor dma`', () => {
  test('writes memory, and the data cache snoops', async () => {
    const firmware = program(LOAD_TWICE);
    const gdb = await debug(firmware, ...ACCURATE);
    const datum = firmware.address('datum');
    await gdb.run('break *again', 'continue');
    expect(await gdb.run(`monitor dma write ${hex(datum)} 3 0x44`)).toContain(`2 words at physical ${physical(datum)}`);
    expect(await gdb.run(`monitor dma read ${physical(datum)} 2`)).toContain(': 0x00000003 0x00000044');
    expect(await gdb.run('continue')).toContain('exited with code 03');
  });

  test.each([
    ['a store that waits', 'sw $t0, 0($s0)'],
    ['a locked line', `${LOCK}; .space 64`],
  ])('does not see %s', async (_, body) => {
    const firmware = program(body);
    const gdb = await debug(firmware, ...ACCURATE);
    await gdb.run('break *done', 'continue');
    expect(await gdb.run(`monitor dma read ${hex(firmware.address('datum'))}`)).toContain(': 0x00000005');
    expect(await gdb.value('*(int *) &datum')).toBe(7);
  });

  test('gets the bus in Doze, but not in Halt', async () => {
    const asleep = async (bit: number) => {
      const firmware = program(`li $t1, 0x30 | ${bit}; mtc0 $t1, c0_config`);
      const gdb = await debug(firmware, ...ACCURATE);
      await gdb.run('break *done - 4', 'continue', 'stepi');
      return gdb.run('monitor dma read 0');
    };
    expect(await asleep(0x200)).toContain('0x00000000: 0x00000000');
    await expect(asleep(0x100)).rejects.toThrow('In Halt the chip does not grant the bus');
  });

  test('says what is wrong with a request', async () => {
    const gdb = await debug(program(''), ...ACCURATE);
    for (const [request, message] of [
      ['read 2', 'multiple of 4'],
      ['read 0xfffffc 2', 'Nothing answers at physical 0x01000000'],
      ['read 0 0', 'from 1 to 4096'],
      ['write 0', 'Usage'],
      ['write 0 five', '"five" is not'],
      ['write 0 0x100000000', 'not a 32-bit number'],
    ]) {
      await expect(gdb.run(`monitor dma ${request}`)).rejects.toThrow(message);
    }
  });
});

test('`monitor pin` drives what BC2T tests', async () => {
  const body = 'lui $t1, 0x4000; mtc0 $t1, c0_status; top: li $v0, 1; bc2t tested; nop; li $v0, 0; tested: b top; nop';
  const gdb = await debug(program(body), ...ACCURATE);
  await gdb.run('break *tested');
  const seen = [];
  for (const pin of ['cpcond1 on', 'cpcond2 on', 'cpcond2 off']) {
    await gdb.run(`monitor pin ${pin}`, 'continue');
    seen.push(await gdb.value('$v0'));
  }
  expect(seen).toEqual([0, 1, 0]);
  await expect(gdb.run('monitor pin cpcond0 on')).rejects.toThrow('Usage');
});

describe('a stale line', () => {
  test('stops a load under `monitor catch stale`, which then gets the old value', async () => {
    const firmware = program(STALE_DATA);
    const gdb = await debug(firmware, ...ACCURATE);
    expect(await gdb.run('monitor catch stale', 'continue')).toContain(
      `load from ${hex(firmware.address('datum'))} gets 0x00000005 from data cache line 0 way 0, but memory holds 0x00000007`,
    );
    expect(await gdb.place()).toBe('again');
    expect(await gdb.run('continue')).toContain('exited with code 05');
  });

  test('stops a fetch', async () => {
    const firmware = program(STALE_CODE);
    const gdb = await debug(firmware, ...ACCURATE);
    const line = (firmware.address('routine') >> 4) & 0xff;
    expect(await gdb.run('monitor catch stale', 'continue')).toContain(
      `gets 0x24020005 from instruction cache line ${line}, but memory holds 0x24020007`,
    );
    expect(await gdb.place()).toBe('routine');
    expect(await gdb.run('continue')).toContain('exited with code 05');
  });

  test('stops nothing if it is locked, or without the catch', async () => {
    const locked = await debug(program(`${LOCK}; lw $v0, 0($s0); nop`), ...ACCURATE);
    expect(await locked.run('monitor catch stale', 'continue')).toContain('exited with code 07');
    expect(await (await debug(program(STALE_DATA), ...ACCURATE)).run('continue')).toContain('exited with code 05');
  });

  test.each([
    ['data', STALE_DATA],
    ['instruction', STALE_CODE],
  ])('in the %s cache gets a warning from `tx39 run`, and does not exist with fast timing', async (cache, body) => {
    const { code, stderr } = await run(program(body), ...ACCURATE);
    expect([code, stderr]).toEqual([
      5,
      expect.stringMatching(new RegExp(`Stale cache at .* from ${cache} cache line`)),
    ]);
    expect(await run(program(body))).toMatchObject({ code: 7, stderr: '' });
  });

  test('is warned of once, and only ten are', async () => {
    const body = `li $t2, 15
      top: lw $v0, 0($s0); sw $t0, 0($s1); lw $v0, 0($s0); lw $v0, 0($s0)
           addiu $s0, 4; addiu $t2, -1; bnez $t2, top; addiu $s1, 4`;
    const { stderr } = await run(program(body), ...ACCURATE);
    const addresses = stderr.match(/load from \w+/g) ?? [];
    expect([addresses.length, new Set(addresses).size]).toEqual([10, 10]);
    expect(stderr).toContain('No more stale lines');
  });
});

test('the debugger leaves no trace in caches or cycles', async () => {
  const firmware = buildFirmware({ fixture: 'squares.c' });
  const stateAtExit = async (...commands: string[]) => {
    const gdb = await debug(firmware, ...ACCURATE);
    await gdb.run(...commands, 'delete', 'break *_exit', 'continue');
    return gdb.run('monitor stats', 'monitor cache');
  };
  const untouched = await stateAtExit();
  expect(untouched).toMatch(/^cycles.*^ {2}line .* way/ms);
  expect(
    await stateAtExit(
      ...['stepi 5', 'break square', 'continue', 'backtrace', 'x/300x $sp - 600', 'x/100i main', 'finish', 'delete'],
      ...['watch total', 'continue', 'set var total = total + 1', 'set var total = total - 1', 'delete'],
      ...['rwatch total', 'continue', 'delete', 'monitor catch stale', 'monitor cache', 'next', 'step'],
      ...['hbreak square', 'continue'],
    ),
  ).toBe(untouched);
});
