// What snapshots and reverse execution need of every device.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { atOnce } from '../../src/common/steps.js';
import { findBoard } from '../../src/machine/board/built-in.js';
import { Terminal } from '../../src/machine/console.js';
import { DEVICE_KINDS, type DeviceType } from '../../src/machine/devices/catalogue.js';
import { loadProgram } from '../../src/machine/loader.js';
import { Machine, type MachineOptions } from '../../src/machine/machine.js';
import { readImage } from '../../src/program/parse-image.js';
import { buildFirmware } from '../support/firmware.js';
import { TASKS, TASKS_BOARD } from '../support/paths.js';
import { Rig } from './devices-support.js';

const OFFSETS: Readonly<Record<DeviceType, readonly number[]>> = {
  stub: [0],
  '16550': [0, 0, 4, 8, 12, 16, 20, 24, 28],
  timer: [0, 4, 8, 12, 16],
  'tx3904-irc': [0, 4, 16, 28],
  'tx3904-timer': [0, 0, 4, 8, 12, 16, 32, 48, 64, 240],
  'tx3904-serial': [0, 8, 12, 16, 20, 32, 48],
  pal: [0, 16, 20, 24, 32, 36, 40, 44],
};

interface Step {
  readonly clocks: number;
  readonly action: 'read' | 'write' | 'receive' | 'reset';
  readonly offset: number;
  readonly value: number;
}

function stepsFor(type: DeviceType): fc.Arbitrary<Step[]> {
  const step = fc.record({
    clocks: fc.nat(300),
    action: fc.constantFrom<Step['action']>(...Array(12).fill('write'), ...Array(5).fill('read'), 'receive', 'reset'),
    offset: fc.constantFrom(...OFFSETS[type]),
    // Small periods, and control words that start things.
    value: fc.oneof(fc.nat(40), fc.constantFrom(0x80, 0x81, 0x82, 0xc0, 0xc1, 0x8001, 0xc000, 0x30000), fc.integer()),
  });
  return fc.array(step, { minLength: 20, maxLength: 60 });
}

/** Everything that can be seen of one step. */
function perform(rig: Rig, { action, offset, value }: Step): unknown[] {
  rig.wait();
  const peeked = rig.read(offset, 4, 'peek');
  if (action === 'read') expect(rig.read(offset)).toBe(peeked);
  else if (action === 'write') rig.write(offset, value);
  else if (action === 'reset') rig.device.reset();
  else if ('receive' in rig.device) rig.type(String(value));
  const { device } = rig;
  return [peeked, rig.wait(), device.requesting, device.wantsInput, device.interest, rig.sent.splice(0)];
}

describe.each([...Object.keys(DEVICE_KINDS).map((type) => [type, false]), ['16550', true], ['tx3904-serial', true]] as [
  DeviceType,
  boolean,
][])('%s, paced: %s', (type, paced) => {
  const create = (): Rig => new Rig(type, { stride: 4, divider: 3, paced, clock: 49_152_000 * 16 });

  test('a move of the epoch changes nothing that firmware sees', () => {
    const property = fc.property(stepsFor(type), (steps) => {
      const [fixed, moved] = [create(), create()];
      for (const step of steps) {
        fixed.now += step.clocks;
        moved.wait(step.clocks);
        moved.device.moveEpoch?.(moved.now);
        moved.now = 0;
        const [peeked, next, ...rest] = perform(moved, step);
        expect([peeked, Number(next) + fixed.now, ...rest]).toEqual(perform(fixed, step));
      }
    });
    fc.assert(property, { seed: 3901, numRuns: 25 });
  });

  test('a copy of its state makes a new device behave the same', () => {
    const property = fc.property(stepsFor(type), (steps) => {
      const original = create();
      for (const step of steps) {
        const copy = create();
        copy.device.state = structuredClone(original.device.state);
        original.now += step.clocks;
        copy.now = original.now;
        expect([perform(copy, step), copy.device.state]).toStrictEqual([
          perform(original, step),
          original.device.state,
        ]);
      }
    });
    fc.assert(property, { seed: 3901, numRuns: 25 });
  });

  test('updates and peeks leave no trace, and the request changes no sooner than it said', () => {
    const property = fc.property(stepsFor(type), fc.integer({ min: 5, max: 80 }), (steps, every) => {
      const [calm, watched] = [create(), create()];
      for (const step of steps) {
        const due = calm.wait();
        const { requesting } = calm.device;
        calm.now += step.clocks;
        while (watched.now < calm.now) {
          const next = watched.wait(Math.min(every, calm.now - watched.now));
          if (next !== watched.wait()) expect.fail('A second update gave another time');
          for (const offset of OFFSETS[type]) watched.read(offset, 4, 'peek');
          if (watched.now < due && watched.device.requesting !== requesting) expect.fail(`A change before ${due}`);
        }
        expect([perform(watched, step), watched.device.state]).toEqual([perform(calm, step), calm.device.state]);
      }
    });
    fc.assert(property, { seed: 3901, numRuns: 25 });
  });
});

describe.each([{ translateAfter: 0 }, { timing: 'accurate' }] as Partial<MachineOptions>[])('%o', (options) => {
  test.each([
    ['the tasks example', TASKS_BOARD, () => TASKS, 'waiting'],
    ['a fast timer', 'jmr3904', () => buildFirmware({ fixture: 'ticking.c' }).path, 'exited'],
  ])('%s ends in one state, however its run is sliced and watched', async (_name, boardName, image, ending) => {
    const board = await findBoard(boardName);
    function finalState(slice: number): unknown {
      const terminal = new Terminal({ write: () => {}, congested: false });
      const fixed = { endian: 'big', semihosting: true, sdbbp: 'host', root: undefined, argv: [] } as const;
      const machine = new Machine({ board, terminal, ...fixed, ...options });
      atOnce(machine.loadContents());
      atOnce(loadProgram(machine, readImage(image())));
      let outcome = machine.run(slice);
      for (; outcome.kind === 'ran'; outcome = machine.run(slice)) {
        if (slice < 1000) for (const { paddr } of board.devices) machine.peripherals.peek(paddr, -1);
      }
      expect(outcome.kind).toBe(ending);
      const devices = machine.peripherals.all.map(({ device }) => device.state);
      return [machine.instructions, machine.core.cpu.cycles, machine.core.timing?.pipeline.stalls, devices];
    }
    expect(finalState(37)).toEqual(finalState(1e6));
  });
});
