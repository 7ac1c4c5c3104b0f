// The expected values are those of the JMR-TX3904 in GDB's simulator, except where docs/boards.md says otherwise.
import { describe, expect, test } from 'vitest';
import type { Tx3904InterruptController } from '../../src/machine/devices/tx3904-irc.js';
import { Rig } from './devices-support.js';

describe('the interrupt controller', () => {
  const [ISR, IMR, ILR0, ILR2, ILR3] = [0x00, 0x04, 0x10, 0x18, 0x1c];

  /** Cause, with these sources asserted. */
  function cause(rig: Rig, ...sources: number[]): number {
    const irc = rig.device as unknown as Tx3904InterruptController;
    irc.state.sources = sources.reduce((bits, source) => bits | (1 << source), 0);
    return irc.lines << 10;
  }

  test('resets with nothing requested and everything masked', () => {
    const rig = new Rig('tx3904-irc').program([IMR, 3], [ILR3, 0x700]);
    rig.device.reset();
    expect([ISR, IMR, ILR0, ILR3].map((offset) => rig.read(offset))).toEqual([0xffff, 0, 0, 0]);
    expect(cause(rig, 0, 13, 15)).toBe(0);
  });

  test('puts the number of the source in Cause, and a 0 in ISR, until the device withdraws', () => {
    const rig = new Rig('tx3904-irc').program([ILR3, 0x700], [ILR2, 0x01000000], [ILR0, 1]);
    expect([cause(rig, 13), rig.read(ISR)]).toEqual([0x7400, 0xdfff]);
    expect([cause(rig, 11), cause(rig, 0)]).toEqual([0x6c00, 0x4000]);
    expect([cause(rig), rig.read(ISR)]).toEqual([0, 0xffff]);
  });

  test('passes only levels above IMR, the highest first, then the lowest source', () => {
    const rig = new Rig('tx3904-irc').program([ILR3, 0x05050300]);
    expect(cause(rig, 13, 14, 15)).toBe(0x7800);
    expect(cause(rig.program([IMR, 2]), 13)).toBe(0x7400);
    expect(cause(rig.program([IMR, 3]), 13)).toBe(0);
  });

  test('a byte changes one level of three bits', () => {
    const rig = new Rig('tx3904-irc').program([ILR3, 0x01020304]);
    rig.write(ILR3 + 2, 0xff, 1);
    expect(rig.read(ILR3)).toBe(0x01020704);
  });
});

describe('a timer', () => {
  const [TCR, TISR, CPRA, CPRB, ITMR, CCDR, PMGR, WTMR, TRR] = [0, 4, 8, 0xc, 0x10, 0x20, 0x30, 0x40, 0xf0];
  const timer = (...writes: [number, number][]): Rig => new Rig('tx3904-timer').program(...writes);

  /** TRR, TISR and the request, after some more clocks. */
  function after(rig: Rig, clocks: number): [number, number, boolean] {
    rig.wait(clocks);
    return [rig.read(TRR), rig.read(TISR), rig.device.requesting];
  }

  test('has only its documented bits, and resets to 0 but for the compare values', () => {
    const all = [TCR, TISR, CPRA, CPRB, ITMR, CCDR, PMGR, WTMR, TRR];
    const rig = timer(...all.map((offset): [number, number] => [offset, -1]));
    expect(all.map((offset) => rig.read(offset))).toEqual([0xe7, 0, 0xffffff, 0xffffff, 0x8001, 7, 0xc001, 0x8080, 0]);
    rig.program([CPRA, 1], [CPRB, 2]).device.reset();
    expect(all.map((offset) => rig.read(offset))).toEqual([0, 0, 0xffffff, 0xffffff, 0, 0, 0, 0, 0]);
  });

  test("RTEMS's set-up ticks every 80,000 clocks, and any write to TISR acknowledges", () => {
    const rig = timer([CCDR, 3], [CPRA, 5000], [TISR, 0], [ITMR, 0x8001], [TCR, 0xc0]);
    expect([rig.wait(), rig.wait(999)]).toEqual([80_000, 80_000]);
    expect(after(rig, 79_000)).toEqual([4999, 0, false]);
    expect(after(rig, 1)).toEqual([0, 1, true]);
    expect(after(rig, 32)).toEqual([2, 1, true]);
    expect(after(rig.program([TISR, 1]), 0)).toEqual([2, 0, false]);
    expect(rig.wait()).toBe(160_000);
  });

  test.each([
    ['the internal clock', 0x80, 5, 2560],
    ['the divider at 0', 0xc0, 0, 1280],
    ['the divider at 7', 0xc0, 7, 10],
    ['the external clock', 0x84, 0, 25],
    ['nothing without TCE', 0x40, 0, 0],
    ['nothing in mode 3', 0x83, 0, 0],
  ])('counts %s', (_name, tcr, ccdr, count) => {
    expect(after(timer([CCDR, ccdr], [TCR, tcr]), 2560)).toEqual([count, 0, false]);
  });

  test('holds at CPRA without TZCE, and only flags without TIIE', () => {
    const rig = timer([CPRA, 10], [TCR, 0x80]);
    expect(rig.wait()).toBe(Number.POSITIVE_INFINITY);
    expect(after(rig, 25)).toEqual([10, 1, false]);
  });

  test('a count that is past CPRA goes round its 24 bits', () => {
    const rig = timer([ITMR, 0x8001], [TCR, 0x80]);
    rig.wait(100);
    expect(after(rig.program([CPRA, 10]), 1)).toEqual([101, 0, false]);
    expect(after(rig, 2 ** 24 - 101 + 9)).toEqual([9, 0, false]);
    expect(after(rig, 1)).toEqual([0, 1, true]);
  });

  test('CRE clears the count only while TCE is 0', () => {
    const rig = timer([TCR, 0x80]);
    rig.wait(7);
    expect([0xa0, 0x00, 0x20].map((tcr) => rig.program([TCR, tcr]).read(TRR))).toEqual([7, 7, 0]);
  });

  test('a change of rate does not make the count jump', () => {
    const rig = timer([CCDR, 7], [TCR, 0xc0]);
    rig.wait(256 + 200);
    expect(after(rig.program([TCR, 0x80]), 3)).toEqual([4, 0, false]);
  });

  test.each([
    [0x4000, true],
    [0x8000, false],
  ])('pulses at CPRA and at CPRB, each with its own enable (PMGR %i)', (pmgr, atA) => {
    const rig = timer([CPRA, 10], [CPRB, 30], [PMGR, pmgr], [TCR, 0x81]);
    expect(after(rig, 10)).toEqual([10, 2, atA]);
    expect(after(rig.program([TISR, 0]), 20)).toEqual([0, 4, !atA]);
    expect(after(rig, 3e12 + 5)).toEqual([5, 6, true]);
  });

  test('the watchdog restarts at CPRA or on TWC, and stops only with WDIS and without TCE', () => {
    const rig = timer([CPRA, 100], [WTMR, 0x8000], [TCR, 0x82]);
    rig.wait(99);
    expect(after(rig.program([WTMR, 0x8001]), 99)).toEqual([99, 0, false]);
    expect(after(rig, 3)).toEqual([2, 8, true]);
    expect(after(rig.program([TISR, 0], [TCR, 0x02]), 1)).toEqual([3, 0, false]);
    expect(after(rig.program([WTMR, 0x8080], [TCR, 0x82]), 1)).toEqual([4, 0, false]);
    expect(after(rig.program([TCR, 0x02]), 500)).toEqual([4, 0, false]);
  });
});

describe('a serial port', () => {
  const [SLCR, SLSR, SDICR, SDISR, SFCR, SBGR, TFIFO, RFIFO] = [0, 4, 8, 0xc, 0x10, 0x14, 0x20, 0x30];

  test('has its registers in the upper halves of their words', () => {
    const all = [SLCR, SLSR, SDICR, SDISR, SFCR, SBGR];
    const rig = new Rig('tx3904-serial').program(...all.map((offset): [number, number] => [offset, -1]));
    expect(all.map((offset) => rig.read(offset, 2))).toEqual([0xe17f, 0, 0xf, 2, 0x1f, 0x3ff]);
    rig.write(SBGR, 0x105, 2);
    expect(rig.read(SBGR)).toBe(0x01050000);
    rig.device.reset();
    expect(all.map((offset) => rig.read(offset, 2))).toEqual([0x4000, 0, 0, 2, 0, 0x3ff]);
  });

  test('moves bytes, and a cleared flag comes back while its condition holds', () => {
    const rig = new Rig('tx3904-serial');
    rig.write(TFIFO, 0xa5, 1);
    expect(rig.sent).toEqual([0xa5]);
    rig.type('ab');
    expect(rig.program([SDISR, 0]).read(SDISR, 2)).toBe(3);
    expect([1, 2, 3].map(() => rig.read(RFIFO, 1))).toEqual([0x61, 0x62, 0]);
    expect(rig.read(SDISR, 2)).toBe(2);
  });

  test('requests while SDISR and SDICR share a bit', () => {
    const rig = new Rig('tx3904-serial');
    const requestsWith = (sdicr: number): boolean => rig.program([SDICR, sdicr << 16]).device.requesting;
    expect([0, 1, 2, 4].map(requestsWith)).toEqual([false, false, true, false]);
    rig.type('a');
    expect([0, 1].map(requestsWith)).toEqual([false, true]);
    rig.read(RFIFO, 1);
    expect(rig.device.requesting).toBe(false);
  });

  test('SFCR empties the receive FIFO only with bits 0 and 1 together', () => {
    const rig = new Rig('tx3904-serial');
    rig.type('a');
    expect([2, 5, 3].map((sfcr) => rig.program([SFCR, sfcr << 16]).read(SDISR, 2))).toEqual([3, 3, 2]);
  });
});

describe.each([true, false])('the PAL device (big-endian: %s)', (bigEndian) => {
  test('moves bytes and exits', () => {
    const rig = new Rig('pal', {}, bigEndian);
    expect([rig.read(0x14, 1), rig.read(0x1a, 1), rig.read(0x0a, 1)]).toEqual([0, 1, 1]);
    rig.type('xy');
    expect([0x14, 0x10, 0x10, 0x14].map((offset) => rig.read(offset, 1))).toEqual([1, 0x78, 0x79, 0]);
    rig.write(0x18, 0xc3, 1);
    rig.write(0x00, 42, 1);
    expect([rig.sent, rig.exits]).toEqual([[0xc3], [42]]);
  });

  test('counts down once, and again and again', () => {
    const rig = new Rig('pal', {}, bigEndian).program([0x20, 100], [0x28, 100]);
    rig.wait(30);
    expect([rig.read(0x24), rig.read(0x2c)]).toEqual([70, 70]);
    rig.wait(100);
    expect([rig.read(0x24), rig.read(0x2c)]).toEqual([0, 70]);
  });
});
