import { describe, expect, test } from 'vitest';
import {
  CODE,
  DEVICE,
  describeChip,
  NOWHERE,
  RESET_VECTOR,
  STATUS,
  taken,
  USER_CODE,
  VECTOR,
} from '../support/chip.js';

const { BEV, IEc, KUc, NmI, TS } = STATUS;

describeChip('exceptions', (boot) => {
  describe.each([
    ['lw $2,2($1)', 'AdEL', { badVAddr: NOWHERE + 2 }],
    ['sh $2,1($1)', 'AdES', { badVAddr: NOWHERE + 1 }],
    ['syscall 0xfffff', 'Sys', {}],
    ['break 1023', 'Bp', {}],
    ['.word 0xffffffff', 'RI', {}],
    ['lwc2 $2,1($1)', 'CpU', { ce: 2 }],
    ['add $2,$1,$1', 'Ov', {}],
  ])('%s', (source, code, rest) => {
    const regs = { $1: NOWHERE, $2: 7 };

    test(`raises ${code} as one instruction, and nothing after it runs`, () => {
      const chip = boot(`nop; ${source}; move $2,$0`, { regs }).run(2);
      expect([chip.exception, chip.reg('$2')]).toEqual([taken(code, CODE + 4, rest), 7]);
    });

    test('names the branch from a delay slot, and uses the ROM vector with BEV', () => {
      const chip = boot(`b ${CODE + 64}; ${source}`, { status: BEV, regs }).run();
      expect(chip.exception).toEqual(taken(code, CODE, { ...rest, bd: true, pc: 0xbfc00180 }));
    });
  });

  test('a nested exception rewrites EPC, BD and CE, pushes again, and keeps BadVAddr and Cause.Sw', () => {
    const chip = boot('mtc0 $1,$13; lw $0,1($0)', { status: IEc, regs: { $1: 0x300 } });
    chip.load(VECTOR, `b ${CODE}; mfc3 $0,$0`);
    expect(chip.run(4).exception).toEqual(taken('CpU', VECTOR, { bd: true, ce: 3, badVAddr: 1 }));
    expect(chip.cp0('Status')).toBe(TS | 0x10);
    chip.load(VECTOR, 'break');
    expect([chip.run(1).cp0('Cause'), chip.cp0('Status'), chip.cp0('BadVAddr')]).toEqual([0x324, TS, 1]);
  });

  test('a handler returns to user mode with JR and RFE', () => {
    const chip = boot('syscall; ori $1,$0,1', { status: KUc | IEc });
    chip.load(VECTOR, 'mfc0 $k0,$14; addiu $k0,$k0,4; jr $k0; rfe');
    expect([chip.run(6).pc, chip.reg('$1'), chip.cp0('Status')]).toEqual([USER_CODE + 8, 1, TS | KUc | IEc]);
  });

  test.each([
    ['NMI over an interrupt', true, CODE, 'NMI'],
    ['NMI over a fetch AdEL', true, CODE + 1, 'NMI'],
    ["an interrupt over the instruction's own exception", false, CODE, 'Int'],
    ['an interrupt over a fetch AdEL', false, CODE + 1, 'Int'],
  ])('a boundary takes %s', (_, nmi, pc, winner) => {
    const chip = boot('syscall', { status: 0x401 }).interrupt(1);
    if (nmi) chip.nmi();
    chip.core.cpu.jump(pc);
    expect([chip.run(1).traps, chip.cp0('EPC')]).toEqual([[winner], pc]);
  });
});

describeChip('interrupts', (boot) => {
  test.each([0, 1, 2, 3, 4, 5, 6, 7])('source %i needs its own mask bit and IEc', (source) => {
    const bit = 0x100 << source;
    const chip = boot('');
    for (const status of [bit | IEc, 0xff00, (0xff00 ^ bit) | IEc]) {
      chip
        .interrupt(0)
        .start('mtc0 $1,$13; nop', { status, regs: { $1: bit } })
        .run(1);
      chip.interrupt(bit >> 10).run(1);
      expect(chip.cp0('Cause')).toBe(bit);
      if (status === (bit | IEc)) expect(chip.exception).toEqual(taken('Int', CODE + 4));
      else expect(chip.traps).toEqual([]);
    }
  });

  test('Cause.IP follows the pins: it is neither latched nor writable', () => {
    const chip = boot('mtc0 $0,$13; mfc0 $1,$13; mtc0 $3,$12; mfc0 $2,$13', { regs: { $3: 0xff01 } });
    chip.interrupt(0b101010).run(2).interrupt(0).run(2);
    expect([chip.reg('$1'), chip.reg('$2'), chip.traps]).toEqual([0xa800, 0, []]);
  });

  test.each([
    ['mtc0 $1,$12', 0],
    ['rfe', 0x404],
  ])('one is taken right after the %s that enables it', (source, status) => {
    const chip = boot(`${source}; nop`, { status, regs: { $1: 0x401 } });
    expect(chip.interrupt(1).run().exception).toEqual(taken('Int', CODE + 4));
  });

  test('one is taken right after a device raises it', () => {
    const chip = boot('sw $0,0($1)', { status: 0x401, regs: { $1: DEVICE } }).warm();
    chip.bus.onWrite = () => chip.interrupt(1);
    // A buffered store spends the next 2 cycles on the bus.
    const before = chip.core.timing ? 1 + 2 : 1;
    expect(chip.run(before + 1).exception).toEqual(taken('Int', CODE + 4 * before));
  });

  test('one before a delay slot names the branch, and the slot does not run', () => {
    const chip = boot(`b ${CODE + 64}; ori $1,$0,1`, { status: 0x401 }).run(1);
    expect([chip.interrupt(1).run(1).exception, chip.reg('$1')]).toEqual([taken('Int', CODE, { bd: true }), 0]);
  });
});

describeChip('NMI', (boot) => {
  test.each([0, BEV])('goes once to the reset vector and pushes both stacks (Status %i)', (bev) => {
    const status = bev | STATUS.CU0;
    const chip = boot('mtc0 $1,$7', { status: status | KUc, regs: { $1: 0x100 } }).run();
    expect(chip.nmi().run(1).exception).toMatchObject({ pc: RESET_VECTOR, epc: USER_CODE + 4, bd: false });
    expect([chip.cp0('Status'), chip.cp0('Cache'), chip.reg('$1')]).toEqual([status | TS | NmI | 8, 0x400, 0x100]);
    expect(chip.run(5).traps).toEqual(['NMI']);
  });

  test('sets BD in a delay slot, and leaves ExcCode and CE alone', () => {
    const chip = boot('mfc2 $0,$0');
    chip.load(VECTOR, `b ${CODE}; nop`);
    expect(chip.run(2).nmi().run(1).exception).toEqual(taken('CpU', VECTOR, { pc: RESET_VECTOR, bd: true, ce: 2 }));
  });

  test('Status.NmI is cleared by writing 1, not 0', () => {
    const chip = boot('', { regs: { $1: NmI } });
    chip.load(RESET_VECTOR, 'mtc0 $0,$12; mfc0 $2,$12; mtc0 $1,$12; mfc0 $3,$12');
    expect([chip.nmi().run(5).reg('$2'), chip.reg('$3')]).toEqual([TS | NmI, TS]);
  });
});

describeChip('bus errors', (boot) => {
  const regs = { $1: NOWHERE, $2: 7 };

  test.each([
    ['lw $2,0($1); move $2,$0', 1, CODE + 4],
    ['lbu $2,0($1); sync', 1, CODE + 4],
    ['lwl $2,1($1)', 1, CODE + 4],
    ['lw $0,0($1)', 1, CODE + 4],
    [`b ${CODE + 64}; lw $2,0($1)`, 2, CODE + 64],
  ])('%s raises DBE on the next instruction in execution order', (source, count, epc) => {
    const chip = boot(source, { status: IEc, regs }).run(count);
    expect([chip.exception, chip.reg('$2'), chip.cp0('Status')]).toEqual([taken('DBE', epc), 7, TS | 4]);
  });

  test('a store is dropped without an exception', () => {
    const chip = boot('sw $2,0($1); sb $2,0($1); sync', { regs }).run();
    expect([chip.pc, chip.traps]).toEqual([CODE + 12, []]);
  });

  test('a fetch raises IBE', () => {
    expect(boot('jr $1; nop', { regs }).run(3).exception).toEqual(taken('IBE', NOWHERE));
  });

  test('the fetch of a delay slot raises IBE on the branch, unless the slot is nullified', () => {
    const at = 0x8000fffc;
    expect(boot(`b ${CODE}`, { at }).run(2).exception).toEqual(taken('IBE', at, { bd: true }));
    expect(boot(`bnel $0,$0,${CODE}`, { at }).run(2).exception).toEqual(taken('IBE', at + 8));
  });

  test('a misaligned fetch never reaches the bus', () => {
    expect(boot('jr $1; nop', { regs: { $1: NOWHERE + 2 } }).run(3).traps).toEqual(['AdEL']);
  });
});
