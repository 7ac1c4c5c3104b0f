import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createMachine, UserError } from '../../src/index.js';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb } from '../support/gdb.js';
import { DEMO, scratchFolder } from '../support/paths.js';
import { tx39 } from '../support/tx39.js';

async function make(options) {
  const machine = await createMachine(options);
  onTestFinished(() => machine.close());
  return machine;
}

/** Reading takes the next number, writing logs the access, and an alarm raises INT2. */
const counter = {
  name: 'counter',
  address: 0xb0000000,
  size: 8,
  state: { next: 1, log: [], alarm: Number.POSITIVE_INFINITY, rung: false },
  read: (state) => state.next++,
  write: (state, ...access) => void state.log.push(access),
  update(state, now) {
    state.rung = now >= state.alarm;
    return state.rung ? undefined : state.alarm;
  },
  interrupt: { pin: 2, asserted: ({ rung }) => rung },
};

const USES_COUNTER = `#define AT(type, offset) (*(volatile type *)(0xb0000000 + (offset)))
  int sum;
  void step(void) { sum += AT(int, 0); }
  void nap(void) { __asm__ volatile("mtc0 %0, $3; nop; nop" : : "r"(0x100)); }
  int main(void) {
    AT(char, 1) = 0x12; AT(short, 6) = 0x3456; AT(int, 4) = -2;
    for (int n = 0; n < 4; n++) step();
    return sum + AT(char, 3) + AT(short, 0);
  }`;

test('running, calling, memory and registers', async () => {
  const machine = await make();
  machine.load(readFileSync(DEMO));
  await expect(machine.call('fly')).rejects.toThrow('needs a stack');
  await machine.runTo('fly');
  await machine.runTo('fly');
  expect([machine.readRegister('pc'), machine.readRegister('$a1'), machine.readRegister('r5')]).toEqual([
    machine.addressOf('fly'),
    4,
    4,
  ]);
  expect([await machine.call('next_height', [7]), machine.readRegister('a1')]).toEqual([22, 4]);
  machine.writeWord('limit', 8);
  expect([...machine.readMemory('limit', 4)]).toEqual([0, 0, 0, 8]);
  const { instructions } = machine;
  expect([await machine.run({ maxInstructions: 10 }), machine.instructions]).toEqual([
    { kind: 'limit' },
    instructions + 10,
  ]);
  expect(await machine.run({ until: '_start' })).toEqual({ kind: 'exited', status: 0 });
  expect(machine.output).toMatch(/^Hello.*starts at 7\.\n$/s);
  machine.load(DEMO);
  expect(machine.readWord('limit')).toBe(30);
});

test('pins, typing and faults', async () => {
  const c = 'int main(void) { return MONITOR(11)(); }';
  const machine = await make({ image: buildFirmware({ c }).path });
  expect(await machine.run()).toEqual({ kind: 'waiting' });
  machine.setPin('int3', true);
  expect(machine.readRegister('cause')).toBe(1 << 13);
  machine.pulseNmi();
  expect(await machine.run()).toMatchObject({
    kind: 'fault',
    signal: 'SIGTRAP',
    message: expect.stringContaining('non-maskable'),
  });
  machine.type('A');
  expect(await machine.run()).toEqual({ kind: 'exited', status: 65 });
});

describe.each([
  ['big', 'fast'],
  ['little', 'accurate'],
])('a device, %s-endian with %s timing', (endian, timing) => {
  const boot = (options) =>
    make({
      image: buildFirmware({ c: USES_COUNTER }, { endian, flags: [] }).path,
      timing,
      devices: [counter],
      ...options,
    });

  test('sees accesses by offset, value and size, and none from a look', async () => {
    const machine = await boot();
    expect([machine.readWord(0xb0000000), machine.readWord(0xb0000000)]).toEqual([1, 1]);
    expect(await machine.run()).toEqual({ kind: 'exited', status: 1 + 2 + 3 + 4 + 5 + 6 });
    expect(machine.getState(counter).log).toEqual([
      [1, 0x12, 1],
      [6, 0x3456, 2],
      [4, 0xfffffffe, 4],
    ]);
    expect(counter.state).toMatchObject({ next: 1, log: [] });
  });

  test('wakes the core on time', async () => {
    const machine = await boot();
    await machine.runTo('step');
    machine.setState(counter, { alarm: 1e9 });
    await machine.call('nap');
    expect([Math.round(machine.cycles / 1000), machine.readRegister('cause')]).toEqual([1e6, 1 << 12]);
  });

  test('takes part in snapshots', async () => {
    const machine = await boot();
    for (let n = 0; n < 3; n++) await machine.runTo('step');
    const snapshot = await machine.snapshot();
    await machine.run();
    await machine.restore(snapshot);
    expect(machine.getState(counter)).toMatchObject({ next: 3, alarm: Number.POSITIVE_INFINITY });
    expect(await (await boot({ image: undefined, snapshot })).run()).toEqual({ kind: 'exited', status: 21 });
    const path = join(scratchFolder(), 'with.snapshot');
    writeFileSync(path, snapshot);
    expect((await tx39(['run', '--snapshot', path]).finish()).stderr).toContain('its devices are counter');
  });

  test('takes part in history, under real GDB', async () => {
    const machine = await boot();
    for (let n = 0; n < 3; n++) await machine.runTo('step');
    machine.setState(counter, { next: 100 });
    await machine.runTo('step');
    const server = await machine.serve();
    const gdb = await attachGdb(server);
    await expect(machine.run()).rejects.toThrow('A debugger is attached');
    expect(await gdb.run('monitor map')).toMatch(/counter +custom +INT2/);
    await gdb.run('break *step', 'reverse-continue', 'reverse-continue');
    expect([await gdb.value('sum'), machine.getState(counter).next]).toEqual([1, 2]);
    await gdb.run('continue', 'continue');
    expect(await gdb.value('sum')).toBe(103);
    await gdb.quit();
    await server.left;
    expect(await machine.run()).toEqual({ kind: 'exited', status: 103 + 101 + 102 + 103 });
  });
});

test('mistakes are UserErrors that name the remedy', async () => {
  const machine = await make({ image: DEMO });
  const withDevice = (changes) => () =>
    make({ devices: [counter, { ...counter, name: 'other', address: 0xb0001000, ...changes }] });
  for (const [attempt, message] of [
    [() => machine.runTo('missing'), 'no symbol "missing"'],
    [() => machine.runTo('report', { maxInstructions: 5 }), 'Raise maxInstructions'],
    [() => machine.runTo(0x80000000), 'exited with status 0'],
    [() => machine.readMemory(0x80fffffe, 4), 'Nothing is mapped at 0x81000000'],
    [() => machine.readRegister('a9'), 'no register "a9"'],
    [() => machine.call('fly', ['limit']), 'use addressOf'],
    [() => machine.writeMemory('limit', 'abcd'), 'takes a Uint8Array'],
    [async () => (await withDevice({ state: { at: new Date(0) } })()).snapshot(), 'holds a Date'],
    [() => machine.setPin('int6', true), 'int0 to int5'],
    [() => machine.getState(counter), 'no device "counter"'],
    [() => machine.restore(new Uint8Array(9)), 'is not a snapshot'],
    [() => make({ timing: 'exact' }), 'fast or accurate'],
    [withDevice({ address: 0x80001000 }), 'overlaps'],
    [withDevice({ address: 0x10000004 }), 'overlaps counter'],
    [withDevice({ size: 0 }), 'multiples of 4'],
    [withDevice({ name: 'counter' }), 'name that is taken'],
  ]) {
    const error = await (async () => attempt())().catch((thrown) => thrown);
    expect([error instanceof UserError, error?.message]).toEqual([true, expect.stringContaining(message)]);
  }
});

test('GDB can go backwards from the end of a program, and closing ends the wait for it', async () => {
  const machine = await make({ image: DEMO });
  await machine.run();
  const gdb = await attachGdb(await machine.serve());
  expect(await gdb.run('break fly', 'reverse-continue')).toContain('fly (start=30)');
  const unused = await make();
  const { left } = await unused.serve();
  unused.close();
  await expect(left).resolves.toBeUndefined();
});

test("a device's own error, and a close, each end the run", async () => {
  const read = () => {
    throw new RangeError('planted');
  };
  const broken = await make({ image: buildFirmware({ c: USES_COUNTER }).path, devices: [{ ...counter, read }] });
  await expect(broken.run()).rejects.toThrow('planted');
  const endless = await make({ image: buildFirmware({ c: 'int main(void) { for (;;); }' }).path });
  const running = endless.run();
  await expect(endless.run()).rejects.toThrow('is running');
  endless.close();
  await expect(running).rejects.toThrow('was closed');
});

describe('a snapshot has the same future each time', () => {
  test('from a place that has been reached', async () => {
    const image = buildFirmware({ c: 'int ticks; void tick(void) { ticks++; } int main(void) { for (;;) tick(); }' });
    const machine = await make({ image: image.path });
    await machine.runTo('tick');
    const snapshot = await machine.snapshot();
    await machine.runTo('tick');
    await machine.restore(snapshot);
    for (const each of [machine, await make({ snapshot })]) {
      await each.runTo('tick');
      expect(each.readWord('ticks')).toBe(1);
    }
  });

  test('from the middle of a write of several lines', async () => {
    const c = 'int main(void) { ((void (*)(char *))0xbfc00080)("one\\ntwo\\n"); return 0; }';
    const machine = await make({ image: buildFirmware({ c }).path });
    await machine.waitForOutput('one');
    await machine.restore(await machine.snapshot());
    expect(await machine.waitForOutput('two')).toBe('two');
  });

  test('from a trap that has been reported, with input unread', async () => {
    const c = 'int main(void) { __asm__ volatile("sdbbp"); return ((int (*)(void))0xbfc00058)(); }';
    const machine = await make({ image: buildFirmware({ c }).path });
    expect((await machine.run()).kind).toBe('fault');
    machine.type('a');
    const snapshot = await machine.snapshot();
    for (let n = 0; n < 2; n++) {
      expect(await machine.run()).toEqual({ kind: 'exited', status: 97 });
      machine.type('b');
      await machine.restore(snapshot);
    }
  });
});

test("addressOf knows the linker's absolute symbols", async () => {
  const image = buildFirmware({ c: 'int main(void) { return 0; }', cflags: ['-Wl,--defsym=mailbox=0xa0100000'] });
  expect((await make({ image: image.path })).addressOf('mailbox')).toBe(0xa0100000);
});
