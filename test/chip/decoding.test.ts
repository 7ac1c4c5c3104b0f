import { expect, test } from 'vitest';
import { type Chip, CODE, DATA, describeChip, STATUS, taken, USER_CODE } from '../support/chip.js';

const range = (count: number) => Array.from({ length: count }, (_, n) => n);
const cop = (z: number, rs: number, rest: number = 0) => ((0x10 + z) << 26) | (rs << 21) | rest;
const ALL_USABLE = 0xf0000000;
const REGS = { $1: DATA, $2: 0x22, $3: 0x33, ra: 0x44, hi: 0x55, lo: 0x66 };
const OPERANDS = (1 << 21) | (2 << 16) | (3 << 11);

/** Eight codes to a row. A dot raises nothing, and a digit z raises CpU for coprocessor z. */
const OP_MAP = `
  .  .  .  .  .  .  .  .
  .  .  .  .  .  .  .  .
  .  1  2  3  .  .  .  .
  RI RI RI RI .  RI RI RI
  .  .  .  .  .  .  .  RI
  .  .  .  .  RI RI .  .
  RI 1  2  3  RI RI RI RI
  RI 1  2  3  RI RI RI RI`;
const SPECIAL_MAP = `
  .  RI .  .  .   RI .   .
  .  .  RI RI Sys Bp DBp .
  .  .  .  .  RI  RI RI  RI
  .  .  .  .  RI  RI RI  RI
  .  .  .  .  .   .  .   .
  RI RI .  .  RI  RI RI  RI
  RI RI RI RI RI  RI RI  RI
  RI RI RI RI RI  RI RI  RI`;

function outcome(chip: Chip, word: number, status: number = 0): string {
  const [trap = '.'] = chip.start(`.word ${word}`, { status, regs: REGS }).run().traps;
  return trap === 'CpU' ? `${chip.exception.ce}` : trap;
}

/** A NOP changes no register, and the instruction after it is not a delay slot. */
function expectNop(chip: Chip, word: number, status: number = ALL_USABLE | 0x2c): void {
  const state = () => ({ regs: [...chip.core.cpu.regs], cp0: [...chip.core.cpu.cp0] });
  chip.start(`.word ${word}; syscall`, { status, regs: REGS });
  const before = state();
  chip.run(1);
  const name = (word >>> 0).toString(16);
  expect(state(), name).toEqual(before);
  expect(chip.run(1).exception, name).toEqual(taken('Sys', CODE + 4));
}

describeChip('decoding', (boot) => {
  test('the op map', () => {
    const chip = boot('');
    expect(range(64).map((op) => outcome(chip, (op << 26) | (1 << 21)))).toEqual(OP_MAP.trim().split(/\s+/));
  });

  test('the SPECIAL map, whatever the fields drawn as zero hold', () => {
    const chip = boot('');
    for (const rest of [0, 0x03ffffc0]) {
      expect(range(64).map((funct) => outcome(chip, rest | funct))).toEqual(SPECIAL_MAP.trim().split(/\s+/));
    }
  });

  test.each([
    ['ADDU with sa', OPERANDS | (9 << 6) | 0x21, '$3', DATA + 0x22],
    ['SLL with rs', OPERANDS | (4 << 6), '$3', 0x220],
    ['MFHI with rs and rt', OPERANDS | 0x10, '$3', 0x55],
    ['DIVU with rd', OPERANDS | 0x1b, '$3', 0x33],
    ['JR with rd', OPERANDS | 0x08, '$3', 0x33],
    ['LUI with rs', (0x0f << 26) | OPERANDS, '$2', 0x18000000],
  ])('%s ignores the extra field', (_, word, register, value) => {
    expect(boot(`.word ${word}`, { regs: REGS }).run().reg(register)).toBe(value);
  });

  test('unassigned BCOND codes are silent', () => {
    const chip = boot('');
    const assigned = [0, 1, 2, 3, 0x10, 0x11, 0x12, 0x13];
    for (const rt of range(32)) if (!assigned.includes(rt)) expectNop(chip, (1 << 26) | (1 << 21) | (rt << 16) | 8);
  });

  test("unassigned MADD-group codes are silent, MIPS32's MUL and SDBBP among them", () => {
    const chip = boot('');
    for (const funct of range(64).slice(2)) expectNop(chip, (0x1c << 26) | OPERANDS | funct);
    expectNop(chip, 0x7000007f);
  });

  test.each(range(4))('unassigned COP%i and BC codes are silent', (z) => {
    const chip = boot('');
    for (const rs of [1, 3, 5, 7, 9, 10, 11, 12, 13, 14, 15]) expectNop(chip, cop(z, rs, (2 << 16) | (12 << 11)));
    for (const rt of range(32).slice(4)) expectNop(chip, cop(z, 8, (rt << 16) | 8));
  });

  test('COP0 operations other than RFE and DERET are NOPs, but 0x18 is reserved', () => {
    const chip = boot('');
    for (const rs of [0x10, 0x1f]) {
      for (const funct of range(64)) if (![0x10, 0x18, 0x1f].includes(funct)) expectNop(chip, cop(0, rs, funct));
      expect(outcome(chip, cop(0, rs, 0x18))).toBe('RI');
    }
  });

  test.each([1, 2, 3])('usable coprocessor %i reads 0 and does nothing', (z) => {
    const chip = boot(`mfc${z} $2,$12; cfc${z} $3,$12`, { status: 2 ** (28 + z), regs: REGS }).run();
    expect([chip.reg('$2'), chip.reg('$3'), chip.traps]).toEqual([0, 0, []]);
    for (const rs of [4, 6]) expectNop(chip, cop(z, rs, (2 << 16) | (12 << 11)));
    for (const funct of range(64)) expectNop(chip, cop(z, 0x10, funct));
  });

  test('CFC0 reads 0, and CTC0 and SYNC do nothing', () => {
    const chip = boot('cfc0 $2,$12', { regs: REGS }).run();
    expect(chip.reg('$2')).toBe(0);
    expectNop(chip, cop(0, 6, (2 << 16) | (12 << 11)));
    expectNop(chip, 0x0000000f);
  });

  test.each(range(4))('every word of unusable coprocessor %i raises CpU', (z) => {
    const chip = boot('');
    const status = (ALL_USABLE ^ (STATUS.CU0 << z)) | STATUS.KUc;
    const words = [
      ...range(32).map((rs) => cop(z, rs)),
      ...range(32).map((rt) => cop(z, 8, rt << 16)),
      ...range(64).map((funct) => cop(z, 0x10, funct)),
      (0x30 + z) << 26,
      (0x38 + z) << 26,
    ];
    for (const word of words) {
      expect(chip.start(`.word ${word}`, { status }).run().exception).toEqual(taken('CpU', USER_CODE, { ce: z }));
    }
  });

  test.each(range(4))('LWC and SWC of usable coprocessor %i raise RI', (z) => {
    const chip = boot('');
    for (const op of [0x30, 0x38]) expect(outcome(chip, (op + z) << 26, (STATUS.CU0 << z) | STATUS.KUc)).toBe('RI');
  });

  test.each([
    ['kernel mode', 0, []],
    ['user mode', STATUS.KUc, ['CpU']],
    ['user mode with CU0', STATUS.KUc | STATUS.CU0, []],
  ])('CACHE and MFC0 need CP0 and nothing else: %s', (_, status, traps) => {
    for (const source of ['cache 0x11,-1($0)', 'mfc0 $1,$12']) {
      expect(boot(source, { status }).run().traps).toEqual(traps);
    }
  });
});
