import { describe, expect, test } from 'vitest';
import { transferAsMaster } from '../../src/chip/external-master.js';
import {
  bootAccurate,
  CACHES_ON,
  Chip,
  CODE,
  CONFIG,
  CP0,
  DALC,
  DATA,
  DEBUG_VECTOR,
  DEVICE,
  MIRROR,
  type Setup,
  taken,
  UNCACHED,
  VECTOR,
} from '../support/chip.js';

const { ICE, DCE, DCBR, Lock } = CONFIG;
const setConfig = (value: number) => `ori $1,$0,${value}; mtc0 $1,$3`;
const locking = (source: string) => `ori $1,$0,${DALC}; mtc0 $1,$7; ${source}; mtc0 $0,$7`;

/** Offsets from `DATA` of four words that share an index. */
const [A, B, C, D] = [0, 0x200, 0x400, 0x600];
const loads = (...offsets: number[]) => offsets.map((offset) => `lw $2,${offset}(s0)`).join(';');
const run = (source: string, setup?: Setup) => bootAccurate(source, setup).run().drain();

/** Which of these words a load would take from the cache: memory is changed behind its back to find out. */
function cached({ core }: Chip, offsets: number[] = [A, B, C, D]): number[] {
  return offsets.filter((offset) => {
    const index = core.memory.indexOf(DATA + offset);
    const old = core.memory.words[index];
    core.memory.write(index, 0x5a5a5a5a, -1);
    const seen = core.peekWord((DATA + offset) | 0);
    core.memory.write(index, old, -1);
    return seen !== 0x5a5a5a5a;
  });
}

/** The word at `DATA` as a cached load and an uncached one would get it. */
const copies = (chip: Chip) => [chip.word(DATA), chip.word(DATA + UNCACHED)];

describe('the data cache', () => {
  test.each([
    ['keeps two words for an index', loads(A, B), [A, B]],
    ['replaces the older', loads(A, B, C), [B, C]],
    ['counts a load hit as a use', loads(A, B, A, C), [A, C]],
    ['counts a store hit as a use', `${loads(A, B)}; sw $0,${A}(s0); ${loads(C)}`, [A, C]],
    ['allocates nothing for a store', `sw $0,${A}(s0)`, []],
    ['is not filled by an uncached load', `lw $2,${A}(s1)`, []],
    ['is not used by an uncached load', `${loads(A, B)}; lw $2,${A}(s1); ${loads(C)}`, [B, C]],
    ['is not filled while it is off', `${setConfig(ICE)}; ${loads(A)}; ${setConfig(CACHES_ON)}`, []],

    ['locks a word that is filled under DALc', `${locking(loads(A))}; ${loads(B, C, D)}`, [A, D]],
    ['locks a word that a load hits', `${loads(A, B)}; ${locking(loads(A))}; ${loads(C, D)}`, [A, D]],
    ['locks a word that a store hits', `${loads(A, B)}; ${locking(`sw $0,${B}(s0)`)}; ${loads(C, D)}`, [B, D]],
    ['locks nothing for a store that misses', `${loads(A)}; ${locking(`sw $0,${B}(s0)`)}; ${loads(C, D)}`, [C, D]],
    ['never moves a lock', `${locking(loads(A, B, B))}; ${loads(C, D)}`, [A, D]],

    ['HitInvalidate drops its word', `${loads(A, B)}; cache 0x11,${A}(s0)`, [B]],
    ['HitInvalidate does nothing on a miss', `${loads(A, B)}; cache 0x11,${C}(s0)`, [A, B]],
    ['HitInvalidate frees the way for the next fill', `${loads(A, B)}; cache 0x11,${B}(s0); ${loads(C)}`, [A, C]],
    ['HitInvalidate takes an uncached, unaligned address', `${loads(A)}; cache 0x11,${A + 3}(s1)`, []],
    ['HitInvalidate does not spare a locked word', `${locking(loads(A))}; cache 0x11,${A}(s0)`, []],
    ['IndexLRUBitClear has way 0 replaced, though way 1 is empty', `${loads(A)}; cache 5,${D}(s0); ${loads(B)}`, [B]],
    ['IndexLRUBitClear makes way 1 the locked one', `${locking(loads(A, B))}; cache 5,0(s0); ${loads(C, D)}`, [B, D]],
    ['IndexLockBitClear unlocks', `${locking(loads(A))}; cache 9,${D}(s0); ${loads(B, C)}`, [B, C]],
    ['IndexLockBitClear keeps to its index', `${locking(loads(A))}; cache 9,4(s0); ${loads(B, C)}`, [A, C]],
  ])('%s', (_, source, expected) => {
    expect(cached(run(source))).toEqual(expected);
  });

  test('ignores the other CACHE codes', () => {
    const others = Array.from({ length: 32 }, (_, op) => op).filter((op) => ![5, 9, 0x11].includes(op));
    const source = `${locking(loads(A, B))}; ${others.map((op) => `cache ${op},0(s0)`).join(';')}; ${loads(C, D)}`;
    expect(cached(run(source))).toEqual([A, D]);
  });

  const words = (count: number, first: number = 0) => Array.from({ length: count }, (_, n) => first + 4 * n);

  test('holds 1 KB', () => {
    expect(cached(run(loads(...words(257))), words(257))).toEqual(words(256, 4));
  });

  test.each([0, 1, 2, 3])('refills one word with DRSize %i, or with DCBR an aligned block', (size) => {
    const filled = (config: number) => cached(run(loads(0x88), { config: CACHES_ON | config }), words(96));
    expect(filled(size)).toEqual([0x88]);
    expect(filled(DCBR | size)).toEqual(words(4 << size, 0x80));
  });

  test('reads a burst in rising order', () => {
    const chip = run('lb $2,9($1)', { config: CACHES_ON | DCBR, regs: { $1: DEVICE - UNCACHED } });
    expect(chip.bus.cycles).toEqual(words(4, 0x10000000).map((paddr) => ({ paddr, lanes: 0xffffffff })));
  });

  test('locks every word of a burst', () => {
    const chip = run(`${locking(loads(A))}; ${loads(B, C)}`, { config: CACHES_ON | DCBR });
    expect(cached(chip, [...words(4, A), ...words(4, B)])).toEqual(words(4, A));
  });

  test('reloads a word that a burst finds cached, unless it is locked', () => {
    const burstAfter = (first: string) =>
      copies(run(`${first}; sw $3,0(s1); ${setConfig(CACHES_ON | DCBR)}; ${loads(4)}`, { regs: { $3: 7 } }));
    expect(burstAfter(loads(A))).toEqual([7, 7]);
    expect(burstAfter(locking(loads(A)))).toEqual([0, 7]);
  });

  test('writes bytes through', () => {
    const chip = run(`${loads(A)}; sb $3,1(s0)`, { regs: { $3: 0xaa }, memory: { [DATA]: 0x11223344 } });
    expect(copies(chip)).toEqual([0x11aa3344, 0x11aa3344]);
  });

  test('keeps stores to a locked word from memory, but for the one that locks it', () => {
    const chip = run(`${loads(A)}; ${locking('sw $3,0(s0); sw $4,0(s0)')}; ${loads(A)}`, { regs: { $3: 3, $4: 4 } });
    expect([copies(chip), chip.reg('$2'), chip.traps]).toEqual([[4, 3], 4, []]);
  });

  test('writes nothing back when a word is unlocked', () => {
    const chip = run(`${locking(loads(A))}; sw $3,0(s0); cache 9,0(s0); ${loads(A, B, C)}`, { regs: { $3: 3 } });
    expect([copies(chip), chip.traps]).toEqual([[0, 0], ['Stale']]);
  });

  test.each([
    ['syscall', VECTOR, 'mfc0 k0,$14; addiu k0,k0,4; jr k0; rfe'],
    ['sdbbp', DEBUG_VECTOR, 'mfc0 k0,$17; addiu k0,k0,4; mtc0 k0,$17; deret; nop'],
  ])('does not lock in the handler of %s, and does again after it', (trap, vector, back) => {
    const chip = bootAccurate(`${locking(`${trap}; ${loads(4)}`)}; ${loads(B, C, B + 4, C + 4)}`);
    const handler = chip.load(vector, `${loads(A)}; ${back}`);
    expect(cached(chip.run(9 + handler), [A, 4])).toEqual([4]);
  });

  test('is emptied and unlocked by a reset', () => {
    const chip = run(locking(loads(A)));
    expect(cached(chip.start(''))).toEqual([]);
    expect(cached(chip.start(loads(A, B, C), { regs: { s0: DATA } }).run())).toEqual([B, C]);
  });

  test('cannot be turned off once Config.Lock is set', () => {
    const chip = run(`${setConfig(CACHES_ON | Lock)}; ${setConfig(0)}; ${loads(A)}`);
    expect([chip.cp0('Config') & 0xfff, cached(chip)]).toEqual([CACHES_ON | Lock, [A]]);
  });
});

describe('a load gets a stale value', () => {
  const regs = { $3: 7, s3: DATA + MIRROR };

  test.each([
    ['through kseg1', 'sw $3,0(s1)'],
    ['through a mirror', 'sw $3,0(s3)'],
    ['with the cache off', `${setConfig(ICE)}; sw $3,0(s0); ${setConfig(CACHES_ON)}`],
  ])('after a store %s, even one that still waits', (_, store) => {
    for (const waitStates of [0, 20]) {
      const chip = bootAccurate(`${loads(A)}; ${store}; ${loads(A)}`, { regs, waitStates })
        .warm()
        .run();
      expect([chip.reg('$2'), chip.traps]).toEqual([0, ['Stale']]);
    }
  });

  test('only if the bytes that it reads have changed', () => {
    expect(run(`${loads(A)}; sb $3,0(s1); lb $2,1(s0); lhu $2,2(s0)`, { regs }).traps).toEqual([]);
  });

  test('until HitInvalidate', () => {
    const chip = run(`${loads(A)}; sw $3,0(s1); cache 0x11,0(s0); ${loads(A)}`, { regs });
    expect([chip.reg('$2'), chip.traps]).toEqual([7, []]);
  });
});

describe('snooping', () => {
  const written = (source: string, offset: number) => {
    const chip = run(source);
    transferAsMaster(chip.core, (DATA & 0x1fffffff) + offset, 1, [7]);
    return chip;
  };

  test('invalidates the word, and frees its way for the next fill', () => {
    const chip = written(loads(A, B), B);
    expect(cached(chip)).toEqual([A]);
    chip.load(chip.pc, loads(C));
    expect(cached(chip.run(1))).toEqual([A, C]);
  });

  test('spares a locked word, but not the other way', () => {
    expect(copies(written(locking(loads(A, B)), A))).toEqual([0, 7]);
    expect(cached(written(locking(loads(A, B)), B))).toEqual([A]);
  });

  test('works with the cache off', () => {
    const chip = written(`${loads(A, B)}; ${setConfig(ICE)}`, A);
    chip.core.cpu.writeCp0(CP0.Config, CACHES_ON);
    expect(cached(chip)).toEqual([B]);
  });

  test('ignores reads', () => {
    const chip = run(loads(A));
    transferAsMaster(chip.core, DATA & 0x1fffffff, 1);
    expect(cached(chip)).toEqual([A]);
  });
});

describe('the instruction cache', () => {
  /** In line 0x80, well clear of the program. */
  const ROUTINE = CODE + 0x800;
  const call = (vaddr: number) => `li t9,${vaddr}; jalr t9; nop`;
  /** `ori v0,$0,2`. */
  const PATCH = 0x34020002;

  /** Calls a routine that returns 1, patches it to return 2, does `between`, and calls it again. */
  function patched(between: string, { second = ROUTINE, store = ROUTINE, config = CACHES_ON } = {}) {
    const source = `${call(ROUTINE)}; sw t1,0(t0); ${between}; ${call(second)}; end: b end; nop`;
    const chip = bootAccurate(source, { config, regs: { t0: store, t1: PATCH, t2: ROUTINE } });
    chip.load(ROUTINE, 'ori v0,$0,1; jr ra; nop');
    for (const offset of [0x1000, 0x1010, 0x1070, 0x1080]) chip.load(ROUTINE + offset, 'jr ra; nop');
    return [chip.run(50).reg('v0'), ...chip.traps];
  }
  const whileOff = (source: string) => `${setConfig(DCE)}; ${source}; ${setConfig(CACHES_ON)}`;
  const STALE = [1, 'Stale'];

  test.each([
    ['runs old code after a store', '', STALE],
    ['keeps its contents while it is off', whileOff('nop'), STALE],
    ['is not used while it is off', setConfig(DCE), [2]],
    ['drops a line on IndexInvalidate', whileOff('cache 0,0(t2)'), [2]],
    ['picks that line by bits 11:4', whileOff('cache 0,0x300c(t2)'), [2]],
    ['keeps the line next to it', whileOff('cache 0,16(t2)'), STALE],
    ['ignores IndexInvalidate while it is on', 'cache 0,0(t2)', STALE],
    ["ignores the data cache's operations", whileOff('cache 0x11,0(t2); cache 0x10,0(t2)'), STALE],
    ['replaces a line with the code 4 KB on', call(ROUTINE + 0x1000), [2]],
    ['refills no more than a line by default', call(ROUTINE + 0x1010), STALE],
    ['is not filled by uncached code', call(ROUTINE + 0x1000 + UNCACHED), STALE],
  ])('%s', (_, between, expected) => {
    expect(patched(between)).toEqual(expected);
  });

  test('is not used by uncached code', () => {
    expect(patched('', { second: ROUTINE + UNCACHED })).toEqual([2]);
  });

  test('refills the aligned block that IRSize gives', () => {
    const config = CACHES_ON | (3 << 2);
    expect(patched(call(ROUTINE + 0x1070), { config })).toEqual([2]);
    expect(patched(call(ROUTINE + 0x1080), { config })).toEqual(STALE);
  });

  test.each([0, UNCACHED, MIRROR])('is stale for the very next instruction after a store (alias %i)', (alias) => {
    const source = 'sw $0,64(t0); lw $0,64(t0); sw t1,12(t0); ori v0,$0,1';
    const chip = run(source, { regs: { t0: CODE + alias, t1: PATCH } });
    expect([chip.reg('v0'), ...chip.traps]).toEqual(STALE);
  });

  test('takes code from a device, in one burst', () => {
    const chip = bootAccurate('a: b a; ori v0,$0,1', { at: DEVICE - UNCACHED }).run(6);
    expect([chip.reg('v0'), chip.bus.cycles.map(({ paddr }) => paddr & 0xff)]).toEqual([1, [0, 4, 8, 12]]);
  });

  test('is not snooped', () => {
    const chip = bootAccurate('nop; ori v0,$0,1').run(1);
    transferAsMaster(chip.core, (CODE & 0x1fffffff) + 4, 1, [PATCH]);
    expect([chip.run(1).reg('v0'), ...chip.traps]).toEqual(STALE);
  });
});

describe('a bus error anywhere in a burst', () => {
  /** RAM ends 16 bytes into a block of 32. */
  const LAST = 0x80002000;
  const boot = (source: string, setup: Setup) =>
    new Chip({ timing: 'accurate', regions: [{ name: 'ram', bases: [0], size: 0x2010, writable: true }] }).start(
      source,
      setup,
    );

  test('fails the load that missed', () => {
    const load = (size: number) => boot('lw $2,0($1)', { config: CACHES_ON | DCBR | size, regs: { $1: LAST } }).run();
    expect(load(0).traps).toEqual([]);
    expect(load(1).exception).toEqual(taken('DBE', CODE + 4));
  });

  test('fails the fetch that missed', () => {
    const fetch = (size: number) => boot('nop', { config: CACHES_ON | (size << 2), at: LAST }).run();
    expect(fetch(0).traps).toEqual([]);
    expect(fetch(1).exception).toEqual(taken('IBE', LAST));
  });
});

test.each([0, UNCACHED, MIRROR])("a debugger's write reaches memory and both caches (alias %i)", (alias) => {
  const chip = bootAccurate(`${loads(A)}; nop; ${loads(A)}`).run(1);
  chip.load(CODE + 4 + alias, 'ori $3,$0,1');
  chip.core.pokeWord((DATA + alias) | 0, 7, -1);
  expect([chip.run(2).reg('$3'), chip.reg('$2'), copies(chip), chip.traps]).toEqual([1, 7, [7, 7], []]);
});
