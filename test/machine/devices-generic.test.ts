// The expected values come from the 16550's data sheet, and from docs/boards.md for the plain timer.
import { describe, expect, test } from 'vitest';
import { Rig } from './devices-support.js';

describe('the 16550', () => {
  const [DATA, IER, IIR, FCR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 2, 3, 4, 5, 6, 7];

  class Uart extends Rig {
    constructor() {
      super('16550');
    }

    set(...writes: [register: number, byte: number][]): this {
      for (const [register, byte] of writes) this.write(register, byte, 1);
      return this;
    }

    get(...registers: number[]): number[] {
      return registers.map((register) => this.read(register, 1));
    }
  }

  test('has only its documented bits, and a reset spares the divisor', () => {
    const uart = new Uart().set([IER, 0xfd], [MCR, 0xef], [SCR, 0xa5], [FCR, 1], [LCR, 0x83], [DATA, 12], [IER, 1]);
    expect(uart.get(DATA, IER, LCR, MCR, SCR)).toEqual([12, 1, 0x83, 0x0f, 0xa5]);
    expect(uart.set([LCR, 3]).get(IER)).toEqual([0x0d]);
    uart.device.reset();
    expect(uart.get(IER, IIR, LCR, MCR, LSR, MSR)).toEqual([0, 1, 0, 0, 0x60, 0xb0]);
    expect(uart.set([LCR, 0x80]).get(DATA, IER)).toEqual([12, 1]);
    expect(uart.sent).toEqual([]);
  });

  test('moves bytes, and reading the divisor takes none', () => {
    const uart = new Uart().set([DATA, 0xff], [DATA, 0]);
    expect(uart.sent).toEqual([0xff, 0]);
    uart.type('ab');
    uart.set([LCR, 0x80]).get(DATA);
    expect(uart.set([LCR, 3]).get(LSR, DATA, LSR, DATA, LSR)).toEqual([0x61, 0x61, 0x61, 0x62, 0x60]);
  });

  test('the transmit interrupt comes when enabled and after each byte, and goes when IIR shows it', () => {
    const uart = new Uart().set([IER, 2]);
    expect(uart.device.requesting).toBe(true);
    expect(uart.get(IIR, IIR)).toEqual([2, 1]);
    expect(uart.device.requesting).toBe(false);
    expect(uart.set([DATA, 0]).get(IIR, IIR)).toEqual([2, 1]);
  });

  test('ranks line status, data, transmit and modem status, and each has its own way to clear', () => {
    const uart = new Uart().set([MCR, 0x10], [DATA, 1], [DATA, 2], [IER, 0xf]);
    expect(uart.get(IIR, LSR, IIR, DATA, IIR, IIR, MSR, IIR)).toEqual([6, 0x63, 4, 2, 2, 0, 0x0b, 1]);
  });

  test.each([
    [0x41, 4],
    [0x81, 8],
    [0xc1, 14],
  ])('with FCR %i, fewer than %i bytes are a timeout', (fcr, level) => {
    const uart = new Uart().set([FCR, fcr], [IER, 1]);
    expect(uart.get(IIR)).toEqual([0xc1]);
    uart.type('a'.repeat(level));
    expect(uart.get(IIR, DATA, IIR)).toEqual([0xc4, 0x61, 0xcc]);
  });

  test.each([
    ['turning the FIFOs on', 0, 1, 0x60],
    ['turning them off', 1, 0, 0x60],
    ['bit 1', 1, 3, 0x60],
    ['not bit 1 without bit 0', 0, 2, 0x61],
    ['not bit 2', 1, 5, 0x61],
  ])('FCR empties the receiver: %s', (_name, before, fcr, lsr) => {
    const uart = new Uart().set([FCR, before]);
    uart.type('a');
    expect(uart.set([FCR, fcr]).get(LSR)).toEqual([lsr]);
  });

  test('loopback keeps 16 bytes, sends none, and takes none from outside', () => {
    const uart = new Uart().set([FCR, 1], [MCR, 0x10], [IER, 1]);
    const bytes = Array.from({ length: 17 }, (_, n) => n + 1);
    for (const byte of bytes) uart.set([DATA, byte]);
    expect(uart.get(LSR, ...Array(16).fill(DATA), LSR)).toEqual([0x63, ...bytes.slice(0, 16), 0x60]);
    expect([uart.sent, uart.device.wantsInput]).toEqual([[], false]);
  });

  test('loopback brings DTR, RTS, OUT1 and OUT2 back as DSR, CTS, RI and DCD, with their changes', () => {
    const uart = new Uart();
    uart.set([MCR, 0x10]).get(MSR);
    const seen = [0x11, 0x13, 0x17, 0x1f, 0x1b, 0x1b].flatMap((mcr) => uart.set([MCR, mcr]).get(MSR));
    expect(seen).toEqual([0x22, 0x31, 0x70, 0xf8, 0xb4, 0xb0]);
  });

  test.each([1, 2, 4, 8].flatMap((stride) => [true, false].map((bigEndian) => ({ stride, bigEndian }))))(
    'a register of stride $stride answers at any width and in any byte (big-endian: $bigEndian)',
    ({ stride, bigEndian }) => {
      const rig = new Rig('16550', { stride }, bigEndian);
      expect(rig.size).toBe(8 * stride);
      for (const width of ([1, 2, 4] as const).filter((each) => each <= stride)) {
        for (let at = 0; at < stride; at += width) {
          rig.write(at, 0x41 + at, width);
          expect([rig.sent.splice(0), rig.read(LSR * stride + at, width)]).toEqual([[0x41 + at], 0x60]);
        }
      }
    },
  );
});

test.each([
  ['16550', 'polls', (rig: Rig) => rig.read(5, 1)],
  ['16550', 'reads', (rig: Rig) => rig.read(0, 1)],
  ['16550', 'enables the interrupt', (rig: Rig) => rig.write(1, 1, 1)],
  ['tx3904-serial', 'polls', (rig: Rig) => rig.read(0x0c, 2)],
  ['tx3904-serial', 'reads', (rig: Rig) => rig.read(0x30, 1)],
  ['tx3904-serial', 'enables the interrupt', (rig: Rig) => rig.write(8, 1, 2)],
  ['pal', 'polls', (rig: Rig) => rig.read(0x14, 1)],
] as const)('input for a %s waits outside until firmware %s', (type, _name, listen) => {
  const rig = new Rig(type);
  expect(rig.device.wantsInput).toBe(false);
  listen(rig);
  expect(rig.device.wantsInput).toBe(true);
  rig.type('a');
  expect(rig.device.wantsInput).toBe(false);
});

describe('the plain timer', () => {
  const [PERIOD, CONTROL, STATUS, COUNT, TIME_LOW, TIME_HIGH] = [0, 4, 8, 0xc, 0x10, 0x14];

  test('expires each period, and holds its interrupt until a 1 is written', () => {
    const rig = new Rig('timer', { divider: 10 }).program([PERIOD, 5], [CONTROL, 3]);
    expect(rig.wait(49)).toBe(50);
    expect([rig.read(COUNT), rig.read(STATUS), rig.device.requesting]).toEqual([4, 0, false]);
    rig.wait(71);
    expect([rig.read(COUNT), rig.program([STATUS, 0]).read(STATUS), rig.device.requesting]).toEqual([2, 1, true]);
    expect([rig.program([STATUS, 1]).device.requesting, rig.wait()]).toEqual([false, 150]);
    expect([rig.program([PERIOD, 5]).read(COUNT), rig.wait()]).toEqual([0, 170]);
  });

  test('a one-shot stops itself, and without bit 1 only flags', () => {
    const rig = new Rig('timer').program([PERIOD, 5], [CONTROL, 5]);
    expect(rig.wait(13)).toBe(Number.POSITIVE_INFINITY);
    expect([rig.read(CONTROL), rig.read(STATUS), rig.read(COUNT), rig.device.requesting]).toEqual([4, 1, 0, false]);
  });

  test('a period of 0 is 2^32, and the time has 64 bits and outlives a reset', () => {
    const rig = new Rig('timer').program([CONTROL, 3]);
    expect(rig.wait()).toBe(2 ** 32);
    rig.wait(3 * 2 ** 32 + 0x80000007);
    rig.program([COUNT, 0], [TIME_LOW, 0]);
    expect(rig.read(COUNT)).toBe(0x80000007);
    rig.device.reset();
    expect([CONTROL, STATUS, COUNT, TIME_LOW, TIME_HIGH].map((at) => rig.read(at))).toEqual([0, 0, 0, 0x80000007, 3]);
  });
});

describe('a paced 16550', () => {
  const [DATA, IER, FCR, LCR, LSR] = [0, 4, 8, 12, 20];
  /** 9,600 baud from the usual crystal, with 8 data bits and a stop bit, on the rig's 49.152 MHz board. */
  const CHARACTER = 49_152_000 / 960;
  const uart = (): Rig =>
    new Rig('16550', { stride: 4, paced: true }).program([LCR, 0x80], [DATA, 12], [LCR, 3], [FCR, 0x41]);

  test('receives a byte in each character time, and times out after four', () => {
    const rig = uart().program([IER, 1]);
    rig.type('ab');
    expect([rig.wait(), rig.read(LSR) & 1]).toEqual([CHARACTER, 0]);
    expect([rig.wait(2 * CHARACTER), rig.read(LSR) & 1, rig.device.requesting]).toEqual([6 * CHARACTER, 1, false]);
    rig.wait(4 * CHARACTER);
    expect(rig.read(FCR)).toBe(0xcc);
  });

  test('empties its FIFO one character before its shift register', () => {
    const rig = uart().program([DATA, 1], [DATA, 2]);
    const statusAfter = (clocks: number): number => rig.wait(clocks) && rig.read(LSR);
    expect([CHARACTER - 1, 1, CHARACTER].map(statusAfter)).toEqual([0, 0x20, 0x60]);
  });
});
