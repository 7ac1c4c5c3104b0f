import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Core } from '../../src/chip/core.js';
import { type SimulationOptions, Tmpr3901 } from '../../src/chip/tmpr3901.js';
import type { Translator } from '../../src/chip/translator/translator.js';
import { Bytes, W } from '../../src/chip/wasm/encoding.js';
import type { WatchedRange } from '../../src/chip/watch-marks.js';
import { FakeBus } from '../support/chip.js';
import {
  handlerAt,
  POINTERS,
  Random,
  randomInstruction,
  randomProgram,
  randomValue,
  SCRATCH,
} from '../support/random-program.js';

const REGIONS = [
  { name: 'ram', bases: [0, 0x100000], size: 0x4000, writable: true },
  { name: 'rom', bases: [0x1fc00000], size: 0x4000, writable: false, rom: true, waitStates: 3, burstWaitStates: 1 },
  { name: 'user', bases: [0x40400000], size: 0x4000, writable: true },
];
const CODE = [0x80000f00, 0xa0000f00, 0xbfc00f00, 0x00400f00, 0x00400f00];
/** Plain data, aliases and a mirror, a page's edge, the ends of memory, ROM, a device, and the protection unit. */
const KERNEL_DATA = [0x80003000, 0xa0003000, 0x80103000, 0x80002ff0, 0x80003fe0, 0xbfc03000, 0xb0000100, 0xff000020];
const USER_DATA = [0x00403000, 0x00403040, 0x00403fe0, 0x00400008];

/** A core under a supervisor that records all that a debugger could see, and stops once at each point. */
class Subject {
  readonly chip: Tmpr3901;
  readonly core: Core;
  readonly bus = new FakeBus();
  readonly events: string[] = [];
  watched: WatchedRange[] = [];
  /** Breakpoints that only count while this register is odd. */
  conditions = new Map<number, number>();

  constructor(bigEndian: boolean, options: SimulationOptions) {
    const stops = (what: string) => {
      const event = `${this.core.cpu.instructions} ${what}`;
      if (this.events.slice(-3).includes(event)) return false;
      this.events.push(event);
      return this.events.length % 16 === 0;
    };
    this.chip = new Tmpr3901({
      ...options,
      bigEndian,
      regions: REGIONS,
      bus: this.bus,
      supervisor: {
        intercept: (pc) => (this.holds(pc) && stops(`breakpoint ${pc}`) ? 'stop' : 'proceed'),
        access: (vaddr, size, write) => this.isWatched(vaddr, write) && stops(`access ${vaddr} ${size} ${write}`),
        trap: ({ name }) => (stops(name) ? 'stop' : name === 'DBp' ? 'ignore' : 'take'),
      },
    });
    this.core = this.chip.core;
  }

  private holds(pc: number) {
    return !this.conditions.has(pc) || (this.core.cpu.regs[this.conditions.get(pc)] & 1) === 1;
  }

  private isWatched(vaddr: number, write: boolean) {
    const { memory } = this.core;
    return this.watched.some(
      (range) => memory.indexOf(range.vaddr) === memory.indexOf(vaddr) && (write ? range.write : range.read),
    );
  }

  load(vaddr: number, words: readonly number[]) {
    for (const [n, word] of words.entries()) this.core.pokeWord((vaddr + 4 * n) | 0, word | 0, -1);
  }

  private counts() {
    const { executionCounts, memory } = this.core;
    executionCounts?.collect();
    return (
      executionCounts &&
      [executionCounts.counts, executionCounts.taken]
        .map((each) => crc32(each.subarray(memory.regions[0].offset / 4)))
        .join()
    );
  }

  state() {
    const { bytes, regions } = this.core.memory;
    return {
      ...this.core.save(),
      memory: regions.map(({ offset, size }) => crc32(bytes.subarray(offset, offset + size))),
      counts: this.counts(),
      events: this.events.join(),
      bus: JSON.stringify(this.bus.cycles.splice(0)),
    };
  }
}

/** Runs one random program on both engines, disturbs both alike, and returns the share that ran translated. */
function compareEngines(seed: number, translateAfter: number, longestRun: number, timing?: 'accurate'): number {
  const random = new Random(seed);
  const bigEndian = random.chance(50);
  const counting = random.chance(50);
  const engines = [{ engine: 'interpreter' } as const, { translateAfter }];
  const subjects = engines.map((options) => new Subject(bigEndian, { ...options, counting, timing }));
  const both = (change: (subject: Subject) => void) => subjects.forEach(change);

  const origin = random.pick(CODE);
  const user = origin < 2 ** 31 && random.chance(70);
  const candidates = user ? [...USER_DATA, 0x80003000] : [...KERNEL_DATA, ...USER_DATA];
  const places = [candidates[0], candidates[0], random.pick(candidates), random.pick(candidates)];
  if (random.chance(15)) places.push(origin + 32);
  const program = randomProgram(random, origin, places);
  const somewhere = () => origin + 4 * random.below(Math.min(program.length, 60));
  both((subject) => subject.load(origin, program));
  both((subject) => subject.load(0xbfc00180, handlerAt(0xbfc00180)));
  both((subject) => subject.load(0xbfc00000, handlerAt(0xbfc00000)));

  const restart = () => {
    const status = (1 << 22) | 0x401 | (user ? 2 : 0) | (random.chance(40) ? 1 << 25 : 0);
    const values = [
      ...SCRATCH.slice(1).map((n) => [n, randomValue(random)]),
      ...POINTERS.map((n) => [n, random.pick(places)]),
    ];
    both(({ core: { cpu } }) => {
      for (const [n, value] of [...values, [31, origin]]) cpu.regs[n] = value;
      cpu.writeCp0(12, status);
      cpu.jump(origin);
    });
  };
  const disturbances = [
    restart,
    restart,
    () => {
      const addresses = Array.from({ length: random.below(6) }, somewhere);
      const conditions = new Map(addresses.filter(() => random.chance(60)).map((pc) => [pc | 0, random.pick(SCRATCH)]));
      const isOdd = (register) =>
        new Bytes()
          .op(0)
          .loadFrom(4 * register)
          .apply(W.And, 1)
          .op(W.End)
          .finish();
      both((subject) => {
        subject.conditions = conditions;
        subject.core.intercepts.replace(addresses, new Map([...conditions].map(([pc, n]) => [pc, isOdd(n)])));
      });
    },
    () => {
      const ranges = Array.from({ length: random.below(3) }, () => {
        const read = random.chance(40);
        return {
          vaddr: (random.pick(places) + 4 * random.below(10)) >>> 0,
          size: 4,
          read,
          write: !read || random.chance(50),
        };
      }).filter(({ vaddr }) => subjects[0].core.memory.indexOf(vaddr) !== 0);
      both((subject) => {
        subject.watched = ranges;
        subject.core.watch(ranges);
      });
    },
    () => {
      const [vaddr, word] = [somewhere(), randomInstruction(random)];
      both((subject) => subject.load(vaddr, [word]));
    },
    () => {
      const lines = random.below(2);
      const nmi = random.chance(10);
      both(({ core: { cpu } }) => {
        cpu.setInterruptLines(lines);
        cpu.nmiLatched ||= nmi;
      });
    },
    () => {
      const channel = () => [
        random.chance(30) ? somewhere() : random.pick(places) + 16,
        random.word() & 0x3e0,
        random.pick([~3, ~15]),
        0,
      ];
      const registers = [random.pick([0, 0x100, 0x100, 0x300]), 0, 0, 0, ...channel(), ...channel()];
      both((subject) => subject.load(0xff000010, registers));
    },
  ];

  if (timing) {
    const configure = () => {
      const config = (random.word() & 0x4f) | (random.chance(85) ? 0x10 : 0) | (random.chance(85) ? 0x20 : 0);
      const autoLock = random.chance(10) ? 0x100 : 0;
      both(({ core: { cpu } }) => {
        cpu.writeCp0(3, config);
        cpu.writeCp0(7, autoLock);
      });
    };
    disturbances.push(configure, configure);
    configure();
  }

  restart();
  for (let round = 0; round < 16; round++) {
    const count = 1 + random.below(round > 0 && random.chance(30) ? 30 : longestRun);
    const cycleLimit = timing && random.chance(40) ? subjects[0].core.cpu.cycles + count : Number.POSITIVE_INFINITY;
    both(({ chip, core }) => {
      chip.runSlice(count, cycleLimit);
      while (core.cpu.instructions < core.limit) chip.runSlice(core.limit - core.cpu.instructions, cycleLimit);
    });
    expect(subjects[1].state()).toEqual(subjects[0].state());
    both(({ events }) => events.splice(0, events.length - 3));
    if (random.chance(60)) random.pick(disturbances)();
  }
  const { engine, core } = subjects[1].chip;
  return (engine as Translator).translated / core.cpu.instructions;
}

/** TX39_SOAK=100 runs a hundred times as many programs. */
const SOAK = Number(process.env.TX39_SOAK ?? 1);

test.for([
  { name: 'everything translated at once', translateAfter: 0, longestRun: 3000, programs: 150, leastShare: 0.5 },
  {
    name: 'hot code translated from its profile',
    translateAfter: 3,
    longestRun: 400_000,
    programs: 40,
    leastShare: 0.1,
  },
  { name: 'accurate timing', timing: 'accurate', translateAfter: 0, longestRun: 20_000, programs: 60, leastShare: 0.2 },
])('random programs run as on the interpreter, with $name', { timeout: 120_000 * SOAK }, (mode) => {
  const shares: number[] = [];
  fc.assert(
    fc.property(
      fc.noBias(fc.nat()),
      (seed) => void shares.push(compareEngines(seed, mode.translateAfter, mode.longestRun, mode.timing)),
    ),
    { seed: 3900, numRuns: mode.programs * SOAK, endOnFailure: true },
  );
  expect(shares.reduce((sum, share) => sum + share) / shares.length).toBeGreaterThan(mode.leastShare);
});
