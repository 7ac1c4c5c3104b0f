import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findBoard } from '../../src/machine/board/built-in.js';
import { Peripherals } from '../../src/machine/board/peripherals.js';

const IRC = 0xffffc000;
const TIMERS = [0xfffff000, 0xfffff100];
const SIO0 = 0xfffff300;

/** Every source enabled, two timers that interrupt at different rates, and a port with a baud rate. */
const SETUP: [paddr: number, value: number][] = [
  [IRC + 0x18, 0x03030303],
  [IRC + 0x1c, 0x01020504],
  ...TIMERS.flatMap((timer, n): [number, number][] => [
    [timer + 0x08, 300 + 170 * n],
    [timer + 0x10, 0x8001],
    [timer, 0x80],
  ]),
  [SIO0 + 0x14, 0x00010000],
];

const REGISTERS = [
  IRC,
  IRC + 4,
  ...TIMERS.flatMap((timer) => [timer + 4, timer + 0xf0]),
  ...[0x08, 0x0c, 0x20, 0x30].map((offset) => SIO0 + offset),
];

const STEP = fc.record({
  clocks: fc.nat(400),
  action: fc.constantFrom('read', 'write', 'interrupt', 'type'),
  paddr: fc.constantFrom(...REGISTERS),
  value: fc.constantFrom(0, 3, 0x30000),
});

test.each(['jmr3904', 'jmr3904-hardware'])('on %s, devices that are left alone miss nothing', async (name) => {
  const board = await findBoard(name);
  const property = fc.property(fc.array(STEP, { minLength: 100, maxLength: 200 }), (steps) => {
    function observe(updatesAll: boolean): unknown[] {
      let now = 0;
      let pins: number[] = [];
      const bus = new Peripherals(board, true, [], {
        now: () => now,
        drivePins: (lines, shown) => {
          pins = [lines, shown];
        },
        eventAdvanced: () => {},
        print: () => {},
        exit: () => {},
        terminalOf: () => null,
        deliver: () => {},
      });
      for (const [paddr, value] of SETUP) bus.write(paddr, value, -1);
      const seen = steps.map(({ clocks, action, paddr, value }) => {
        now += clocks;
        if (updatesAll) bus.update();
        else if (now >= bus.nextEvent) bus.passEvents(now);
        const result = action === 'read' ? bus.read(paddr, -1) : undefined;
        if (action === 'write') bus.write(paddr, value, -1);
        if (action === 'interrupt') bus.takeInterrupt(0x3f);
        if (action === 'type') bus.receive('sio0', Uint8Array.of(1, 2));
        if (updatesAll || action === 'type') bus.update();
        return [result, pins, bus.nextEvent];
      });
      bus.update();
      return [seen, bus.all.map(({ device }) => device.state)];
    }
    expect(observe(false)).toEqual(observe(true));
  });
  fc.assert(property, { seed: 3901, numRuns: 25 });
});
