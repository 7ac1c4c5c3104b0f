// In a project with tx39-gdbserver and vitest installed: npx vitest run
import { createMachine, type Device, type Machine } from 'tx39-gdbserver';
import { expect, onTestFinished, test } from 'vitest';

interface Sensor {
  degrees: number;
  broken: boolean;
  now: number;
  /** When the last conversion ends. */
  readyAt: number;
}

const CONVERSION_CLOCKS: number = 500;

const sensor: Device<Sensor> = {
  name: 'sensor',
  address: 0xb0000000,
  size: 12,
  state: { degrees: 20, broken: false, now: 0, readyAt: 0 },
  update(state: Sensor, now: number): undefined {
    state.now = now;
  },
  write(state: Sensor, offset: number): void {
    if (offset === 0) state.readyAt = state.now + CONVERSION_CLOCKS;
  },
  read(state: Sensor, offset: number): number {
    return offset === 4 ? Number(!state.broken && state.now >= state.readyAt) : state.degrees * 16;
  },
};

async function boot(): Promise<Machine> {
  const image = new URL('thermostat.elf', import.meta.url);
  const machine = await createMachine({ image, devices: [sensor] });
  onTestFinished(() => machine.close());
  await machine.runTo('main');
  return machine;
}

test('the heater goes on below 19 degrees, and stays on up to 21', async () => {
  const machine = await boot();
  const heater: number[] = [];
  for (const degrees of [19, 18.5, 21, 21.5, -5]) {
    machine.setState(sensor, { degrees });
    await machine.call('regulate');
    heater.push(machine.readWord('heater_on'));
  }
  expect(heater).toEqual([0, 1, 1, 0, 1]);
});

test('a dead sensor turns the heater off', async () => {
  const machine = await boot();
  machine.writeWord('heater_on', 1);
  machine.setState(sensor, { broken: true });
  expect((await machine.call('regulate')) | 0).toBe(-1);
  expect(machine.readWord('heater_on')).toBe(0);
});
