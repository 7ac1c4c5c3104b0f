// Expected values are from AMD's Am29LV160D data sheet: its command definitions, CFI tables and write operation status.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { merge } from '../../src/machine/devices/device.js';
import { Flash } from '../../src/machine/devices/flash/flash.js';
import { chipBytes, type FlashPart } from '../../src/machine/devices/flash/part.js';

const KB = 1024;
const [DQ7, DQ6, DQ3, DQ2] = [0x80, 0x40, 0x08, 0x04];
/** In clocks, which are microseconds here. */
const [PROGRAM, SELECTION, ERASE] = [7, 50, 700_000];

const AM29LV160DB: FlashPart = {
  width: 16,
  chips: 1,
  byteMode: false,
  sectors: [
    { count: 1, size: 16 * KB },
    { count: 2, size: 8 * KB },
    { count: 1, size: 32 * KB },
    { count: 31, size: 64 * KB },
  ],
  manufacturerId: 0x01,
  deviceId: [0x2249],
  programSeconds: 7e-6,
  eraseSeconds: 0.7,
};

/** A flash as a driver sees it: by the addresses on the chips' pins, and words as wide as their bus. */
class Rig {
  readonly flash: Flash;
  readonly words: Int32Array;
  readonly part: FlashPart;
  diverted = false;
  private now = 0;

  constructor(
    changes: Partial<FlashPart> = {},
    private readonly bigEndian = true,
    fill = -1,
  ) {
    this.part = { ...AM29LV160DB, ...changes };
    const words = new Int32Array((chipBytes(this.part) * this.part.chips) / 4).fill(fill);
    this.words = words;
    this.flash = new Flash({ bigEndian, clockHz: 1e6 }, this.part, {
      read: (offset) => words[offset / 4],
      write: (offset, value, lanes) => {
        words[offset / 4] = merge(words[offset / 4], value, lanes);
      },
      divertReads: (diverted) => {
        this.diverted = diverted;
      },
    });
  }

  get busBytes(): number {
    return (this.part.width * this.part.chips) / 8;
  }

  wait(clocks = 0): number {
    this.now += clocks;
    return this.flash.update(this.now) - this.now;
  }

  read(address: number, how: 'read' | 'peek' = 'read'): number {
    const { offset, shift, lanes } = this.access(address);
    return (this.flash[how](offset, lanes) & lanes) >>> shift;
  }

  /** The bits that differ between two reads. */
  toggling(address: number): number {
    return this.read(address) ^ this.read(address);
  }

  write(address: number, value: number): this {
    const { offset, shift, lanes } = this.access(address);
    this.flash.write(offset, value << shift, lanes);
    this.wait();
    return this;
  }

  /** The same byte for every chip. */
  forAll(byte: number): number {
    return Array.from({ length: this.part.chips }, (_, n) => byte * 2 ** (n * this.part.width)).reduce((a, b) => a + b);
  }

  command(code: number, address = this.part.byteMode ? 0xaaa : 0x555): this {
    const [first, second] = this.part.byteMode ? [0xaaa, 0x555] : [0x555, 0x2aa];
    return this.write(first, this.forAll(0xaa)).write(second, this.forAll(0x55)).write(address, this.forAll(code));
  }

  program(address: number, value: number): this {
    this.command(0xa0).write(address, value).wait(PROGRAM);
    return this;
  }

  erase(address: number): this {
    return this.command(0x80).command(0x30, address);
  }

  private access(address: number) {
    this.wait();
    const [at, size] = [address * this.busBytes, this.busBytes];
    const shift = 8 * (this.bigEndian ? 4 - size - (at % 4) : at % 4);
    return { offset: at - (at % 4), shift, lanes: (-1 >>> (32 - 8 * size)) << shift };
  }
}

const range = (first: number, count: number): number[] => Array.from({ length: count }, (_, n) => first + n);

describe('identity', () => {
  const GEOMETRY = [0x15, 2, 0, 0, 0, 4, 0, 0, 0x40, 0, 1, 0, 0x20, 0, 0, 0, 0x80, 0, 0x1e, 0, 0, 1];

  test('autoselect gives the codes in every sector, until a reset', () => {
    const rig = new Rig().command(0x90);
    expect([0, 1, 2, 0x8000, 0x8001, 0x8002].map((at) => rig.read(at))).toEqual([1, 0x2249, 0, 1, 0x2249, 0]);
    expect(rig.diverted).toBe(true);
    expect([rig.write(0x1234, 0xf0).read(1), rig.diverted]).toEqual([0xffff, false]);
  });

  test('a later part has a device code of three words', () => {
    const rig = new Rig({ deviceId: [0x227e, 0x221a, 0x2201] }).command(0x90);
    expect([1, 0xe, 0xf].map((at) => rig.read(at))).toEqual([0x227e, 0x221a, 0x2201]);
  });

  test('the CFI table has the command set and the geometry', () => {
    const rig = new Rig().write(0x55, 0x98);
    const read = (first: number, count: number): number[] => range(first, count).map((at) => rig.read(at));
    expect(read(0x10, 13)).toEqual([0x51, 0x52, 0x59, 2, 0, 0x40, 0, 0, 0, 0, 0, 0x27, 0x36]);
    // Powers of 2 that cover 7 us and 700 ms, and the factors for the longest times.
    expect(read(0x1f, 8)).toEqual([3, 0, 0x0a, 0, 5, 0, 4, 0]);
    expect(read(0x27, 22)).toEqual(GEOMETRY);
    expect([...read(0x40, 3), rig.read(0x46), rig.read(0x4f)]).toEqual([0x50, 0x52, 0x49, 2, 2]);
  });

  test('a top-boot part lists its sectors as the bottom-boot one does, and says which it is', () => {
    const rig = new Rig({ sectors: AM29LV160DB.sectors.toReversed() }).write(0x55, 0x98);
    expect([...range(0x27, 22), 0x4f].map((at) => rig.read(at))).toEqual([...GEOMETRY, 3]);
  });

  test('byte mode doubles the addresses', () => {
    const rig = new Rig({ width: 8, byteMode: true });
    expect(rig.write(0x55, 0x98).read(0x20)).toBe(0xff);
    expect([0x20, 0x22, 0x24, 0x50].map((at) => rig.write(0xaa, 0x98).read(at))).toEqual([0x51, 0x52, 0x59, 2]);
    expect([0, 2].map((at) => rig.write(0, 0xf0).command(0x90).read(at))).toEqual([1, 0x49]);
  });

  test('a query from autoselect mode returns there', () => {
    const rig = new Rig().command(0x90).write(0x55, 0x98);
    expect([rig.read(0x10), rig.write(0, 0xf0).read(1), rig.write(0, 0xf0).read(1)]).toEqual([0x51, 0x2249, 0xffff]);
  });
});

describe('programming', () => {
  test.each([0x1234, 0x12b4])('DQ7 is inverted and DQ6 toggles at every address until %d is stored', (data) => {
    const rig = new Rig().command(0xa0).write(0x100, data);
    expect(rig.wait(PROGRAM - 1)).toBe(1);
    expect([rig.read(0x100) & DQ7, rig.toggling(0x100), rig.toggling(0x9000)]).toEqual([~data & DQ7, DQ6, DQ6]);
    expect(rig.read(0x100, 'peek')).toBe(rig.read(0x100, 'peek'));
    expect([rig.wait(1), rig.read(0x100), rig.diverted]).toEqual([Number.POSITIVE_INFINITY, data, false]);
  });

  test('only clears bits', () => {
    expect(new Rig().program(5, 0x0ff0).program(5, 0x3c3c).read(5)).toBe(0x0c30);
  });

  test('a plain store, a broken sequence and a command to a busy chip change nothing', () => {
    const rig = new Rig().write(5, 0);
    rig.write(0x555, 0xaa).write(0x2ab, 0x55).write(0x555, 0xa0).write(5, 0);
    rig.write(0x555, 0xaa).write(0x2aa, 0x55).write(0, 0xf0).write(0x555, 0xa0).write(5, 0);
    rig.command(0xa0).write(6, 0).program(5, 0);
    expect([rig.read(5), rig.read(6)]).toEqual([0xffff, 0]);
  });

  test('commands ignore the high bits of the address and of the data, and 0xF0 can be data', () => {
    const rig = new Rig().write(0x5555, 0xaaaa).write(0x2aaa, 0x5555).write(0x5555, 0xa0a0).write(9, 0xf0);
    rig.wait(PROGRAM);
    expect(rig.read(9)).toBe(0xf0);
  });

  test('unlock bypass needs two writes for a word, until it is left', () => {
    const rig = new Rig().command(0x20);
    for (const at of [1, 2]) rig.write(0, 0xa0).write(at, at).wait(PROGRAM);
    rig.write(0, 0x90).write(0, 0).write(0, 0xa0).write(3, 3).wait(PROGRAM);
    expect([1, 2, 3].map((at) => rig.read(at))).toEqual([1, 2, 0xffff]);
  });
});

describe('erasing', () => {
  /** Word addresses in sectors 0 to 4. */
  const [SA0, SA1, SA2, SA3, SA4] = [0, 0x2000, 0x3000, 0x4000, 0x8000];
  const full = (): Rig => new Rig({}, true, 0);

  test('DQ3 shows when it begins, and DQ2 toggles only in its sector', () => {
    const rig = full().erase(SA1 + 5);
    expect([rig.read(SA1) & (DQ7 | DQ3), rig.toggling(SA1), rig.toggling(SA2)]).toEqual([0, DQ6 | DQ2, DQ6]);
    expect(rig.wait(SELECTION)).toBe(ERASE);
    rig.write(0, 0xf0).wait(ERASE - 1);
    expect([rig.read(SA1) & (DQ7 | DQ3), rig.toggling(SA1)]).toEqual([DQ3, DQ6 | DQ2]);
    rig.wait(1);
    expect([SA1 - 1, SA1, SA2 - 1, SA2].map((at) => rig.read(at))).toEqual([0, 0xffff, 0xffff, 0]);
  });

  test('each sector that comes within 50 us joins it, and any other command calls it off', () => {
    const rig = full().erase(SA0);
    rig.wait(SELECTION - 1);
    rig.write(SA3, 0x30).wait(SELECTION);
    rig.write(SA4, 0x30).wait(2 * ERASE);
    rig
      .erase(SA1)
      .write(0, 0xf0)
      .wait(2 * ERASE);
    expect([SA0, SA1, SA3, SA4].map((at) => rig.read(at))).toEqual([0xffff, 0, 0xffff, 0]);
  });

  test('while it is suspended, other sectors can be read and programmed', () => {
    const rig = new Rig().program(SA1, 0).erase(SA1);
    rig.wait(SELECTION + 1000);
    rig.write(0, 0xb0).wait(10 * ERASE);
    expect([rig.read(SA1) & DQ7, rig.toggling(SA1), rig.read(SA2)]).toEqual([DQ7, DQ2, 0xffff]);
    expect(rig.program(SA2, 0x30).read(SA2)).toBe(0x30);
    expect(rig.write(0, 0x30).wait()).toBe(ERASE - 1000);
    rig.wait(ERASE);
    expect([rig.read(SA1), rig.diverted]).toEqual([0xffff, false]);
  });

  test('a chip erase cannot be suspended, and a reset of the board leaves it half done', () => {
    const rig = full().command(0x80).command(0x10).write(0, 0xb0);
    rig.wait(2 * ERASE);
    expect([rig.read(SA4) & (DQ7 | DQ3), rig.toggling(SA0)]).toEqual([DQ3, DQ6 | DQ2]);
    rig.flash.reset();
    expect([SA0, SA1, SA2].map((at) => rig.read(at))).toEqual([0xffff, 0xffff, 0]);
    rig
      .command(0x80)
      .command(0x10)
      .wait(35 * ERASE);
    expect([rig.words.every((word) => word === -1), rig.diverted]).toEqual([true, false]);
  });

  test('it ends on time when the epoch moves', () => {
    const rig = full().erase(SA0);
    rig.wait(1000);
    rig.flash.moveEpoch(1000);
    expect(rig.flash.update(0)).toBe(SELECTION + ERASE - 1000);
  });
});

describe.each([true, false])('wiring, big-endian: %s', (bigEndian) => {
  const WIRINGS: Partial<FlashPart>[] = [
    { width: 8 },
    { width: 8, byteMode: true },
    { width: 8, chips: 2 },
    { width: 8, chips: 4, byteMode: true },
    { width: 16 },
    { width: 16, chips: 2 },
    { width: 32 },
  ];

  test.each(WIRINGS)('%j keeps what is programmed, and erases by sector', (wiring) => {
    const sectors = [{ count: 4, size: 4096 }];
    const step = fc.tuple(fc.boolean(), fc.nat(3), fc.nat(7), fc.nat());
    const property = fc.property(fc.array(step, { maxLength: 20 }), (steps) => {
      const rig = new Rig({ ...wiring, sectors }, bigEndian);
      const [perSector, ones] = [4096 / (rig.part.width / 8), 2 ** (8 * rig.busBytes) - 1];
      // Both ends of each sector.
      const addressOf = (sector: number, n: number): number => sector * perSector + (n < 4 ? n : perSector - 8 + n);
      const model = range(0, 4).map(() => range(0, 8).fill(ones));
      for (const [erases, sector, n, data] of steps) {
        if (erases) rig.erase(addressOf(sector, n)).wait(SELECTION + ERASE);
        else rig.program(addressOf(sector, n), data & ones);
        if (erases) model[sector].fill(ones);
        else model[sector][n] = (model[sector][n] & data) >>> 0;
      }
      expect(model.map((words, sector) => words.map((_, n) => rig.read(addressOf(sector, n))))).toEqual(model);
    });
    fc.assert(property, { seed: 29, numRuns: 25 });
  });

  test('chips side by side take their own commands', () => {
    const rig = new Rig({ chips: 2 }, bigEndian, 0);
    expect(rig.write(0x55, 0x00980098).read(0x10)).toBe(0x00510051);
    expect(rig.write(0, 0xf0).read(0x10)).toBe(0x00510000);
    rig.write(0, 0x00f00000).command(0x80).write(0x555, 0xaa).write(0x2aa, 0x55).write(0, 0x30);
    rig.wait(SELECTION + ERASE);
    expect(rig.read(0)).toBe(0x0000ffff);
  });

  test('a word access to a narrow bus is several cycles, in address order', () => {
    const { flash } = new Rig({ width: 8 }, bigEndian).write(0x55, 0x98);
    expect(flash.read(0x10, -1)).toBe(bigEndian ? 0x51525902 : 0x02595251);
  });
});
