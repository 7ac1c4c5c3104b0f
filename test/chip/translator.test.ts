import { describe, expect, test } from 'vitest';
import type { Translator } from '../../src/chip/translator/translator.js';
import { Chip, CODE, DATA, STATUS, USER_CODE, USER_DATA } from '../support/chip.js';

/** The share of the next `count` instructions that run as translated code. */
function translatedShare(chip: Chip, count: number): number {
  const engine = chip.tmpr3901.engine as Translator;
  const before = engine.translated;
  chip.run(count);
  return (engine.translated - before) / count;
}

const COUNTING = `
  loop: lw t0, 0(s0)
        addiu t0, t0, 1
  body: sw t0, 0(s0)
        j loop
        nop`;

describe('hot code runs translated', () => {
  test.for([
    { place: 'kseg0', at: CODE, data: DATA, status: 0 },
    { place: 'kseg1', at: 0xa0001000, data: 0xa0008000, status: 0 },
    { place: 'ROM', at: 0xbfc01000, data: DATA, status: 0 },
    { place: 'kuseg, in user mode', at: USER_CODE, data: USER_DATA, status: STATUS.KUc | STATUS.RE },
  ])('in $place', ({ at, data, status }) => {
    const chip = new Chip().start(COUNTING, { at, status, regs: { s0: data } }).run(100_000);
    expect(translatedShare(chip, 1_000_000)).toBeGreaterThan(0.99);
    expect(chip.word(data)).toBe(220_000);
  });

  test('beside a breakpoint and between watched words', () => {
    const chip = new Chip().start(COUNTING, { regs: { s0: DATA } });
    chip.core.intercepts.replace([CODE - 4, CODE + 20]);
    chip.core.watch([DATA - 4, DATA + 4].map((vaddr) => ({ vaddr, size: 4, read: true, write: true })));
    expect(translatedShare(chip.run(100_000), 1_000_000)).toBeGreaterThan(0.99);
  });

  test('again once a breakpoint in it is gone', () => {
    const chip = new Chip().start(COUNTING, { regs: { s0: DATA } });
    chip.core.intercepts.replace([chip.label('body')]);
    expect(translatedShare(chip.run(500_000), 100_000)).toBeLessThan(0.9);
    chip.core.intercepts.replace([]);
    expect(translatedShare(chip.run(2_000_000), 1_000_000)).toBeGreaterThan(0.99);
  });

  test('again once its data has moved to other memory', () => {
    const chip = new Chip().start(COUNTING, { regs: { s0: DATA } }).run(500_000);
    chip.core.cpu.regs[16] = USER_DATA;
    expect(translatedShare(chip.run(2_000_000), 1_000_000)).toBeGreaterThan(0.99);
    expect([chip.word(DATA), chip.word(USER_DATA)]).toEqual([100_000, 600_000]);
  });

  test('under a stack guard', () => {
    const unit = { 4278190112: DATA + 16, 4278190116: 0x1e0, 4278190120: ~15, 4278190096: 0x100 };
    const chip = new Chip().start(COUNTING, { regs: { s0: DATA }, memory: unit }).run(100_000);
    expect(translatedShare(chip, 1_000_000)).toBeGreaterThan(0.99);
    chip.core.pokeWord(0xff000020 | 0, DATA, -1);
    expect(chip.run(20).traps).toEqual(['TLBL']);
  });
});

test('recursion far deeper than the host allows comes back with the right sum', () => {
  const source = `
          jal sum
          nop
    done: j done
          nop
    sum:  beq a0, zero, out
          addiu sp, sp, -8
          sw ra, 0(sp)
          sw a0, 4(sp)
          jal sum
          addiu a0, a0, -1
          lw a0, 4(sp)
          lw ra, 0(sp)
          addu v0, v0, a0
    out:  jr ra
          addiu sp, sp, 8`;
  const chip = new Chip({ translateAfter: 0 }).start(source, { regs: { a0: 7000, sp: USER_CODE + 0xf000 } });
  expect(translatedShare(chip, 100_000)).toBeGreaterThan(0.9);
  expect(chip.reg('v0')).toBe((7000 * 7001) / 2);
});

test('calls that never return do not overflow the host stack', () => {
  const chip = new Chip().start('again: jal again \n addiu v0, v0, 1');
  expect(translatedShare(chip, 20_000_000)).toBeGreaterThan(0.9);
  expect(chip.reg('v0')).toBe(10_000_000);
});

test('code that keeps rewriting itself is soon left to the interpreter', () => {
  const source = `
    loop:  xori t1, t1, 3
           sw t1, 16(s0)
           addiu t2, zero, 50
    inner: addiu t2, t2, -1
           addiu v0, v0, 1
           bne t2, zero, inner
           nop
           j loop
           nop`;
  const chip = new Chip().start(source, { regs: { s0: CODE, t1: 0x24420001 } });
  const pass = 3 + 4 * 50 + 2;
  expect(translatedShare(chip.run(4000 * pass), 4000 * pass)).toBeLessThan(0.1);
  expect(chip.reg('v0')).toBe(4000 * 50 * (2 + 1));
});

test('a full code cache is replaced, and the program goes on', () => {
  const chip = new Chip({ translateAfter: 0 }).start('loop: addiu v0, v0, 0 \n j loop \n nop');
  const caches = new Set();
  const rounds = 1200;
  for (let step = 1; step <= rounds; step++) {
    chip.core.pokeWord(CODE | 0, 0x24420000 | step, -1);
    chip.run(300);
    // @ts-expect-error: private
    caches.add(chip.tmpr3901.engine.policy.cache);
  }
  expect(caches.size).toBeGreaterThan(1);
  expect(chip.reg('v0')).toBe((100 * rounds * (rounds + 1)) / 2);
});

test('under accurate timing, a restored cache that holds old code wins over translated code', () => {
  const chip = new Chip({ timing: 'accurate', translateAfter: 0 }).start('loop: addiu t0, t0, 1; b loop; nop');
  const { core } = chip;
  chip.run(30_000);
  const withOldCode = core.save();
  // A debugger's write reaches the cache too, so the new code runs, and is translated.
  chip.load(CODE, 'addiu t0, t0, 2');
  chip.run(30_000);
  core.restore(withOldCode);
  chip.run(30_000);
  expect([core.cpu.regs[8], chip.tmpr3901.engine.translated > 40_000]).toEqual([20_000, true]);
});
