import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug, type Gdb } from '../support/gdb.js';
import { CHECKOUT } from '../support/paths.js';
import { Child } from '../support/process.js';
import { serve } from '../support/tx39.js';

const BOARD = ['--board', join(CHECKOUT, 'test/firmware/ticker.json')];

async function threadNamed(gdb: Gdb, name: string): Promise<number> {
  const line = (await gdb.run('info threads')).split('\n').find((each) => each.includes(name));
  return Number(/\d+/.exec(line ?? '')?.[0]);
}

async function currentThread(gdb: Gdb): Promise<string | undefined> {
  return /^\*.*?(ONE|TWO|WAIT|LATE)/m.exec(await gdb.run('info threads'))?.[1];
}

describe.each(['like-rtems.c', 'like-ecos.c'])('%s', (fixture) => {
  const firmware = () => buildFirmware({ fixture });

  /** Stops in ONE, with TWO pre-empted and WAIT blocked. */
  async function start(...flags: string[]) {
    const gdb = await debug(firmware(), ...BOARD, ...flags);
    await gdb.run('break spin if task == 0 && ticks > 5', 'continue', 'delete');
    return gdb;
  }

  test('there is one thread before the scheduler starts, and each task has its own stack afterwards', async () => {
    const early = await debug(firmware(), ...BOARD);
    expect((await early.run('info threads')).match(/Thread \d/g)).toHaveLength(1);
    const gdb = await start();
    expect(await gdb.run('info threads')).toMatch(/ONE.*running, priority 10/);
    const backtraceOf = async (name) => gdb.run(`thread apply ${await threadNamed(gdb, name)} backtrace`);
    expect(await backtraceOf('TWO')).toMatch(/#0 .*spin \(task=1, turns=700\).*#1 .*two/s);
    expect(await backtraceOf('WAIT')).toMatch(/dispatch.*block.*waiter/s);
    expect(await backtraceOf('LATE')).toMatch(/#0 .*(_Thread_Handler|thread_entry)/);
  });

  test('a register that was not saved is unavailable, and a waiting thread cannot be changed', async () => {
    const gdb = await start();
    const before = await gdb.value('$s0');
    await gdb.run(`thread ${await threadNamed(gdb, 'WAIT')}`);
    expect(await gdb.print('$t0')).toMatch('unavailable');
    await expect(gdb.run('set $s0 = 77')).rejects.toThrow();
    await gdb.run(`thread ${await threadNamed(gdb, 'ONE')}`);
    expect(await gdb.value('$s0')).toBe(before);
  });

  test('a breakpoint for one thread lets the others through, in both directions', async () => {
    const gdb = await start();
    await gdb.run(`break spin thread ${await threadNamed(gdb, 'TWO')}`);
    for (const command of ['continue', 'continue', 'reverse-continue']) {
      await gdb.run(command);
      expect([await currentThread(gdb), await gdb.value('task')]).toEqual(['TWO', 1]);
    }
  });

  test('finish and its reverse keep to a task that is pre-empted on the way', async () => {
    const gdb = await start();
    const [ticks, count] = [await gdb.value('ticks'), await gdb.value('counts[0]')];
    await gdb.run('finish');
    expect([await currentThread(gdb), await gdb.value('counts[0]')]).toEqual(['ONE', count + 1000]);
    expect(await gdb.value('ticks')).toBeGreaterThan(ticks + 1);
    await gdb.run('reverse-stepi', 'reverse-finish');
    expect([await currentThread(gdb), await gdb.value('counts[0]')]).toEqual(['ONE', count]);
  });

  test('next and its reverse go over a call that blocks', async () => {
    const gdb = await start();
    await gdb.run('tbreak block', 'continue', 'finish');
    const wakes = await gdb.value('wakes');
    await gdb.run('next 3');
    expect([await currentThread(gdb), await gdb.value('wakes')]).toEqual(['WAIT', wakes + 1]);
    const rounds = await gdb.value('counts[0]');
    expect(await gdb.run('reverse-next')).toMatch('block();');
    expect([await currentThread(gdb), await gdb.value('wakes')]).toEqual(['WAIT', wakes + 1]);
    expect(await gdb.value('counts[0]')).toBeLessThan(rounds);
  });

  test.for(['TWO', 'WAIT'])('a step of %s, which is waiting, runs one instruction of it', async (name) => {
    const gdb = await start();
    await gdb.run(`thread ${await threadNamed(gdb, name)}`);
    const place = [await gdb.value('$pc'), await gdb.value('$sp')];
    await gdb.run('stepi');
    expect(await gdb.run('info threads')).toMatch(new RegExp(`\\*.*${name}.*running`));
    expect(await gdb.value('$pc')).not.toBe(place[0]);
    await gdb.run('reverse-stepi');
    expect([await currentThread(gdb), await gdb.value('$pc'), await gdb.value('$sp')]).toEqual([name, ...place]);
  });

  test('a deleted breakpoint does not stop the step of another thread', async () => {
    const gdb = await start();
    await gdb.run('list spin', 'forward-search counts', 'break $_', 'continue', 'delete');
    await gdb.run(`thread ${await threadNamed(gdb, 'WAIT')}`);
    expect(await gdb.run('stepi')).not.toMatch('SIG');
    expect(await currentThread(gdb)).toBe('WAIT');
  });

  test('single steps through a switch stay in their task, both ways', async () => {
    const gdb = await start();
    await gdb.run('tbreak block', 'continue', 'tbreak switch_task', 'continue');
    for (const command of ['stepi', 'reverse-stepi']) {
      const ticks = await gdb.value('ticks');
      for (let n = 0; n < 15; n++) {
        expect(await gdb.run(`${command} 5`)).not.toMatch(/SIG|Switching/);
        expect(await gdb.run('info threads')).toMatch(/\*.*WAIT.*running/);
      }
      expect(await gdb.value('ticks')).not.toBe(ticks);
    }
  });

  test('each hit is seen once when other tasks hit during the step off a breakpoint', async () => {
    const gdb = await start();
    await gdb.run('list spin', 'forward-search counts', 'break $_');
    const counted = async () => (await gdb.value('counts[0]')) + (await gdb.value('counts[1]'));
    await gdb.run('continue');
    const [before, ticks] = [await counted(), await gdb.value('ticks')];
    await gdb.run('continue 1000');
    expect(await gdb.value('ticks')).toBeGreaterThan(ticks + 1);
    // Each of the two tasks may have been interrupted between its hit and its store.
    expect(Math.abs((await counted()) - before - 1000)).toBeLessThanOrEqual(1);
  });

  test('after a reset there is just the CPU, and the thread that GDB is in can step', async () => {
    const gdb = await start();
    await gdb.run(`thread ${await threadNamed(gdb, 'WAIT')}`, 'monitor reset');
    expect(await gdb.run('stepi')).not.toMatch('SIG');
    expect((await gdb.run('info threads')).match(/Thread \d+ {2}/g)).toHaveLength(1);
    await gdb.run('break two', 'continue');
    expect(await currentThread(gdb)).toBe('TWO');
  });

  test('LLDB lists the tasks, each with its stack', async () => {
    const { path } = firmware();
    const { port } = await serve(firmware(), ...BOARD);
    const commands = [`gdb-remote 127.0.0.1:${port}`, 'b waiter', 'continue', 'thread backtrace all -c 2'];
    const { stdout } = await new Child('lldb', [
      '-x',
      '-b',
      ...commands.flatMap((each) => ['-o', each]),
      path,
    ]).finish();
    expect(stdout).toMatch(/name = 'WAIT', stop reason = breakpoint/);
    expect(stdout).toMatch(/name = 'TWO'\s+frame #0: .*spin\(task=1, turns=700\)/);
  });
});
