import { expect, test } from 'vitest';
import {
  type Chip,
  CODE,
  CP0,
  DATA,
  DEBUG,
  DEBUG_VECTOR,
  DEVICE,
  describeChip,
  NOWHERE,
  type Setup,
  STATUS,
  taken,
  USER_CODE,
  USER_DATA,
} from '../support/chip.js';

const BSTS = 0xff000010;
const [MEn, MInv] = [0x100, 0x200];
const [IFch, DtWr, DtRd, UsEn, KnEn] = [0x200, 0x100, 0x80, 0x40, 0x20];
const ANY_DATA = DtWr | DtRd | UsEn | KnEn;

type Channel = [baddr: number, bcnt: number, bmsk?: number];

const channelsHit = (chip: Chip) => chip.word(BSTS) & 3;

describeChip('the protection unit', (boot) => {
  function guarded(source: string, channels: Channel[], setup: Setup = {}, bsts: number = MEn): Chip {
    const memory = { ...setup.memory, [BSTS]: bsts };
    for (const [n, [baddr, bcnt, bmsk = -1]] of channels.entries()) {
      const at = 0xff000020 + 0x10 * n;
      Object.assign(memory, { [at]: baddr, [at + 4]: bcnt, [at + 8]: bmsk });
    }
    return boot(source, { ...setup, memory });
  }

  test.each([
    ['BSts', 0x10, 0x300],
    ['BAddr0', 0x20, 0xfffffffc],
    ['BCnt0', 0x24, 0x3e0],
    ['BMsk0', 0x28, 0xfffffffc],
    ['BAddr1', 0x30, 0xfffffffc],
    ['BCnt1', 0x34, 0x3e0],
    ['BMsk1', 0x38, 0xfffffffc],
  ])('%s resets to 0, has its writable bits, and takes partial stores', (_, offset, mask) => {
    const source = 'lw $3,0($1); sw $2,0($1); lw $4,0($1); sb $0,2($1); lw $5,0($1)';
    const chip = boot(source, { regs: { $1: 0xff000000 + offset, $2: -1 } }).run();
    expect([chip.reg('$3'), chip.reg('$4'), chip.reg('$5')]).toEqual([0, mask, (mask & ~0xff00) >>> 0]);
  });

  test.each([
    ['kernel', 0, KnEn],
    ['user', STATUS.KUc, UsEn],
  ])('a channel needs its bits for the kind of access and for %s mode', (_, status, mode) => {
    for (const [source, kind, code, address] of [
      ['nop', IFch, 'TLBL', USER_CODE],
      ['lw $2,0($1)', DtRd, 'TLBL', USER_DATA],
      ['sw $2,0($1)', DtWr, 'TLBS', USER_DATA],
    ] as const) {
      const setup = { status, at: USER_CODE, regs: { $1: USER_DATA } };
      const run = (bcnt: number, bsts: number = MEn) => guarded(source, [[address, bcnt]], setup, bsts).run();
      expect(run(kind | mode).exception).toEqual(taken(code, USER_CODE, { badVAddr: address }));
      for (const chip of [run(0x3e0 ^ kind), run(0x3e0 ^ mode), run(0x3e0, 0)]) {
        expect([chip.traps, channelsHit(chip)]).toEqual([[], 0]);
      }
    }
  });

  test.each([
    ['any byte of the word', DATA + 3, -1, true],
    ['not the next word', DATA + 4, -1, false],
    ['not the kseg1 alias', DATA + 0x20000000, -1, false],
    ['a masked range', DATA + 0xff, ~0xff, true],
    ['nothing past the range', DATA + 0x100, ~0xff, false],
    ['everything under a mask of 0', USER_DATA, 0, true],
  ])('a channel matches %s', (_, $1, mask, hit) => {
    const chip = guarded('lb $2,0($1)', [[DATA, ANY_DATA, mask]], { regs: { $1 } }).run();
    if (hit) expect(chip.exception).toEqual(taken('TLBL', CODE, { badVAddr: $1 }));
    else expect(chip.traps).toEqual([]);
  });

  test.each([
    [0, 0x00, 3],
    [0, 0x04, 1],
    [0, 0x10, 2],
    [0, 0x14, 0],
    [MInv, 0x00, 0],
    [MInv, 0x04, 1],
    [MInv, 0x10, 2],
    [MInv, 0x14, 0],
  ])('with MInv = %i, offset %i in overlapping channels gives St = %i', (inverted, offset, st) => {
    const channels: Channel[] = [
      [DATA, ANY_DATA, ~0x0f],
      [DATA, ANY_DATA, ~0x10],
    ];
    const chip = guarded(`lw $2,${offset}($1)`, channels, { regs: { $1: DATA } }, MEn | inverted).run();
    expect([chip.traps, channelsHit(chip)]).toEqual([st ? ['TLBL'] : [], st]);
  });

  test('each hit rewrites both St bits; writing 1 leaves a bit and writing 0 clears it', () => {
    const channels: Channel[] = [
      [DATA, ANY_DATA],
      [DATA + 4, ANY_DATA],
    ];
    const regs = { $1: DATA, $2: BSTS, $3: MEn | 3, $4: MEn | 1 };
    const chip = guarded('lw $0,0($1); lw $0,4($1); sw $3,0($2); sw $4,0($2)', channels, { regs });
    const history = [0, 4, 8, 12].map((offset) => {
      chip.core.cpu.jump(CODE + offset);
      return channelsHit(chip.run(1));
    });
    expect(history).toEqual([1, 2, 2, 0]);
  });

  test.each(['lw', 'lwr', 'sw', 'swl'])('a trapped %s does not happen', (name) => {
    for (const $1 of [DATA, DEVICE]) {
      const chip = guarded(`${name} $2,0($1)`, [[$1, ANY_DATA]], { regs: { $1, $2: 7 }, memory: { [$1]: 9 } }).run();
      expect([chip.reg('$2'), chip.word($1), chip.bus.cycles]).toEqual([7, 9, []]);
    }
  });

  test.each<[string, string, Channel, string[], number]>([
    ['the address error of the same load wins', 'lw $2,1($1)', [NOWHERE, ANY_DATA], ['AdEL'], 0],
    ['the address error of the same store wins', 'sw $2,1($1)', [NOWHERE, ANY_DATA], ['AdES'], 0],
    ['a trapped load gives no bus error', 'lw $2,0($1)', [NOWHERE, ANY_DATA], ['TLBL'], 1],
    ['a fetch hit wins over CpU', 'mfc1 $2,$0', [CODE, IFch | KnEn], ['TLBL'], 1],
    ['a fetch hit wins over SDBBP', 'sdbbp', [CODE, IFch | KnEn], ['TLBL'], 1],
    ['a fetch is checked in straight-line code', 'nop; nop; nop', [CODE + 8, IFch | KnEn], ['TLBL'], 1],
    ['a nullified slot is not checked', `bnel $0,$0,${CODE}; nop`, [CODE + 4, IFch | KnEn], [], 0],
    ['CACHE is not checked', 'cache 0x11,0($1)', [NOWHERE, ANY_DATA], [], 0],
    ["the unit's own registers are checked", 'sw $0,0($3)', [BSTS, ANY_DATA], ['TLBS'], 1],
  ])('%s', (_, source, channel, traps, st) => {
    const chip = guarded(source, [channel], { regs: { $1: NOWHERE, $3: BSTS } }).run();
    expect([chip.traps, channelsHit(chip)]).toEqual([traps, st]);
  });

  test('a fetch AdEL and an NMI win over a fetch hit, and leave St alone', () => {
    const channels: Channel[] = [[CODE, IFch | KnEn | UsEn]];
    const chips = [guarded('nop', channels, { status: STATUS.KUc, at: CODE }), guarded('nop', channels).nmi()];
    expect(chips.map((chip) => [...chip.run().traps, channelsHit(chip)])).toEqual([
      ['AdEL', 0],
      ['NMI', 0],
    ]);
  });

  test.each([
    [IFch, CODE + 4],
    [DtRd, DATA],
  ])('MEn takes effect for the next instruction (BCnt %i)', (kind, badVAddr) => {
    const regs = { $1: DATA, $2: BSTS, $3: MEn };
    const chip = guarded('sw $3,0($2); lw $4,0($1)', [[0, kind | KnEn, 0]], { regs }, 0).run();
    expect(chip.exception).toEqual(taken('TLBL', CODE + 4, { badVAddr }));
  });

  test('a fetch hit in a delay slot names the branch in EPC and the slot in BadVAddr', () => {
    const chip = guarded(`b ${CODE}; nop`, [[CODE + 4, IFch | KnEn]], { status: STATUS.BEV }).run();
    expect(chip.exception).toEqual(taken('TLBL', CODE, { pc: 0xbfc00180, bd: true, badVAddr: CODE + 4 }));
  });

  test('a fetch hit that coincides with a step sets OES', () => {
    const chip = guarded('nop', [[CODE, IFch | KnEn]]);
    chip.core.cpu.writeCp0(CP0.Debug, DEBUG.SSt);
    expect(chip.run().exception).toEqual(taken('TLBL', CODE, { pc: DEBUG_VECTOR, badVAddr: CODE }));
    expect([chip.cp0('Debug') & DEBUG.OES, channelsHit(chip)]).toEqual([DEBUG.OES, 1]);
  });

  test('in debug mode, which counts as kernel, a data hit is a NOP that sets TLF and a fetch hit is ignored', () => {
    const channels: Channel[] = [
      [DATA, DtRd | DtWr | KnEn],
      [0, IFch | KnEn, 0],
    ];
    const chip = guarded('sdbbp', channels, { status: STATUS.KUc, regs: { $1: DATA, $2: 7 }, memory: { [DATA]: 9 } });
    chip.load(DEBUG_VECTOR, 'lw $2,0($1); nop; lw $3,4($1); sw $2,0($1); sw $2,4($1)');
    chip.run(1);
    expect([1, 2, 3, 4, 5].map(() => (chip.run(1).cp0('Debug') & DEBUG.TLF ? 1 : 0))).toEqual([1, 1, 0, 1, 0]);
    expect([chip.reg('$2'), chip.word(DATA), chip.traps, channelsHit(chip)]).toEqual([7, 9, ['DBp'], 1]);
  });
});
