import { describe, expect, test } from 'vitest';
import { STALL_NAMES } from '../../src/chip/timing/pipeline.js';
import {
  type BusSetup,
  bootAccurate,
  CACHES_ON,
  type Chip,
  CODE,
  CONFIG,
  cyclesOf,
  DATA,
  NOWHERE,
  type Setup,
  UNCACHED,
  VECTOR,
} from '../support/chip.js';

// An instruction takes 1 cycle, plus its wait to issue. A miss costs 2 + the bus clocks until the wanted word: 2 for a
// single read, and k + 2 for word k of a burst. A load's value can be used 2 cycles after it, plus any miss.

type Case = [name: string, source: string, cycles: number[], setup?: Setup & BusSetup];

const cold = (source: string, setup?: Case[3], count?: number) => cyclesOf(() => bootAccurate(source, setup), count);
const warm = (source: string, setup?: Case[3], count?: number) =>
  cyclesOf(() => bootAccurate(source, setup).warm(), count);
const withHandler = (source: string, setup: Case[3], count: number) =>
  cyclesOf(() => bootAccurate(source, setup).warm().warm(VECTOR), count);
const ones = (count: number): number[] => Array(count).fill(1);
const nops = (count: number) => 'nop;'.repeat(count);

function stallsOf({ core }: Chip): Record<string, number> {
  const stalls = STALL_NAMES.map((name, n) => [name, core.timing?.pipeline.stalls[n]]);
  return Object.fromEntries(stalls.filter(([, cycles]) => cycles !== 0));
}

describe('a load that hits', () => {
  /** The first load brings the word in. */
  const afterHit = (source: string, load = 'lw $2,0(s0)') =>
    warm(`lw $0,0(s0); sync; ${load}; ${source}`, { status: 0x20000000, memory: { [DATA]: DATA } }).slice(2);

  test.each([
    ...['addu $3,$2,$0', 'addu $3,$0,$2', 'sll $3,$2,1', 'sllv $3,$0,$2', 'addiu $3,$2,1', 'jr $2', 'jalr $2'],
    ...[`beq $0,$2,${CODE}`, `bnel $0,$2,${CODE}`, `bgtz $2,${CODE}`, `bltz $2,${CODE}`, 'mthi $2', 'mtlo $2'],
    ...['mult $0,$2', 'madd $0,$2', 'divu $2,$0', 'mtc0 $2,$14', 'ctc1 $2,$0', 'cache 0x11,0($2)'],
    ...['lw $3,0($2)', 'lwl $3,0($2)', 'sw $2,0(s0)', 'sb $0,0($2)', 'swr $2,0(s0)'],
  ])('holds back `%s` for a cycle', (source) => {
    expect(afterHit(source)).toEqual([1, 1 + 1]);
  });

  test.each([
    ...['addu $2,$3,$3', 'addiu $2,$0,1', 'lui $2,1', 'mfhi $2', 'mfc0 $2,$12', 'lw $2,0(s0)'],
    ...['lwl $2,0(s0)', 'lwr $2,0(s0)'],
    // These have a 2 where a register would be.
    ...['j 0x81080000', `bltzl s0,${CODE}`, 'cache 2,0(s0)', 'cfc1 $3,$0'],
  ])('does not hold back `%s`', (source) => {
    expect(afterHit(source)).toEqual([1, 1]);
  });

  test('costs nothing if its value is used later, or goes to r0', () => {
    expect(afterHit('nop; addu $3,$2,$2')).toEqual([1, 1, 1]);
    expect(afterHit('addu $3,$0,$0', 'lw $0,0(s0)')).toEqual([1, 1]);
  });
});

describe('with the code in the cache', () => {
  const burst = (size: number) => ({ config: CACHES_ON | CONFIG.DCBR | size });

  test.each<Case>([
    ['branches cost only their slots', 'ori $2,$0,1; bne $2,$0,a; nop; a: beq $2,$0,a; nop; j a; nop', ones(7)],
    ['CP0 instructions and CACHE take a cycle', 'mfc0 $2,$12; mtc0 $2,$12; rfe; cache 5,0(s0); sync', ones(5)],
    ['multiplies run back to back, and HI and LO are ready', 'mult $2,$3; madd $2,$3; maddu $2,$3; mflo $4', ones(4)],
    ["MULT's rd comes a cycle late", 'mult $4,$2,$3; addu $5,$4,$0', [1, 1 + 1]],
    ["MADD's rd comes a cycle late", 'madd $4,$2,$3; madd $4,$4,$3; nop; move $5,$4', [1, 1 + 1, 1, 1]],

    // A reader d cycles after the divide waits 35 - d.
    ['MFLO waits for a divide', 'div $2,$3; mflo $4; mfhi $5', [1, 1 + 34, 1]],
    ['MADD waits for a divide', 'divu $2,$3; madd $2,$3', [1, 1 + 34]],
    ['work overlaps a divide', `div $2,$3; ${nops(9)} mfhi $4`, [...ones(10), 1 + 25]],
    ['a divide is over after 35 cycles', `div $2,$3; ${nops(34)} mfhi $4`, ones(36)],
    ['a divide runs on through a stall', 'div $2,$3; lw $4,0(s0); sync; mflo $4', [1, 1, 1 + 5, 1 + (35 - 8)]],
    ['a new divide starts afresh', 'div $2,$3; nop; div $2,$3; mflo $4', [1, 1, 1, 1 + 34]],
    ...['mthi $2', 'mtlo $2', 'mult $2,$3', 'multu $2,$3'].map(
      (writer): Case => [`\`${writer}\` abandons a divide`, `div $2,$3; ${writer}; mflo $4`, ones(3)],
    ),

    // The value can be used at 2 + (2 + 2) = 6.
    ['a miss stalls the third instruction for 3 (Fig 4-4)', 'lw $2,0(s0); nop; nop; move $3,$2', [1, 1, 1, 1 + 3]],
    ['a miss can be hidden altogether', `lw $2,0(s0); ${nops(5)} move $3,$2`, ones(7)],
    ['an uncached load does not block either', 'lw $2,0(s1); nop; move $3,$2', [1, 1, 1 + 4]],
    ...['lw $3,0(s0)', 'sw $0,4(s0)', 'cache 5,0(s0)', 'sync', 'lui $2,1', 'mflo $2', 'mfc0 $2,$12'].map(
      (source): Case => [`\`${source}\` waits for a miss`, `lw $2,0(s0); ${source}`, [1, 1 + 5]],
    ),
    ['a link waits for a miss into ra', `lw ra,0(s0); jal ${CODE}`, [1, 1 + 5]],
    ['a miss into r0 holds back no reader', 'lw $0,0(s0); addu $0,$0,$0', [1, 1]],
    // 2 + 2 + (2 + 3) = 9.
    ['wait states lengthen a miss', 'lw $2,0(s0); move $3,$2', [1, 9], { waitStates: 3 }],
    ['a device has wait states too', 'lw $2,0(s2); move $3,$2', [1, 9], { waitStates: 3 }],
    ['the on-chip window has none', 'lw $2,0($1); move $3,$2', [1, 6], { waitStates: 3, regs: { $1: 0xff000010 } }],
    // 2 + 2 + 2 × (2 + 3) = 14.
    ['a half-speed bus doubles them', 'lw $2,0(s0); move $3,$2', [1, 14], { waitStates: 3, halfSpeedBus: true }],
    // Word 1 can be used at 2 + 2 + (1 + 2) = 7, and word 7 at 2 + 2 + (7 + 2) = 13.
    ['a burst gives its word early, and ends later', 'lw $2,4(s0); move $3,$2; sync', [1, 7, 13 - 7], burst(1)],
    // Word 2 at 2 + 2 + (2 + 3) + 2 × (1 + 1) = 13, and word 3 at 15.
    [
      'each word of a burst has its waits',
      'lw $2,8(s0); move $3,$2; sync',
      [1, 13, 15 - 13],
      { ...burst(0), waitStates: 3, burstWaitStates: 1 },
    ],
    ['an uncached load is never a burst', 'lw $2,12(s1); sync', [1, 6], burst(3)],
  ])('%s', (_, source, cycles, setup) => {
    expect(warm(source, setup)).toEqual(cycles);
  });

  test.each(['bnel $0,$0,a', 'bc0fl a'])('the nullified slot of `%s` takes its cycle', (branch) => {
    expect(warm(`${branch}; nop; a: nop`, {}, 2)).toEqual([1 + 1, 1]);
  });

  test("a handler issues 3 cycles after the fault, and after a load's refill", () => {
    expect(withHandler('syscall', {}, 2)).toEqual([3, 1]);
    expect(withHandler('lw $2,0(s0); syscall', {}, 3)).toEqual([1, 5 + 3, 1]);
  });

  test('a divide runs on through an exception', () => {
    const chip = bootAccurate('div $2,$3; syscall');
    chip.load(VECTOR, 'mflo $4');
    expect(chip.warm().warm(VECTOR).run(3).core.cpu.cycles).toBe(35 + 1);
  });

  test('a read that ends in a bus error takes its bus cycle first', () => {
    // The error is known at 6, when the value would have come.
    expect(withHandler('lw $2,0($1)', { regs: { $1: NOWHERE } }, 2)).toEqual([6 + 3, 1]);
  });
});

describe('fetching', () => {
  const refill = (size: number) => ({ config: CACHES_ON | (size << 2) });

  test.each([0, 1, 2, 3])('straight-line code streams from each refill, with IRSize %i', (size) => {
    const block = [1 + (2 + 2), ...ones((4 << size) - 1)];
    expect(cold(nops(8 << size), refill(size))).toEqual([...block, ...block]);
  });

  test.each<Case>([
    ['a burst starts at the first word of its block', nops(2), [1 + 2 + (2 + 2), 1], { at: CODE + 8 }],
    ['slow memory paces the stream', nops(4), [1 + 2 + (2 + 3), 3, 3, 3], { waitStates: 3, burstWaitStates: 2 }],
    ['so does a half-speed bus', nops(4), [1 + 2 + 2 * 2, 2, 2, 2], { halfSpeedBus: true }],
    ['uncached code pays for each word', nops(2), [1 + 4, 1 + 4], { at: CODE + UNCACHED }],
    ['so does code with the cache off', nops(2), [1 + 4 + 3, 1 + 4 + 3], { config: CONFIG.DCE, waitStates: 3 }],
    // The burst has the bus until 8 + 1 = 9, so the value comes at 9 + 6 = 15; the load issued at 4.
    ['a load waits for the bus during a refill', 'lw $2,0(s0); move $3,$2', [5, 15 - 4], refill(1)],
  ])('%s', (_, source, cycles, setup) => {
    expect(cold(source, setup)).toEqual(cycles);
  });

  test('after a jump, the fetch waits for the end of the burst', () => {
    // The slot issues at 5, and word 31 can issue at 2 + (31 + 2) = 35.
    expect(cold('b a; nop; nop; a: nop; nop', refill(3), 4)).toEqual([5, 1, 35 - 5, 1]);
  });

  test('a loop misses only the first time round', () => {
    // The jump back waits 2 for the rest of the slot's line, whose last word can issue 3 after the slot.
    expect(cold('a: nop; nop; nop; b a; nop', {}, 10)).toEqual([5, 1, 1, 1, 5, 1 + 2, 1, 1, 1, 1]);
  });

  test('a nullified slot is still fetched', () => {
    expect(cold('nop; nop; nop; bnel $0,$0,a; nop; a: nop', {}, 5)).toEqual([5, 1, 1, 1 + (4 + 1), 1]);
  });
});

test('every stall is counted under its cause', () => {
  const source = `lw $2,0(s0); sync; lw $2,0(s0); mult $3,$2,$2; div $3,$3; mflo $3; bnel $0,$0,a; nop
    a: ${'sw $0,4(s0);'.repeat(7)} jr $1; nop`;
  const chip = bootAccurate(source, { regs: { $1: CODE + 1 } }).warm();
  // Each is a case above, but for the seventh store, which waits 1.
  expect(stallsOf(chip.run(17))).toEqual({
    'load-miss': 5,
    'load-use': 1,
    multiply: 1,
    divide: 34,
    'nullified-slot': 1,
    'write-buffer': 1,
    exception: 2,
  });
  expect(chip.core.cpu.cycles).toBe(17 + 5 + 1 + 1 + 34 + 1 + 1 + 2);
  expect(stallsOf(bootAccurate('nop').run())).toEqual({ fetch: 4 });
});

describe.each(['Halt', 'Doze'] as const)('in %s', (mode) => {
  const asleepAfter = (source: string) =>
    bootAccurate(`${source}; mtc0 $1,$3; mflo $4`, { regs: { $1: CACHES_ON | CONFIG[mode] } })
      .warm()
      .run();

  test('the divider pauses', () => {
    const chip = asleepAfter('div $2,$3');
    chip.core.sleep(100);
    expect(chip.interrupt(1).run(1).core.cpu.cycles).toBe(100 + 35 + 1);
  });

  test('the write buffer drains', () => {
    const chip = asleepAfter('sw $0,0(s2)');
    expect([chip.core.cpu.cycles, chip.bus.cycles.length]).toEqual([2, 0]);
    // The write is on the bus from 1 to 3.
    chip.core.sleep(1);
    expect(chip.bus.cycles.length).toBe(1);
  });
});
