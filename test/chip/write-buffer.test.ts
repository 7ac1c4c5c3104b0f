import { describe, expect, test } from 'vitest';
import { transferAsMaster } from '../../src/chip/external-master.js';
import {
  type BusSetup,
  bootAccurate,
  CACHES_ON,
  CODE,
  CONFIG,
  cyclesOf,
  DATA,
  DEVICE,
  NOWHERE,
  RESET_VECTOR,
  type Setup,
  taken,
  UNCACHED,
} from '../support/chip.js';

// A store that issues at t enters the buffer at t + 1, and takes 2 + W bus clocks. A single read that gets the bus at t
// gives a value that can be used at t + (2 + W) + 2 + 2.

const boot = (source: string, setup?: Setup & BusSetup) => bootAccurate(source, setup).warm();
const cycles = (source: string, setup?: Setup & BusSetup, count?: number) => cyclesOf(() => boot(source, setup), count);
const stores = (count: number) => 'sw $0,0(s0);'.repeat(count);
const PHYSICAL_DATA = DATA & 0x1fffffff;

describe('the write buffer', () => {
  test('holds four stores', () => {
    // The writes end at 11, 21 and so on. The fifth store would issue at 4, and the sixth at 12.
    expect(cycles(stores(6), { waitStates: 8 })).toEqual([1, 1, 1, 1, 1 + (11 - 4), 1 + (21 - 12)]);
  });

  test('sustains a store for each bus cycle', () => {
    // The writes end at 3, 5, 7, 9. At 6, four of the six stores still wait.
    expect(cycles(stores(8))).toEqual([1, 1, 1, 1, 1, 1, 1 + (7 - 6), 1 + (9 - 8)]);
    // At half speed they end at 5, 9, 13.
    expect(cycles(stores(7), { halfSpeedBus: true })).toEqual([1, 1, 1, 1, 1 + (5 - 4), 1 + (9 - 6), 1 + (13 - 10)]);
  });

  test.each([
    ['ROM', RESET_VECTOR, 11],
    ['nowhere', NOWHERE, 11],
    ['the on-chip window', 0xff000020, 3],
  ])('spends a bus cycle on a store to %s, and reports no error', (_, $1, end) => {
    const chip = boot('sw $0,0($1); lw $2,0(s1); sync', { regs: { $1 }, waitStates: 8 }).run();
    expect([chip.core.cpu.cycles, chip.traps]).toEqual([end + (10 + 4) + 1, []]);
  });

  test('sends stores in order, unmerged, each as its bus cycle ends', () => {
    const chip = boot('sb $2,1(s2); sb $2,0(s2); sw $2,4(s2)', { regs: { $2: 7 } });
    // At 3, 5 and 7.
    expect(Array.from({ length: 7 }, () => chip.run(1).bus.cycles.length)).toEqual([0, 0, 1, 1, 2, 2, 3]);
    expect(chip.bus.cycles.map(({ written }) => written)).toEqual([0x070000, 0x07000000, 7]);
  });

  test('takes no store to a locked line', () => {
    const source = `ori $1,$0,0x100; mtc0 $1,$7; lw $0,0(s0); sync; ${stores(9)}`;
    expect(cycles(source, { waitStates: 8 }).slice(4)).toEqual(Array(9).fill(1));
  });

  test('lets an interrupt that was just acknowledged strike again', () => {
    const enableAfter = (wait: string) => {
      const chip = boot(`sw $0,0(s2); ${wait}; mtc0 $1,$12; nop`, { regs: { $1: 0x401 } }).interrupt(1);
      chip.bus.onWrite = () => chip.interrupt(0);
      return chip.run();
    };
    expect(enableAfter('').exception).toEqual(taken('Int', CODE + 8));
    expect(enableAfter('lw $0,0(s2)').traps).toEqual([]);
  });
});

describe('a read', () => {
  const burst = { config: CACHES_ON | CONFIG.DCBR };

  // The load issues at 1. Ahead of the write its value comes at 1 + 6, and behind it at 3 + 6.
  test.each([
    ['goes ahead of a cached store', 'sw $0,4(s0); lw $2,0(s0)', 7],
    ['goes ahead of an uncached store if it is cached', 'sw $0,4(s1); lw $2,0(s0)', 7],
    ['goes ahead of a cached store if it is uncached', 'sw $0,4(s0); lw $2,0(s1)', 7],
    ['waits if both are uncached', 'sw $0,4(s1); lw $2,0(s1)', 9],
    ['waits if the data cache is off', 'sw $0,4(s0); lw $2,0(s0)', 9, { config: CONFIG.ICE }],
    ['waits for a store to the same word', 'sb $0,3(s0); lb $2,0(s0)', 9],
    ['waits for one through an alias', 'sw $0,0(s1); lw $2,0(s0)', 9],
    ['waits for one to any word of its burst', 'sw $0,12(s0); lw $2,0(s0)', 9, burst],
    ['goes ahead of one just past its burst', 'sw $0,16(s0); lw $2,0(s0)', 7, burst],
    ['waits for a write that has begun, but not the next', 'sw $0,4(s0); sw $0,8(s0); lw $2,0(s0)', 3 + 6],
    ['waits for all stores up to the one it needs', 'sw $0,4(s0); sw $0,0(s0); sw $0,8(s0); lw $2,0(s0)', 5 + 6],
  ] as [string, string, number, Setup?][])('%s', (_, source, usableAt, setup) => {
    expect(boot(`${source}; move $3,$2`, setup).run().core.cpu.cycles).toBe(usableAt + 1);
  });

  test('sees the stores before it', () => {
    const chip = boot('sw $2,0(s0); sb $0,1(s0); lw $3,0(s0)', { regs: { $2: -1 }, waitStates: 8 }).run();
    expect(chip.reg('$3')).toBe(0xff00ffff);
  });

  test('keeps program order on a device only through kseg1', () => {
    const order = ($1: number) => boot('sw $0,4(s2); lw $2,0($1)', { regs: { $1 } }).run().drain().bus.cycles;
    expect(order(DEVICE).map(({ paddr }) => paddr & 4)).toEqual([4, 0]);
    expect(order(DEVICE - UNCACHED).map(({ paddr }) => paddr & 4)).toEqual([0, 4]);
  });

  test.each([CODE, CODE + UNCACHED])('of an instruction sees a store that waits (at %i)', (at) => {
    // The stored word is `ori $3,$0,1`.
    const setup = { at, regs: { $1: CODE, $2: 0x34030001 }, waitStates: 8 };
    const chip = bootAccurate('nop; nop; nop; sw $2,16($1); nop', setup).run();
    expect([chip.reg('$3'), chip.traps]).toEqual([1, []]);
  });
});

describe('coprocessor condition 0', () => {
  test('lets BC0F wait until the buffer is empty', () => {
    // The write ends at 11. BC0F issues at 3, 5 and so on, and samples a cycle before: the one at 13 falls through.
    const chip = boot('sw $0,0(s2); sync; nop; wait: bc0f wait; nop; done:', { waitStates: 8 }).run(13 + 2);
    expect([chip.pc, chip.core.cpu.cycles, chip.bus.cycles.length]).toEqual([chip.label('done'), 15, 1]);
  });

  test.each([
    [0, 'misses it', true],
    [1, 'sees it', false],
    [2, 'still sees it', false],
    [3, 'finds it gone', true],
  ])('BC0T, %i instructions after a store, %s', (gap, _, empty) => {
    // The store is in the buffer in cycles 1 and 2, and BC0T samples in cycle `gap`.
    const chip = boot(`sw $0,0(s0); ${'nop;'.repeat(gap)} bc0t ${CODE + 128}; nop`).run();
    expect(chip.pc === CODE + 128).toBe(empty);
  });

  test('is true after a store that drained while BC0T was being fetched', () => {
    const at = CODE + UNCACHED;
    expect(bootAccurate(`sw $0,0(s1); bc0t ${at + 128}; nop`, { at }).run().pc).toBe(at + 128);
  });

  test('is not helped by SYNC', () => {
    expect(boot(`sw $0,0(s2); sync; nop; bc0f ${CODE}; nop`, { waitStates: 8 }).run().pc).toBe(CODE);
  });
});

describe('an external master', () => {
  test('does not see a store that waits, though the debugger does', () => {
    const chip = boot('sw $2,0(s0)', { regs: { $2: 7 } }).run();
    expect([transferAsMaster(chip.core, PHYSICAL_DATA, 1), chip.word(DATA)]).toEqual([[0], 7]);
    expect(transferAsMaster(chip.run(10).core, PHYSICAL_DATA, 1)).toEqual([7]);
  });

  test('writes underneath the stores that wait', () => {
    const source = 'sw $0,4(s0); sb $2,0(s0); sh $3,0(s0); sb $2,3(s0)';
    const { core } = boot(source, { regs: { $2: 0xaa, $3: 0xbbcc }, waitStates: 8 }).run();
    transferAsMaster(core, PHYSICAL_DATA, 1, [0x11223344]);
    expect(transferAsMaster(core, PHYSICAL_DATA, 1)).toEqual([0x11223344]);
    // The master asks again a cycle after each of its turns, when one more write has begun.
    const seen = Array.from({ length: 3 }, () => {
      core.sleep((core.timing?.bus.readEndsAt ?? 0) + 1 - core.cpu.cycles);
      return transferAsMaster(core, PHYSICAL_DATA, 1)[0] >>> 0;
    });
    expect(seen).toEqual([0xaa223344, 0xbbcc3344, 0xbbcc33aa]);
  });

  test('holds up the core only when that needs the bus', () => {
    const granted = () => {
      const chip = boot('nop; nop; lw $2,0(s0); move $3,$2');
      transferAsMaster(chip.core, PHYSICAL_DATA, 4);
      return chip;
    };
    // It has the bus until 2 + 4 × 2 = 10, so the load at 2 gives its value at 10 + 6.
    expect(cyclesOf(granted)).toEqual([1, 1, 1, 16 - 2]);
  });

  test('gets the bus once the write in progress has ended', () => {
    const chip = boot('sw $2,0(s0); nop; lw $3,4(s0); sync', { regs: { $2: 7 }, waitStates: 8 }).run(2);
    expect(transferAsMaster(chip.core, PHYSICAL_DATA, 1)).toEqual([7]);
    // The write ends at 11, the handover at 13 and the master's read at 23.
    expect(chip.run(2).core.cpu.cycles).toBe(23 + (10 + 4) + 1);
  });
});

test("a debugger's write is not undone by a store that waits", () => {
  const chip = boot('sw $2,0(s0)', { regs: { $2: 0x11223344 } }).run();
  chip.core.pokeWord(DATA | 0, 0xaa, 0xff);
  expect(transferAsMaster(chip.core, PHYSICAL_DATA, 1)).toEqual([0xaa]);
  expect([chip.word(DATA), chip.drain().word(DATA)]).toEqual([0x112233aa, 0x112233aa]);
});
