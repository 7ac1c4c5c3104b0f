import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Core, CoreOptions } from '../../src/chip/core.js';
import { transferAsMaster } from '../../src/chip/external-master.js';
import { Tmpr3901 } from '../../src/chip/tmpr3901.js';
import { assemble } from '../support/assembler.js';
import { CP0, DALC, FakeBus } from '../support/chip.js';
import { handlerAt, POINTERS, Random, randomProgram, randomValue, SCRATCH } from '../support/random-program.js';

const CODE = [0x80000f00, 0x80000f00, 0x80000f00, 0xa0000f00, 0x9fc00f00];
/** Words that share a cache index, an alias, a mirror, the end of RAM, ROM, and a device uncached and cached. */
const DATA = [
  0x80003000, 0x80003200, 0x80003400, 0xa0003000, 0x80103000, 0x80004000, 0x9fc03000, 0xb0000100, 0x90000100,
];
const RARE = assemble(
  `cache 0,0(s0); cache 5,0(s1); cache 9,4(s2); cache 0x11,8(s0); sync; a: bc0f a+12; b: bc0tl b+8`,
);
/** TX39_SOAK=100 runs a hundred times as many programs. */
const SOAK = Number(process.env.TX39_SOAK ?? 1);

/** A core whose device toggles INT0 at each write. With `stops`, its supervisor stops once at every question. */
class Subject {
  readonly chip: Tmpr3901;
  readonly core: Core;
  readonly bus = new FakeBus();
  /** Traps and device writes, with their times. */
  readonly events = new Set<string>();
  private readonly asked = new Set<string>();

  constructor(board: Pick<CoreOptions, 'bigEndian' | 'regions' | 'halfSpeedBus'>, stops: boolean) {
    const stopsAt = (what: string) =>
      stops && this.asked.size < this.asked.add(`${this.core.cpu.instructions} ${what}`).size;
    this.chip = new Tmpr3901({
      ...board,
      timing: 'accurate',
      bus: this.bus,
      supervisor: {
        intercept: () => (stopsAt('breakpoint') ? 'stop' : 'proceed'),
        access: () => stopsAt('access'),
        trap: ({ name, vaddr }) => {
          this.events.add(`${this.core.cpu.instructions} ${name} ${vaddr}`);
          return stopsAt(`${name} ${vaddr}`) ? 'stop' : name === 'DBp' ? 'ignore' : 'take';
        },
      },
    });
    this.core = this.chip.core;
    this.bus.onWrite = () => {
      const { cpu } = this.core;
      this.events.add(`${cpu.cycles} write`);
      cpu.setInterruptLines(cpu.cp0[CP0.Cause] & 0x400 ? 0 : 1);
    };
  }

  state() {
    const { bytes, regions } = this.core.memory;
    return {
      core: JSON.stringify(this.core.save(), (_, value) => (ArrayBuffer.isView(value) ? `${value}` : value), 1),
      memory: regions.map(({ offset, size }) => crc32(bytes.subarray(offset, offset + size))),
      events: [...this.events].join(),
      bus: JSON.stringify(this.bus.cycles),
    };
  }
}

/** Runs one random program in one go, and again under a busy debugger. Returns its stalls by cause. */
function compareRuns(seed: number): number[] {
  const random = new Random(seed);
  const waits = () => ({ waitStates: random.pick([0, 0, 1, 7]), burstWaitStates: random.pick([0, 0, 2]) });
  const board = {
    bigEndian: random.chance(50),
    halfSpeedBus: random.chance(20),
    regions: [
      { name: 'ram', bases: [0, 0x100000], size: 0x4010, writable: true, ...waits() },
      { name: 'rom', bases: [0x1fc00000], size: 0x4000, writable: false, rom: true, ...waits() },
    ],
  };
  const [plain, debugged] = [new Subject(board, false), new Subject(board, true)];
  const both = (change: (core: Core) => void) => [plain.core, debugged.core].forEach(change);
  const load = (vaddr: number, words: number[]) =>
    both((core) => {
      for (const [n, word] of words.entries()) core.pokeWord((vaddr + 4 * n) | 0, word | 0, -1);
    });

  const origin = random.pick(CODE);
  const places = [DATA[0], random.pick(DATA), random.pick(DATA), random.pick(DATA)];
  if (random.chance(30)) places.push(origin + random.pick([32, 0x100020]));
  const program = randomProgram(random, origin, places).map((word) =>
    random.chance(4) ? random.pick(RARE.words) : word,
  );
  const somewhere = () => origin + 4 * random.below(60);
  const someWord = () => random.pick(places) + 4 * random.below(12);
  load(origin, program);
  load(0xbfc00180, handlerAt(0xbfc00180));

  const { chip, core } = debugged;
  const meddle = [
    () => core.intercepts.replace(Array.from({ length: random.below(4) }, somewhere)),
    () => core.watch([{ vaddr: someWord(), size: 16, read: random.chance(60), write: random.chance(60) }]),
    () => [core.peekWord(someWord() | 0), core.peekWord(somewhere() | 0)],
    () => core.memory.seal(core.memory.indexOf(someWord()) >> 10),
    () => {
      const saved = structuredClone(core.save());
      core.reset();
      core.restore(saved);
    },
  ];

  for (let round = 0; round < 6; round++) {
    const config = random.below(0x80) | (random.chance(75) ? 0x30 : 0);
    const autoLock = random.chance(15) ? DALC : 0;
    const values = [
      ...SCRATCH.slice(1).map((n) => [n, randomValue(random)]),
      ...POINTERS.map((n) => [n, random.pick(places)]),
    ];
    const dma = random.chance(30) ? [randomValue(random)] : undefined;
    both((each) => {
      const { cpu } = each;
      for (const [n, value] of [...values, [31, origin]]) cpu.regs[n] = value;
      cpu.wake();
      cpu.writeCp0(CP0.Status, (1 << 22) | 0x401);
      cpu.writeCp0(CP0.Config, config);
      cpu.writeCp0(CP0.Cache, autoLock);
      cpu.jump(origin);
      if (dma) transferAsMaster(each, 0x3000, 1, dma);
    });
    plain.chip.run(1 + random.below(600));
    const end = plain.core.cpu.instructions;
    while (core.cpu.instructions < end) {
      const count = Math.min(end - core.cpu.instructions, 1 + random.below(random.pick([2, 40])));
      chip.runSlice(count, core.cpu.cycles + 1 + random.below(100));
      if (random.chance(20)) random.pick(meddle)();
    }
    expect(debugged.state()).toEqual(plain.state());
  }
  return [...(core.timing?.pipeline.stalls ?? [])];
}

test('cuts, stops, peeks and snapshots change nothing in an accurate run', { timeout: 120_000 * SOAK }, () => {
  const stalls: number[][] = [];
  fc.assert(
    fc.property(fc.noBias(fc.nat()), (seed) => void stalls.push(compareRuns(seed))),
    { seed: 3901, numRuns: 100 * SOAK, endOnFailure: true },
  );
  const causesMet = stalls[0].map((_, cause) => stalls.some((run) => run[cause] > 0));
  expect(causesMet).toEqual(Array(8).fill(true));
});
