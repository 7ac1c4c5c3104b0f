import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CODE, describeChip, taken } from '../support/chip.js';

const RUNS = { seed: 3901, numRuns: 300 };
const EDGES = [0, 1, 2, 31, 32, 0xffff, 0x10000, 0x7fffffff, 0x80000000, 0x80000001, 0xffff0000, 0xffffffff];
const word = fc.oneof(fc.constantFrom(...EDGES), fc.nat(0xffffffff)).map(BigInt);
const half = fc.oneof(fc.constantFrom(0, 1, 0x7fff, 0x8000, 0xffff), fc.nat(0xffff)).map(BigInt);
const UNTOUCHED = 0x5a5a5a5a;

const signed = (value: bigint) => BigInt.asIntN(32, value);
const se = (immediate: bigint) => BigInt.asIntN(16, immediate);
const low = (value: bigint) => Number(BigInt.asUintN(32, value));

type Oracle = (a: bigint, b: bigint) => bigint;

/** The operands are unsigned. ADD, SUB and ADDI give the exact signed result. */
const BY_REGISTER: Record<string, Oracle> = {
  add: (a, b) => signed(a) + signed(b),
  sub: (a, b) => signed(a) - signed(b),
  addu: (a, b) => a + b,
  subu: (a, b) => a - b,
  slt: (a, b) => BigInt(signed(a) < signed(b)),
  sltu: (a, b) => BigInt(a < b),
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
  nor: (a, b) => ~(a | b),
  sllv: (a, b) => a << (b & 31n),
  srlv: (a, b) => a >> (b & 31n),
  srav: (a, b) => signed(a) >> (b & 31n),
};
const BY_IMMEDIATE: Record<string, Oracle> = {
  addi: (a, i) => signed(a) + se(i),
  addiu: (a, i) => a + se(i),
  slti: (a, i) => BigInt(signed(a) < se(i)),
  sltiu: (a, i) => BigInt(a < BigInt.asUintN(32, se(i))),
  andi: (a, i) => a & i,
  ori: (a, i) => a | i,
  xori: (a, i) => a ^ i,
};
const BY_AMOUNT: Record<string, Oracle> = { sll: BY_REGISTER.sllv, srl: BY_REGISTER.srlv, sra: BY_REGISTER.srav };

describeChip('arithmetic and logic', (boot) => {
  for (const [oracles, second] of [
    [BY_REGISTER, word],
    [BY_IMMEDIATE, half],
    [BY_AMOUNT, fc.nat(31).map(BigInt)],
  ] as const) {
    test.each(Object.entries(oracles))('%s', (name, oracle) => {
      const chip = boot('');
      const property = fc.property(word, second, (a, b) => {
        const regs = { $1: low(a), $2: low(b), $3: UNTOUCHED };
        chip.start(`${name} $3,$1,${oracles === BY_REGISTER ? '$2' : b}`, { regs }).run();
        const exact = oracle(a, b);
        const overflows = ['add', 'sub', 'addi'].includes(name) && exact !== signed(exact);
        expect([chip.reg('$3'), chip.traps]).toEqual(overflows ? [UNTOUCHED, ['Ov']] : [low(exact), []]);
      });
      fc.assert(property, RUNS);
    });
  }

  test('LUI clears the low half', () => {
    const chip = boot('lui $1,0x8765', { regs: { $1: -1 } }).run();
    expect(chip.reg('$1')).toBe(0x87650000);
  });

  test.each([
    'addiu $0,$1,1',
    'lui $0,1',
    'nor $0,$0,$0',
    'mult $0,$1,$1',
    'mfc0 $0,$15',
    'lw $0,0($1)',
    'lwl $0,0($1)',
  ])('r0 still reads 0 after %s', (source) => {
    const chip = boot(`${source}; or $2,$0,$0`, { regs: { $1: CODE, $2: 1 } }).run();
    expect([chip.reg('$0'), chip.reg('$2')]).toEqual([0, 0]);
  });

  test.each(['add $0,$1,$1', 'addi $0,$1,-1', 'sub $0,$0,$1'])(
    '%s overflows although its result is unused',
    (source) => {
      expect(boot(source, { regs: { $1: 0x80000000 } }).run().exception).toEqual(taken('Ov', CODE));
    },
  );
});

describeChip('multiply and divide', (boot) => {
  test.each(['mult', 'multu', 'madd', 'maddu'])('%s sets HI and LO, and copies LO to rd', (name) => {
    const chip = boot('');
    const property = fc.property(word, word, word, word, (a, b, hi, lo) => {
      chip.start(`${name} $1,$1,$2`, { regs: { $1: low(a), $2: low(b), hi: low(hi), lo: low(lo) } }).run();
      const product = name.endsWith('u') ? a * b : signed(a) * signed(b);
      const result = product + (name.startsWith('madd') ? (hi << 32n) + lo : 0n);
      expect([chip.reg('hi'), chip.reg('lo'), chip.reg('$1')]).toEqual([low(result >> 32n), low(result), low(result)]);
    });
    fc.assert(property, RUNS);
  });

  test.each(['div', 'divu'])('%s truncates toward zero', (name) => {
    const chip = boot('');
    const property = fc.property(word, word, (a, b) => {
      fc.pre(b !== 0n);
      chip.start(`${name} $1,$2`, { regs: { $1: low(a), $2: low(b) } }).run();
      const [n, d] = name === 'div' ? [signed(a), signed(b)] : [a, b];
      expect([chip.reg('lo'), chip.reg('hi')]).toEqual([low(n / d), low(n % d)]);
    });
    fc.assert(property, RUNS);
  });

  test.each([
    ['div $1,$2', 7, 0, 7, -1],
    ['div $1,$2', 0, 0, 0, -1],
    ['div $1,$2', -7, 0, -7, 1],
    ['divu $1,$2', -7, 0, -7, -1],
    ['div $1,$2', 0x80000000, -1, 0, 0x80000000],
    ['div $1,$2; mthi $1', 23, 5, 23, 4],
    ['div $1,$2; mtlo $1', 23, 5, 3, 23],
    ['mthi $1; mtlo $2; mfhi $2; mflo $1; divu $1,$2', 5, 23, 3, 4],
    ['div $1,$2; madd $2,$2', 23, 5, 3, 29],
  ])('%s with %i and %i leaves HI = %i, LO = %i', (source, $1, $2, hi, lo) => {
    const chip = boot(`${source}; mfhi $3; mflo $4`, { regs: { $1, $2 } }).run();
    expect([chip.reg('$3'), chip.reg('$4'), chip.traps]).toEqual([hi >>> 0, lo >>> 0, []]);
  });
});
