import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadPlugin } from '../../src/debug/load-plugin.js';
import { Target, type TargetSettings } from '../../src/debug/target.js';
import type { Tasks } from '../../src/debug/tasks/task.js';
import { findBoard } from '../../src/machine/board/built-in.js';
import { NOWHERE } from '../../src/machine/console.js';
import { describeAddress } from '../../src/program/symbols.js';
import { relayedLog } from '../../src/server/relayed-log.js';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { attachGdb, debug } from '../support/gdb.js';
import { CHECKOUT } from '../support/paths.js';
import { run, serve } from '../support/tx39.js';
import { DEFAULT_VARIANT } from '../support/variants.js';

const BOARD: string = join(CHECKOUT, 'test/firmware/ticker.json');
const STACK_BYTES: number = 2048;

async function start(firmware: Firmware, settings: TargetSettings = {}) {
  const warnings: string[] = [];
  const log = relayedLog(['warn'], ([, details, message]) => warnings.push(message ?? String(details)));
  const target = new Target({ image: firmware.path, board: await findBoard(BOARD), ...settings }, NOWHERE, log);
  const { machine, image } = target.debugger;
  return {
    machine,
    warnings,
    tasks: target.debugger.tasks as Tasks,
    place: (pc: number = 0): string => describeAddress(image?.symbols ?? [], pc).replace(/\+.*/, ''),
    runUntil: (done: () => boolean): void => {
      for (let n = 0; n < 1_000_000 && !done(); n++) machine.run(1);
      expect(done()).toBe(true);
    },
    read: (symbol: string): number => machine.space.readNumber(firmware.address(symbol), 4) ?? -1,
  };
}

function writePlugin(source: string): string {
  const path = join(mkdtempSync(join(tmpdir(), 'tx39-plugin-')), 'plugin.mjs');
  writeFileSync(path, source);
  return path;
}

const RTEMS = { fixture: 'like-rtems.c', states: ['waiting for a semaphore', 'dormant'], entry: '_Thread_Handler' };
const ECOS = { fixture: 'like-ecos.c', states: ['waiting', 'suspended'], entry: 'thread_entry' };

describe.each([
  { ...RTEMS, name: 'RTEMS 4.10', cflags: ['-DVERSION=410', '-gdwarf-2', '-gstrict-dwarf'], endian: 'big' },
  { ...RTEMS, name: 'RTEMS 4.11', cflags: ['-DVERSION=411', '-gdwarf-3'], endian: 'little' },
  { ...RTEMS, name: 'RTEMS 5', cflags: ['-gdwarf-5'], endian: 'big' },
  { ...RTEMS, name: 'little-endian RTEMS 5', cflags: ['-gdwarf-4'], endian: 'little' },
  { ...ECOS, name: 'eCos', cflags: [], endian: 'big' },
] as const)('$name', ({ fixture, cflags, endian, states, entry }) => {
  const build = (): Firmware => buildFirmware({ fixture, cflags }, { ...DEFAULT_VARIANT, endian });

  test('shows pre-empted, blocked and never-run tasks', async () => {
    const { tasks, machine, runUntil, read, place } = await start(build());
    runUntil(() => read('ticks') === 2 && place(machine.core.cpu.pc) === 'spin' && read('running') === 0);
    const [one, two, waiter, late] = tasks.all();
    expect(tasks.all().map(({ name, state, priority }) => [name, state, priority])).toEqual([
      ['ONE', 'running', 10],
      ['TWO', 'ready', 11],
      ['WAIT', states[0], 12],
      ['LATE', states[1], 13],
    ]);
    expect(tasks.contextOf(one.id)).toBeUndefined();
    expect(place(tasks.contextOf(two.id)?.pc)).toBe('spin');
    expect(tasks.contextOf(two.id)?.interruptedAt).toBeLessThan(machine.instructions);
    expect(place(tasks.contextOf(waiter.id)?.pc)).toBe('switch_task');
    expect(tasks.contextOf(waiter.id)?.registers[4]).toBeUndefined();
    expect(place(tasks.contextOf(late.id)?.pc)).toBe(entry);
    expect(tasks.contextOf(late.id)?.registers[31]).toBeUndefined();

    // The record of the exception outlives a stack that has been used again.
    machine.space.write(two.stack?.base ?? 0, new Uint8Array(STACK_BYTES));
    expect(tasks.contextOf(two.id)?.interruptedAt).toBeUndefined();
  });

  test('the running task is the owner of the stack at every instruction, from the start and after a reset', async () => {
    const firmware = build();
    const { tasks, machine } = await start(firmware);
    const stacks = firmware.address('stacks');
    const check = (count: number): Set<string | undefined> => {
      const seen = new Set<string | undefined>();
      for (let n = 0; n < count; n++, machine.run(1)) {
        const owner = ['ONE', 'TWO', 'WAIT'][Math.floor(((machine.core.cpu.regs[29] >>> 0) - stacks) / STACK_BYTES)];
        const name = tasks.all().find(({ id }) => id === tasks.running())?.name;
        if (name !== owner) expect.fail(`${name} runs on the stack of ${owner} at ${machine.instructions}`);
        seen.add(name);
      }
      return seen;
    };
    expect([...check(15_000)]).toEqual([undefined, 'ONE', 'TWO', 'WAIT']);
    machine.reset();
    expect(tasks.all()).toEqual([]);
    machine.core.cpu.jump(firmware.address('_start') | 0);
    expect([...check(2000)]).toEqual([undefined, 'ONE']);
  });
});

test.each([
  ['a bad pointer', 'like-rtems.c', 'slots', 12, () => 0x70000000, /no memory at/],
  ['a task in two slots', 'like-rtems.c', 'slots', 12, (threads: number) => threads, /not its slot/],
  ['a ring that skips its start', 'like-ecos.c', 'threads', 48 + 44, (threads: number) => threads + 48, /ring/],
])('there are no tasks with %s', async (_, fixture, symbol, offset, value, why) => {
  const firmware = buildFirmware({ fixture });
  const { tasks, machine, runUntil } = await start(firmware);
  runUntil(() => tasks.all().length === 4);
  machine.core.pokeWord(firmware.address(symbol) + offset, value(firmware.address('threads')), -1);
  expect(tasks.all()).toEqual([]);
  expect(tasks.whyNone()).toMatch(why);
});

test('a kernel that cannot be read gets one line, and --rtos chooses', async () => {
  const bare = buildFirmware({ fixture: 'like-rtems.c', cflags: ['-g0'] });
  expect((await start(bare)).warnings).toEqual([
    expect.stringMatching(/RTEMS cannot be shown: the image has no DWARF/),
  ]);
  expect(await start(bare, { rtos: 'none' })).toMatchObject({ tasks: undefined, warnings: [] });
  const other = await start(buildFirmware({ fixture: 'like-rtems.c' }), { rtos: 'ecos' });
  expect(other.warnings).toEqual([expect.stringMatching(/no symbol Cyg_Scheduler_Base::current_thread/)]);
  expect((await run(bare, '--board', BOARD, '--max-instructions', '100')).stderr).not.toMatch(/RTEMS/);
  const gdb = await debug(bare, '--board', BOARD);
  expect(await gdb.run('stepi')).toMatch(/warning: The tasks of RTEMS cannot be shown/);
  await expect(gdb.run('monitor tasks')).rejects.toThrow(/the image has no DWARF/);
});

describe('a plug-in', () => {
  const C = `struct { char pad; union { short half; }; unsigned a : 3; int b : 7; unsigned c : 20; long long wide;
      short grid[2][3]; char text[4]; enum { RED, GREEN } colour;
    } v = {1, {-2}, 5, -9, 0xabcde, 1LL << 40, {{0}, {0, 0, 77}}, "four", GREEN}, *p = &v;
    int main(void) { return 0; }`;

  test.each([
    ['big', 2],
    ['little', 2],
    ['big', 5],
    ['little', 5],
  ] as const)('reads the members of a %s-endian program from DWARF %i', async (endian, version) => {
    const firmware = buildFirmware({ c: C, cflags: [`-gdwarf-${version}`] }, { ...DEFAULT_VARIANT, endian });
    const plugin = writePlugin(`export const kernel = { running: () => 1, tasks(firmware) {
      const m = (name) => firmware.variable('p').member(name);
      const numbers = ['half', 'a', 'b', 'c', 'wide'].map((name) => m(name).number);
      const name = [...numbers, m('grid').at(1).elements[2].number, m('text').text, m('colour').text].join();
      return [{ id: 1, name, registers: () => ({ pc: 0 }) }];
    } };`);
    const { tasks } = await start(firmware, { plugin: await loadPlugin(plugin) });
    expect(tasks.all()[0].name).toBe(`-2,5,-9,${0xabcde},${2 ** 40},77,four,GREEN`);
  });

  test.each([
    ['throw new Error("oops")', /failed: oops\./],
    ['return 7', /did not return a list/],
    ['return [{ id: "one" }]', /id is not a 32-bit number/],
    ['return f.variable("v").member("absent")', /has no member absent/],
  ])('that does `%s` gets one line', async (body, line) => {
    const plugin = await loadPlugin(writePlugin(`export const kernel = { running: () => 1, tasks(f) { ${body} } };`));
    const { tasks, warnings } = await start(buildFirmware({ c: C }), { plugin });
    expect([tasks.all(), tasks.all()]).toEqual([[], []]);
    expect(warnings).toEqual([expect.stringMatching(line)]);
  });

  test('that walks a circle finds no tasks', async () => {
    const source = 'export const kernel = { running: () => 1, tasks(f) { for (;;) f.word(0x80000000); } };';
    const { tasks } = await start(buildFirmware({ c: C }), { plugin: await loadPlugin(writePlugin(source)) });
    expect(tasks.whyNone()).toMatch(/has no end/);
  });

  test.each([
    ['export const = ;', /Cannot load the plug-in .*Unexpected/],
    ['export const other = 1;', /must export `kernel`/],
  ])('of `%s` is refused', async (source, line) => {
    expect((await run(buildFirmware({ c: C }), '--plugin', writePlugin(source))).stderr).toMatch(line);
  });

  test.each([[[]], [['--isolate']]])('lists the tasks of the example, with %j', async (flags) => {
    const file = (name: string): string => join(CHECKOUT, 'examples/tasks', name);
    const server = await serve(
      file('tasks.elf'),
      '--board',
      file('board.json'),
      '--plugin',
      file('plugin.mjs'),
      ...flags,
    );
    const gdb = await attachGdb(server, file('tasks.elf'));
    expect(await gdb.run('monitor tasks')).toMatch(/has not started/);
    const table = await gdb.run('break end_faulty_task', 'continue', 'monitor tasks');
    expect(table).toMatch(/diver +running +- +0x\w+ +768 +- +\?/);
    expect(table).toMatch(/shell +sleeping +- +0x\w+ +768 +\d+ +\d+ \(\d+%\)/);
  });
});
