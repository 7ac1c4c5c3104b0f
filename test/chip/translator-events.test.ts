// The translator's paths for what a kernel does: device accesses, MTC0, events within a run, and idle loops.
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import type { Bus } from '../../src/chip/ports.js';
import { type SimulationOptions, Tmpr3901 } from '../../src/chip/tmpr3901.js';
import type { Translator } from '../../src/chip/translator/translator.js';
import { assemble } from '../support/assembler.js';
import { POINTERS, Random, randomInstruction, randomProgram, randomValue, SCRATCH } from '../support/random-program.js';

const CODE = 0x80001000;
const DATA = 0x80003000;
const DEVICE = 0xb0000100;
const FLAG = 0x100;

/** Counts each exception at `FLAG`, and clears the causes of interrupts. It goes on after any other instruction. */
const HANDLER = `
        lui k1, 0x8000
        lw k0, ${FLAG}(k1)
        addiu k0, k0, 1
        sw k0, ${FLAG}(k1)
        mfc0 k1, $13
        andi k1, k1, 0x7c
        bne k1, zero, skip
        mfc0 k0, $14
        lui k1, 0xb000
        sw zero, 0(k1)
        mtc0 zero, $13
        jr k0
        rfe
  skip: addiu k0, k0, 4
        jr k0
        rfe`;

/** A board with a tick. An access to its device gives the time, and may raise the interrupt or bring the tick forward. */
class Board implements Bus {
  readonly chip: Tmpr3901;
  private accesses = 0;
  private nextTick: number;

  constructor(
    options: SimulationOptions,
    private readonly period: number,
  ) {
    this.nextTick = period;
    this.chip = new Tmpr3901({
      ...options,
      bigEndian: true,
      regions: [{ name: 'ram', bases: [0], size: 0x8000, writable: true, rom: false }],
      bus: this,
      supervisor: {
        intercept: () => 'proceed',
        access: () => false,
        trap: ({ name }) => (name === 'DBp' ? 'ignore' : 'take'),
        cycleLimitReached: () => this.tick(),
      },
    });
    this.load(0x80000080, assemble(HANDLER, 0x80000080).words);
  }

  load(vaddr: number, words: ArrayLike<number>) {
    for (let n = 0; n < words.length; n++) this.chip.core.pokeWord((vaddr + 4 * n) | 0, words[n] | 0, -1);
  }

  start(registers: number[][]) {
    const { cpu } = this.chip.core;
    for (const [n, value] of registers) cpu.regs[n] = value;
    cpu.writeCp0(12, 0x701);
    cpu.jump(CODE);
  }

  run(count: number) {
    const { cpu } = this.chip.core;
    for (const end = cpu.instructions + count; cpu.instructions < end && !cpu.asleep; ) {
      this.chip.runSlice(end - cpu.instructions, this.tick());
    }
    this.tick();
    const { bytes, regions } = this.chip.core.memory;
    const memory = crc32(bytes.subarray(regions[0].offset, regions[0].offset + regions[0].size));
    return { ...this.chip.core.save(), memory, accesses: this.accesses };
  }

  answers = (paddr: number) => paddr >>> 12 === 0x10000;
  peek = () => 0;
  read = (paddr: number, lanes: number) => this.touch(paddr, lanes);
  write = (paddr: number, value: number, lanes: number) => void this.touch(paddr, value & lanes);

  private touch(paddr: number, value: number) {
    const { core } = this.chip;
    const hash = Math.imul(this.accesses ^ paddr ^ value ^ core.cpu.cycles ^ core.cpu.restartPc, 0x9e3779b1);
    this.accesses = hash;
    if (paddr === 0x10000000) core.cpu.setInterruptLines(0);
    else if (hash >>> 27 === 0) core.cpu.setInterruptLines(1);
    else if (hash >>> 27 === 1) core.endRun();
    else if (hash >>> 27 === 2) {
      this.nextTick = Math.min(this.nextTick, core.cpu.cycles + 1 + (hash & 15));
      core.setCycleLimit(this.nextTick);
    }
    return hash;
  }

  private tick() {
    const { cpu } = this.chip.core;
    if (cpu.cycles < this.nextTick) return this.nextTick;
    cpu.setInterruptLines(1);
    this.nextTick = cpu.cycles + this.period;
    return this.nextTick;
  }
}

const moveToCp0 = (rt: number, rd: number) => 0x40800000 | (rt << 16) | (rd << 11);
const SOAK = Number(process.env.TX39_SOAK ?? 1);

test.for([
  { name: 'everything translated', options: { translateAfter: 0 }, leastShare: 0.3 },
  { name: 'hot code translated', options: { translateAfter: 1 }, leastShare: 0.2 },
  { name: 'nothing translated', options: { translateAfter: 1e6 }, leastShare: -1 },
])('random programs with devices, MTC0 and ticks run as on the interpreter, with $name', (mode) => {
  let shares = 0;
  const programs = 25 * SOAK;
  for (let seed = 1; seed <= programs; seed++) {
    const random = new Random(seed);
    const period = 40 + random.below(3000);
    const boards = [{ engine: 'interpreter' } as const, mode.options].map((options) => new Board(options, period));
    const places = [DATA, DATA, DEVICE];
    // Registers 12 to 14 hold interrupts off, interrupts on, and a software interrupt.
    const moves = [moveToCp0(12, 12), moveToCp0(13, 12), moveToCp0(13, 12), moveToCp0(14, 13), moveToCp0(0, 13)];
    const program = randomProgram(random, CODE, places).map((word) =>
      word >>> 26 >= 8 && word >>> 26 <= 11 && random.chance(30) ? random.pick(moves) : word,
    );
    for (const board of boards) board.load(CODE, program);
    for (let round = 0; round < 4; round++) {
      const registers = [
        ...SCRATCH.slice(1).map((n) => [n, randomValue(random)]),
        ...POINTERS.map((n, at) => [n, places[at % 3]]),
        ...[0x700, 0x701, 0x100].map((value, n) => [12 + n, value]),
        [31, CODE],
      ];
      const count = 1 + random.below(60_000);
      for (const board of boards) board.start(registers);
      expect(boards[1].run(count), `seed ${seed}`).toEqual(boards[0].run(count));
    }
    shares += (boards[1].chip.engine as Translator).translated / boards[1].chip.core.cpu.instructions;
  }
  expect(shares / programs).toBeGreaterThan(mode.leastShare);
});

const COUNT_IN_MEMORY = 'lw t0, 0(s0); addiu t0, t0, 1; sw t0, 0(s0)';
const CALL = 'jal empty; nop';

test.for([
  { name: 'does nothing', body: 'nop', skips: true },
  { name: 'counts in memory and calls a function', body: `${COUNT_IN_MEMORY}; ${CALL}`, skips: true },
  { name: 'counts down in a register', body: 'addiu t1, t1, -7', skips: true },
  {
    name: 'waits for a flag',
    body: `lw t2, ${FLAG}(s1); beq t2, t3, loop; move t3, t2; ${COUNT_IN_MEMORY}`,
    skips: true,
  },
  {
    name: 'branches on its count',
    body: `${COUNT_IN_MEMORY}; andi t1, t0, 0xfff; bne t1, zero, loop; nop; addiu t2, t2, 1`,
    skips: false,
  },
  { name: 'counts in a byte', body: 'lbu t0, 0(s0); addiu t0, t0, 1; sb t0, 0(s0)', skips: false },
  { name: 'sums its count', body: 'addiu t0, t0, 1; addu t1, t1, t0', skips: false },
  { name: 'swaps two registers', body: 'move t2, t0; move t0, s0; move s0, t2', skips: false },
])('an idle loop that $name keeps exact counts', ({ body, skips }) => {
  const source = `loop: ${body}; b loop; nop; empty: addiu sp, sp, -8; sw ra, 4(sp); jr ra; addiu sp, sp, 8`;
  const boards = [{ engine: 'interpreter' } as const, {}].map((options) => new Board(options, 50_003));
  for (const board of boards) {
    board.load(CODE, assemble(source, CODE).words);
    board.start([
      [16, DATA],
      [17, 0x80000000],
      [29, DATA + 0x100],
    ]);
  }
  for (const count of [700_001, 13, 1_300_000]) expect(boards[1].run(count)).toEqual(boards[0].run(count));
  expect((boards[1].chip.engine as Translator).skipped > 1_000_000).toBe(skips);
});

test('random short loops keep exact counts, whether they are skipped or not', () => {
  let skipped = 0;
  for (let seed = 1; seed <= 150 * SOAK; seed++) {
    const random = new Random(seed);
    const register = () => random.pick(['t0', 't1', 't2']);
    const simple = () => {
      const [a, b, offset] = [register(), register(), 4 * random.below(2)];
      const choices = [
        `addiu ${a}, ${b}, ${random.below(3)}`,
        `move ${a}, ${b}`,
        `lw ${a}, ${offset}(s0)`,
        `sw ${a}, ${offset}(s0)`,
      ];
      return assemble(random.pick(choices), CODE).words[0];
    };
    const body = Array.from({ length: 1 + random.below(6) }, () =>
      random.chance(85) ? simple() : randomInstruction(random),
    );
    const registers = [...SCRATCH.slice(1).map((n) => [n, randomValue(random)]), ...POINTERS.map((n) => [n, DATA])];
    const boards = [{ engine: 'interpreter' } as const, {}].map((options) => new Board(options, 9001));
    for (const board of boards) {
      board.load(CODE, [...body, 0x08000000 | ((CODE & 0xfffffff) >> 2), 0]);
      board.start(registers);
    }
    expect(boards[1].run(60_000), `seed ${seed}`).toEqual(boards[0].run(60_000));
    skipped += Number((boards[1].chip.engine as Translator).skipped > 0);
  }
  expect(skipped).toBeGreaterThan(75 * SOAK);
});
