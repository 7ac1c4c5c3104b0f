import { expect, test } from 'vitest';
import { CODE, CP0, describeChip, RESET_VECTOR, STATUS, taken, USER_CODE } from '../support/chip.js';

const AT_RESET: Record<number, number> = { [CP0.Config]: 0x00100030, [CP0.Status]: 0x00600000, [CP0.PRId]: 0x2200 };
const WRITABLE: Record<number, number> = {
  [CP0.Config]: 0x00000fff,
  [CP0.Cache]: 0x00003f00,
  [CP0.Status]: 0xf240ff3f,
  [CP0.Cause]: 0x00000300,
  [CP0.Debug]: 0x00000500,
  [CP0.DEPC]: 0xffffffff,
};
const NUMBERS = Array.from({ length: 32 }, (_, n) => n);
const [LOCK, HALT, DOZE] = [0x80, 0x100, 0x200];

describeChip('CP0 registers', (boot) => {
  test.each(NUMBERS)('register %i has its reset value and its writable bits', (n) => {
    const [initial, mask] = [AT_RESET[n] ?? 0, WRITABLE[n] ?? 0];
    const chip = boot(`mfc0 $1,$${n}`, { status: STATUS.BEV, regs: { $1: -1 } }).run();
    expect([chip.reg('$1'), chip.traps]).toEqual([initial, []]);
    // Some of these writes stop or divert the core, so the result is not read with MFC0.
    for (const $1 of [0, -1, 0x55555555, 0xaaaaaaaa]) {
      chip.start(`mtc0 $1,$${n}`, { status: STATUS.BEV, regs: { $1 } }).run();
      expect([chip.core.cpu.cp0[n], chip.traps]).toEqual([(initial & ~mask) | ($1 & mask), []]);
    }
  });

  test('the write that sets Config.Lock takes effect, and later ones do not', () => {
    const chip = boot('mtc0 $1,$3; mtc0 $2,$3; mfc0 $3,$3', { regs: { $1: LOCK | 0x35, $2: HALT } }).run();
    expect(chip.reg('$3')).toBe(0x001000b5);
  });

  test('RFE pops both mode stacks, keeps the old bits and does not jump', () => {
    const chip = boot('');
    for (let bits = 0; bits < 64; bits++) {
      const setup = { at: USER_CODE, status: STATUS.CU0 | bits, regs: { $1: bits << 8 } };
      chip.start('mtc0 $1,$7; rfe', setup).run();
      const popped = (bits & 0x30) | (bits >> 2);
      expect([chip.cp0('Status'), chip.cp0('Cache'), chip.pc]).toEqual([
        0x10200000 | popped,
        popped << 8,
        USER_CODE + 8,
      ]);
    }
  });

  test('an exception pushes both mode stacks', () => {
    const chip = boot('');
    for (let bits = 0; bits < 64; bits++) {
      chip.start('mtc0 $1,$7; syscall', { status: 0xf200ff00 | bits, regs: { $1: bits << 8 } }).run();
      const pushed = (bits & 15) << 2;
      expect([chip.cp0('Status'), chip.cp0('Cache')]).toEqual([0xf220ff00 + pushed, pushed << 8]);
    }
  });

  test.each([
    ['mtc0 $1,$12; nop', CODE + 4],
    ['jr $2; rfe', CODE + 64],
  ])('after %s the very next fetch is in user mode', (source, next) => {
    const chip = boot(source, { status: 8, regs: { $1: STATUS.KUc, $2: CODE + 64 } }).run(3);
    expect(chip.exception).toMatchObject({ code: 'AdEL', epc: next, badVAddr: next });
  });

  test('reset restores every register, and drops a latched NMI and a pending branch', () => {
    const source = 'mthi $1; mtlo $1; mtc0 $1,$7; mtc0 $1,$13; mtc0 $1,$17; mtc0 $2,$3; sw $1,0x10($3); jr $1';
    const chip = boot(source, { status: 0xf200ff3c, regs: { $1: -1, $2: LOCK, $3: 0xff000000 } }).run();
    chip.nmi().interrupt(0b100001).core.reset();
    expect(chip.pc).toBe(RESET_VECTOR);
    expect([...chip.core.cpu.regs]).toEqual(Array(34).fill(0));
    expect([...chip.core.cpu.cp0]).toEqual(NUMBERS.map((n) => (n === CP0.Cause ? 0x8400 : (AT_RESET[n] ?? 0))));
    expect(chip.word(0xff000010)).toBe(0);
    expect([chip.run(2).pc, chip.traps]).toEqual([RESET_VECTOR + 8, []]);
  });
});

describeChip('power-down', (boot) => {
  for (const [mode, bits] of Object.entries({ Halt: HALT, Doze: DOZE, 'Halt with Doze': HALT | DOZE })) {
    const sleeper = (status: number = 0, extra: number = 0) =>
      boot('mtc0 $1,$3; ori $2,$0,1', { status, regs: { $1: 0x30 | bits | extra } });

    test(`${mode} stops after the MTC0, and Cause.Sw does not end it`, () => {
      const chip = sleeper(0x301).run(10);
      chip.core.cpu.writeCp0(CP0.Cause, 0x300);
      chip.run(10);
      expect([chip.pc, chip.reg('$2'), chip.cp0('Config'), chip.traps]).toEqual([CODE + 4, 0, 0x100030 | bits, []]);
    });

    test(`a masked interrupt ends ${mode} despite Config.Lock, and execution goes on`, () => {
      const chip = sleeper(0, LOCK).run().interrupt(0b100000).run(1);
      expect([chip.reg('$2'), chip.cp0('Config'), chip.traps]).toEqual([1, 0x100030 | LOCK, []]);
    });

    test(`an enabled interrupt ends ${mode} and is taken`, () => {
      const chip = sleeper(0x401).run().interrupt(1).run(1);
      expect([chip.exception, chip.cp0('Config')]).toEqual([taken('Int', CODE + 4), 0x100030]);
    });

    test(`NMI ends ${mode}`, () => {
      const chip = sleeper().run().nmi().run(1);
      expect([chip.pc, chip.cp0('EPC'), chip.cp0('Config')]).toEqual([RESET_VECTOR, CODE + 4, 0x100030]);
    });

    test(`a pin that is already asserted ends ${mode} at once`, () => {
      expect(sleeper().interrupt(1).run().reg('$2')).toBe(1);
    });

    test(`reset ends ${mode}`, () => {
      const chip = sleeper().run();
      chip.core.reset();
      expect(chip.run(1).pc).toBe(RESET_VECTOR + 4);
    });
  }
});
