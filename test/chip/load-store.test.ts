import { describe, expect, test } from 'vitest';
import {
  CODE,
  DATA,
  DEVICE,
  describeChip,
  RESET_VECTOR,
  STATUS,
  taken,
  USER_CODE,
  USER_DATA,
} from '../support/chip.js';

const WORD = 0x8192a3b4;
const RT = 0x11223344;

/** By address bits 1:0, big-endian; little-endian reads the row backwards. Loads give rt, and stores the word. */
const RESULTS: Record<string, number[]> = {
  lb: [0xffffff81, 0xffffff92, 0xffffffa3, 0xffffffb4],
  lbu: [0x81, 0x92, 0xa3, 0xb4],
  lh: [0xffff8192, 0xffffa3b4],
  lhu: [0x8192, 0xa3b4],
  lw: [WORD],
  lwl: [0x8192a3b4, 0x92a3b444, 0xa3b43344, 0xb4223344],
  lwr: [0x11223381, 0x11228192, 0x118192a3, 0x8192a3b4],
  sb: [0x4492a3b4, 0x8144a3b4, 0x819244b4, 0x8192a344],
  sh: [0x3344a3b4, 0x81923344],
  sw: [RT],
  swl: [0x11223344, 0x81112233, 0x81921122, 0x8192a311],
  swr: [0x4492a3b4, 0x3344a3b4, 0x223344b4, 0x11223344],
};
const { KUc, RE } = STATUS;
const addressError = (name: string) => (name.startsWith('l') ? 'AdEL' : 'AdES');

describeChip('loads and stores', (boot) => {
  describe.each([
    ['big-endian', true, 0, true],
    ['little-endian', false, 0, false],
    ['big-endian, RE in kernel mode', true, RE, true],
    ['little-endian, RE in kernel mode', false, RE, false],
    ['big-endian, user mode', true, KUc, true],
    ['big-endian, RE in user mode', true, RE | KUc, false],
    ['little-endian, RE in user mode', false, RE | KUc, true],
  ])('%s', (_, bigEndian, status, effectivelyBig) => {
    test.each([
      ['memory', USER_DATA],
      ['a device', 0x7f000000],
    ])('every width and offset, on %s', (_, address) => {
      const chip = boot('', {}, { bigEndian });
      chip.bus.everywhere = true;
      const actual = Object.entries(RESULTS).map(([name, { length }]) => {
        const row = Array.from({ length }, (_, n) => {
          const setup = { status, regs: { $1: address + 8, $2: RT }, memory: { [address]: WORD } };
          chip
            .start(`${name} $2,${(n * 4) / length - 8}($1)`, setup)
            .run()
            .drain();
          return name.startsWith('l') ? chip.reg('$2') : chip.word(address);
        });
        return [name, effectivelyBig ? row : row.reverse()];
      });
      expect(Object.fromEntries(actual)).toEqual(RESULTS);
    });
  });

  test('a clear sign bit extends with zeros, and the next instruction sees the value', () => {
    const setup = { regs: { $1: DATA }, memory: { [DATA]: 0x7f01ffff } };
    const chip = boot('lb $2,0($1); lh $3,0($1); addu $4,$3,$2', setup).run();
    expect(chip.reg('$4')).toBe(0x7f01 + 0x7f);
  });

  test.each([
    ['sb $2,1($1)', { lanes: 0x00ff0000, written: 0x00440000 }],
    ['sh $2,2($1)', { lanes: 0x0000ffff, written: 0x00003344 }],
    ['swl $2,1($1)', { lanes: 0x00ffffff, written: 0x00112233 }],
    ['swr $2,1($1)', { lanes: 0xffff0000, written: 0x33440000 }],
    ['lbu $2,3($1)', { lanes: 0x000000ff }],
    ['lw $0,0($1)', { lanes: 0xffffffff }],
  ])('%s is one bus cycle with byte enables', (source, cycle) => {
    const chip = boot(source, { regs: { $1: DEVICE, $2: RT } })
      .run()
      .drain();
    expect(chip.bus.cycles).toEqual([{ paddr: 0x10000000, ...cycle }]);
  });

  test.each(Object.keys(RESULTS))('%s checks its alignment, and a failed access has no effect', (name) => {
    const chip = boot('');
    for (const address of [DATA, DEVICE].flatMap((base) => [base + 1, base + 2, base + 3])) {
      chip
        .start(`${name} $2,0($1)`, { regs: { $1: address, $2: RT }, memory: { [DATA]: WORD } })
        .run()
        .drain();
      if (address % (4 / RESULTS[name].length) === 0) expect(chip.traps).toEqual([]);
      else {
        expect(chip.exception).toEqual(taken(addressError(name), CODE, { badVAddr: address }));
        expect([chip.reg('$2'), chip.word(DATA), chip.bus.cycles]).toEqual([RT, WORD, []]);
      }
    }
  });

  test('a load into r0 still faults', () => {
    expect(boot('lw $0,1($0)').run().exception).toEqual(taken('AdEL', CODE, { badVAddr: 1 }));
  });

  test('a store to ROM is dropped', () => {
    const setup = { regs: { $1: RESET_VECTOR }, memory: { [RESET_VECTOR]: WORD } };
    const chip = boot('sw $0,0($1); sb $0,0($1); lw $2,0($1)', setup).run();
    expect([chip.reg('$2'), chip.traps]).toEqual([WORD, []]);
  });
});

describeChip('segments', (boot) => {
  test.each(
    [
      [0x00000000, 0x40000000],
      [0x7efffffc, 0xbefffffc],
      [0x7f000000, 0xbf000000],
      [0x7ffffffc, 0xbffffffc],
      [0x80010000, 0x00010000],
      [0x9ffffffc, 0x1ffffffc],
      [0xa0010000, 0x00010000],
      [0xbffffffc, 0x1ffffffc],
      [0xc0000000, 0xc0000000],
      [0xfefffffc, 0xfefffffc],
      [0xff010000, 0xff010000],
      [0xff1ffffc, 0xff1ffffc],
      [0xff400000, 0xff400000],
      [0xfffffffc, 0xfffffffc],
    ].map(([vaddr, paddr]) => ({ name: vaddr.toString(16), vaddr, paddr })),
  )('the physical address of $name', ({ vaddr, paddr }) => {
    for (const status of vaddr < 0x80000000 ? [0, KUc] : [0]) {
      const chip = boot('lw $2,0($1); sw $2,0($1)', { status, regs: { $1: vaddr } });
      chip.bus.everywhere = true;
      expect(
        chip
          .run()
          .drain()
          .bus.cycles.map((cycle) => cycle.paddr),
      ).toEqual([paddr, paddr]);
    }
  });

  test('kseg0 and kseg1 are the same memory', () => {
    const chip = boot('sw $3,0($1); lw $4,0($2)', { regs: { $1: DATA, $2: DATA + 0x20000000, $3: RT } }).run();
    expect(chip.reg('$4')).toBe(RT);
  });

  test('the on-chip windows read 0 and ignore writes where they have no register', () => {
    for (const $1 of [0xff000000, 0xff000014, 0xff00002c, 0xff00003c, 0xff00fffc, 0xff200000, 0xff3ffffc]) {
      const chip = boot('sw $2,0($1); lw $2,0($1)', { regs: { $1, $2: -1 } })
        .run()
        .drain();
      expect([chip.reg('$2'), chip.traps, chip.bus.cycles]).toEqual([0, [], []]);
    }
  });

  test.each(Object.keys(RESULTS))('%s in user mode cannot reach a kernel segment', (name) => {
    const chip = boot('');
    for (const $1 of [0x80000000, DATA, DEVICE, 0xc0000000, 0xff000010]) {
      chip.start(`${name} $2,0($1)`, { status: KUc, regs: { $1 } }).run();
      expect(chip.exception).toEqual(taken(addressError(name), USER_CODE, { badVAddr: $1 }));
    }
  });

  test('user mode cannot fetch from a kernel segment', () => {
    const chip = boot('jr $1; nop', { status: KUc, regs: { $1: CODE } }).run(3);
    expect(chip.exception).toEqual(taken('AdEL', CODE, { badVAddr: CODE }));
  });
});
