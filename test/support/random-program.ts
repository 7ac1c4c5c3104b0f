import { assemble } from './assembler.js';

/** A small seeded generator (xorshift). */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed | 0, 0x9e3779b1) | 1;
  }

  word(): number {
    this.state ^= this.state << 13;
    this.state ^= this.state >>> 17;
    this.state ^= this.state << 5;
    return this.state >>> 0;
  }

  below(limit: number): number {
    return Math.floor((this.word() / 2 ** 32) * limit);
  }

  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }
}

export const SCRATCH = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 27];
/** Registers that the programs use as pointers. */
export const POINTERS = [16, 17, 18, 29];
const COUNTER = 20;
const EDGE_VALUES = [0, 1, -1, 2, 0x7fffffff, -0x80000000, 0xffff, 0x8000];

const special = (funct: number, rs = 0, rt = 0, rd = 0, sa = 0) =>
  (rs << 21) | (rt << 16) | (rd << 11) | (sa << 6) | funct;
const immediate = (op: number, rs: number, rt: number, value: number) =>
  (op << 26) | (rs << 21) | (rt << 16) | (value & 0xffff);
const jump = (op: number, target: number) => (op << 26) | ((target >>> 2) & 0x3ffffff);
const constant = (rt: number, value: number) => [immediate(15, 0, rt, value >>> 16), immediate(13, rt, rt, value)];

/** Goes on after the instruction at fault, with interrupts off if it was one. */
export function handlerAt(origin: number): number[] {
  const source = `
    mfc0 k0, $14
    mfc0 k1, $13
    andi k1, k1, 0x7c
    bne k1, zero, skip
    mfc0 k1, $12
    ori k1, k1, 4
    xori k1, k1, 4
    mtc0 k1, $12
    jr k0
    rfe
  skip:
    addiu k0, k0, 4
    jr k0
    rfe`;
  return [...assemble(source, origin).words];
}

export function randomValue(random: Random): number {
  return random.chance(40) ? random.pick(EDGE_VALUES) : random.word() | 0;
}

/** An instruction that is not a branch. */
export function randomInstruction(random: Random): number {
  const any = () => random.pick(SCRATCH);
  const roll = random.below(100);
  if (roll < 30)
    return special(
      random.pick([0, 2, 3, 4, 6, 7, 32, 33, 33, 34, 35, 36, 37, 38, 39, 42, 43]),
      any(),
      any(),
      any(),
      random.below(32),
    );
  if (roll < 48) return immediate(8 + random.below(8), any(), any(), randomValue(random));
  if (roll < 58) return special(random.pick([16, 17, 18, 19, 24, 25, 26, 27, 15]), any(), any(), any());
  if (roll < 60) return (0x1c << 26) | special(random.below(2), any(), any(), any());
  if (roll < 93) {
    const op = random.pick([32, 33, 34, 35, 35, 35, 36, 37, 38, 40, 41, 42, 43, 43, 43, 46]);
    const alignment = random.chance(3) || (op & 3) === 2 ? 0 : op & 3;
    return immediate(op, random.chance(2) ? any() : random.pick(POINTERS), any(), (random.below(64) - 16) & ~alignment);
  }
  if (roll < 96) {
    const pointer = random.pick(POINTERS);
    return random.chance(70)
      ? immediate(9, pointer, pointer, random.pick([4, -4, 8, -8]))
      : special(33, random.pick(POINTERS), 0, pointer);
  }
  if (roll < 98) return immediate(16, 0, any(), random.pick([12, 13, 14, 15]) << 11);
  return random.pick([0x0c, 0x0d, random.word() | 0]);
}

/**
 * A program of a few functions that never ends: loops, any kind of branch to anywhere, calls, recursion and
 * switches. `places` are addresses for its pointers.
 */
export function randomProgram(random: Random, origin: number, places: readonly number[]): number[] {
  const size = random.pick([12, 40, 90]);
  const functions = 1 + random.below(4);
  const words: number[] = [];
  const address = (index: number) => (origin + 4 * index) | 0;
  const branchTo = (target: number, op: number, rs: number, rt: number) =>
    words.push(immediate(op, rs, rt, target - words.length - 1));
  const slot = () => words.push(random.chance(1) ? jump(2, origin) : randomInstruction(random));

  const statement = (start: number) => {
    const roll = random.below(100);
    const any = () => random.pick(SCRATCH);
    if (roll < 62) words.push(randomInstruction(random));
    else if (roll < 78) {
      const op = random.pick([1, 1, 4, 5, 6, 7, 20, 21, 22, 23]);
      const target = random.chance(85) ? words.length + 2 + random.below(8) : start + random.below(size);
      branchTo(
        target,
        op,
        any(),
        op === 1 ? random.pick([0, 1, 2, 3, 0, 1, 2, 3, 16, 17, 18, 19]) : op & 2 ? 0 : any(),
      );
      slot();
    } else if (roll < 84) {
      words.push(immediate(9, 0, COUNTER, 2 + random.below(9)));
      const top = words.length;
      for (let n = random.below(5); n >= 0; n--) statement(start);
      words.push(immediate(9, COUNTER, COUNTER, -1));
      branchTo(top, random.pick([7, 23]), COUNTER, 0);
      slot();
    } else if (roll < 92) {
      const callee = address(random.below(functions) * (size + 64));
      const saved = 21 + random.below(3);
      words.push(special(33, 31, 0, saved));
      words.push(...(random.chance(60) ? [jump(3, callee)] : [...constant(25, callee), special(9, 25, 0, 31)]));
      slot();
      words.push(special(33, saved, 0, 31));
    } else if (roll < 96) {
      words.push(...constant(25, address(words.length + 6)), immediate(12, any(), 24, random.pick([4, 12, 28])));
      words.push(special(33, 25, 24, 25), special(8, 25));
      slot();
    } else words.push(...constant(random.pick(POINTERS), random.pick(places)));
  };

  for (let n = 0; n < functions; n++) {
    const start = words.length;
    const leaf = n > 0 && random.chance(50);
    if (leaf) for (let count = random.below(8); count > 0; count--) words.push(randomInstruction(random));
    else while (words.length < start + size) statement(start);
    words.length = Math.min(words.length, start + size + 60);
    words.push(n === 0 ? jump(2, origin) : special(8, 31));
    slot();
    while (words.length < start + size + 64) words.push(jump(2, origin), 0);
    words.length = start + size + 64;
  }
  return words;
}
