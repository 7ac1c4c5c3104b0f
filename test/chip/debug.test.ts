import { expect, test } from 'vitest';
import {
  type Chip,
  CODE,
  CP0,
  DATA,
  DEBUG,
  DEBUG_VECTOR,
  describeChip,
  NOWHERE,
  RESET_VECTOR,
  type Setup,
  STATUS,
  taken,
  USER_CODE,
  VECTOR,
} from '../support/chip.js';

const { BsF, DBD, DBp, DM, DSS, NIS, OES, SSt } = DEBUG;
const { BEV, IEc, KUc, NmI, RE, TS } = STATUS;
const STEPPED = DM | SSt | DSS;
const SKIP_AND_RETURN = 'mfc0 $k0,$17; addiu $k0,$k0,4; mtc0 $k0,$17; nop; nop; deret';

const debugState = (chip: Chip) => [chip.pc, chip.cp0('Debug'), chip.cp0('DEPC')];
const ordinaryState = (chip: Chip) =>
  (['Status', 'Cause', 'EPC', 'BadVAddr', 'Config', 'Cache'] as const).map((name) => chip.cp0(name));

describeChip('debug mode', (boot) => {
  /** Stands at the start of `handler`, after an SDBBP. */
  function enter(handler: string, setup: Setup = {}): Chip {
    const chip = boot('sdbbp', setup);
    chip.load(DEBUG_VECTOR, handler);
    return chip.run(1);
  }

  test.each([0, BEV, KUc | IEc])('SDBBP changes only Debug, DEPC and the PC (Status %i)', (status) => {
    const chip = boot('sdbbp 1', { status, at: USER_CODE });
    chip.core.cpu.writeCp0(CP0.Cache, 0x100);
    const before = ordinaryState(chip);
    expect(debugState(chip.run())).toEqual([DEBUG_VECTOR, DM | DBp, USER_CODE]);
    expect(ordinaryState(chip)).toEqual(before);
  });

  test('SDBBP in a delay slot sets DBD, and the next entry clears it', () => {
    const chip = boot(`b ${CODE}; sdbbp`).run();
    expect(debugState(chip)).toEqual([DEBUG_VECTOR, DBD + DM + DBp, CODE]);
    chip.load(DEBUG_VECTOR, SKIP_AND_RETURN);
    expect(debugState(chip.run(8))).toEqual([DEBUG_VECTOR, DM | DBp, CODE + 4]);
  });

  test('is kernel mode in the reset byte order, through the slot of DERET', () => {
    const setup = { status: KUc | RE, regs: { $1: DATA }, memory: { [DATA]: 0x11223344 } };
    const chip = enter(`${SKIP_AND_RETURN}; lbu $2,0($1)`, setup).run(7);
    expect(debugState(chip)).toEqual([USER_CODE + 4, DBp, USER_CODE + 4]);
    expect([chip.reg('$2'), chip.cp0('Status')]).toEqual([0x11, TS | KUc | RE]);
  });

  test('DERET leaves Status alone, and reads DEPC before its slot', () => {
    const chip = enter('deret; mtc0 $0,$17').run(2);
    expect([chip.pc, chip.cp0('Status')]).toEqual([CODE, TS]);
  });

  test('DERET jumps outside debug mode too', () => {
    const chip = boot('mtc0 $1,$17; nop; nop; deret; ori $2,$0,1', { regs: { $1: CODE + 64 } }).run();
    expect([chip.pc, chip.reg('$2'), chip.cp0('Debug')]).toEqual([CODE + 64, 1, 0]);
  });

  test('SDBBP in the slot of such a DERET enters debug mode', () => {
    expect(debugState(boot('deret; sdbbp').run())).toEqual([DEBUG_VECTOR, DBD + DM + DBp, CODE]);
  });

  test.each(['NMI', 'Int'])('holds %s until after the return', (name) => {
    const chip = enter('mfc0 $1,$13; deret; nop', { status: 0x401 }).interrupt(1);
    if (name === 'NMI') chip.nmi();
    expect([chip.run(3).traps, chip.reg('$1')]).toEqual([['DBp'], 0x400]);
    expect([chip.run(1).traps, chip.cp0('EPC')]).toEqual([['DBp', name], CODE]);
  });

  test('SDBBP is a NOP there, and SSt has no effect', () => {
    const chip = enter('mtc0 $1,$16; sdbbp; nop', { regs: { $1: SSt } }).run(3);
    expect(debugState(chip)).toEqual([DEBUG_VECTOR + 12, DM | SSt | DBp, CODE]);
  });

  test("a load's bus error sets BsF until software clears it, and a store's does not", () => {
    const chip = enter('sw $2,0($1); lw $2,0($1); nop; mtc0 $0,$16', { regs: { $1: NOWHERE, $2: 7 } });
    expect([1, 2, 3, 4].map(() => chip.run(1).cp0('Debug') & BsF)).toEqual([0, BsF, BsF, 0]);
    expect([chip.reg('$2'), chip.traps]).toEqual([7, ['DBp']]);
  });

  test.each([
    ['nop; syscall', taken('Sys', DEBUG_VECTOR + 4)],
    ['deret; syscall', taken('Sys', DEBUG_VECTOR, { bd: true })],
  ])('%s takes an ordinary exception, and DM stays set', (handler, exception) => {
    const chip = enter(handler).run(2);
    expect([chip.exception, chip.cp0('Debug')]).toEqual([exception, DM | DBp]);
  });

  test('Config.Lock binds there too', () => {
    const chip = enter('mtc0 $1,$3; mtc0 $0,$3', { regs: { $1: 0xb0 } }).run(2);
    expect(chip.cp0('Config')).toBe(0x1000b0);
  });

  test('reset ends it and clears SSt', () => {
    const chip = enter('mtc0 $1,$16', { regs: { $1: SSt } }).run(1);
    chip.core.reset();
    expect(debugState(chip)).toEqual([RESET_VECTOR, 0, 0]);
  });
});

describeChip('single step', (boot) => {
  /** A step is due before `source`, and the handler returns at once. */
  function stepping(source: string, setup: Setup = {}): Chip {
    const chip = boot(source, setup);
    chip.load(DEBUG_VECTOR, 'deret; nop');
    chip.core.cpu.writeCp0(CP0.Debug, SSt);
    return chip;
  }

  test('setting SSt traps before the next instruction', () => {
    const chip = boot('mtc0 $1,$16; move $1,$0', { regs: { $1: SSt } }).run();
    expect([...debugState(chip), chip.reg('$1')]).toEqual([DEBUG_VECTOR, STEPPED, CODE + 4, SSt]);
  });

  test.each([
    ['nop', 1, CODE + 4],
    [`b ${CODE + 64}; nop`, 2, CODE + 64],
    [`bne $0,$0,${CODE + 64}; nop`, 2, CODE + 8],
    [`bnel $0,$0,${CODE + 64}; nop`, 1, CODE + 8],
    [`b ${CODE}; nop`, 2, CODE],
    ['syscall', 1, VECTOR],
  ])('one DERET steps over %s', (source, count, depc) => {
    // The first DSS, DERET and its slot, the step itself, and the second DSS.
    expect(debugState(stepping(source).run(3 + count + 1))).toEqual([DEBUG_VECTOR, STEPPED, depc]);
  });

  test('stepping onto SDBBP gives DSS, and DBp after the next DERET', () => {
    const chip = stepping('sdbbp');
    expect(debugState(chip.run(1))).toEqual([DEBUG_VECTOR, STEPPED, CODE]);
    expect(debugState(chip.run(3))).toEqual([DEBUG_VECTOR, DM | SSt | DBp, CODE]);
  });

  test('a pending interrupt waits for a due step, then uses up the next one', () => {
    const chip = stepping('nop', { status: 0x401 }).interrupt(1);
    expect([chip.run(1).cp0('Debug'), chip.cp0('Status')]).toEqual([STEPPED, TS | 0x401]);
    expect([...debugState(chip.run(4)), chip.cp0('EPC')]).toEqual([DEBUG_VECTOR, STEPPED, VECTOR, CODE]);
  });

  test('an NMI held in debug mode uses up the next step', () => {
    expect(debugState(stepping('nop').run(1).nmi().run(4))).toEqual([DEBUG_VECTOR, STEPPED, RESET_VECTOR]);
  });

  test('a coinciding NMI sets NIS and is recorded, and the next entry clears NIS', () => {
    const chip = stepping('nop', { status: IEc });
    chip.core.cpu.writeCp0(CP0.Cache, 0x100);
    expect(debugState(chip.nmi().run(1))).toEqual([DEBUG_VECTOR, STEPPED | NIS, CODE]);
    expect([chip.cp0('Status'), chip.cp0('Cache'), chip.cp0('EPC')]).toEqual([TS | NmI | 4, 0x400, CODE]);
    expect(debugState(chip.run(4))).toEqual([DEBUG_VECTOR, STEPPED, CODE + 4]);
  });

  test('a coinciding fetch AdEL sets OES and is recorded, unless an NMI comes first', () => {
    const setup = { status: KUc, at: CODE };
    const chip = stepping('nop', setup).run(1);
    expect([chip.cp0('Debug'), chip.cp0('DEPC'), chip.cp0('Status')]).toEqual([STEPPED | OES, CODE, TS | 8]);
    expect(chip.exception).toEqual(taken('AdEL', CODE, { pc: DEBUG_VECTOR, badVAddr: CODE }));
    expect(stepping('nop', setup).nmi().run(1).cp0('Debug')).toBe(STEPPED | NIS);
  });

  test('a fetch bus error does not coincide', () => {
    expect(stepping('', { at: NOWHERE }).run(1).cp0('Debug')).toBe(STEPPED);
  });
});
