import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Timeline } from '../../src/reports/timeline.js';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { scratchFolder, TASKS, TASKS_BOARD } from '../support/paths.js';
import { parseStats, run, tx39 } from '../support/tx39.js';

const eventsIn = (path) => JSON.parse(readFileSync(path, 'utf8')).traceEvents;
const slicesOf = (events, track = 1) => events.filter(({ ph, tid }) => ph === 'X' && tid === track);
const linesOf = (events) => events.filter(({ cat }) => cat === 'console').map(({ name }) => name);

async function timeline(firmware, ...flags) {
  const path = join(scratchFolder(), 'run.json');
  return { ...(await run(firmware, '--timeline', path, '--stats', ...flags)), events: eventsIn(path) };
}

test('tasks and handlers take turns, and `monitor goto` reaches the start of each', async () => {
  const firmware = buildFirmware({ fixture: 'switching.S' });
  const slices = slicesOf((await timeline(firmware)).events);
  const SYS = '(exception Sys)';
  // A handler that switches is one slice on behalf of each task.
  expect(slices.map(({ name }) => name).join()).toBe(
    ['_start', SYS, 'task_b', SYS, SYS, '_start', SYS, SYS, 'task_b', SYS, SYS, '_start'].join(),
  );
  const gdb = await debug(firmware);
  const places = [];
  for (const { args } of slices.slice(1, 4)) {
    await gdb.run(`monitor goto ${args.instruction}`, 'maintenance flush register-cache');
    places.push(await gdb.value('(unsigned) $pc'));
  }
  expect(places).toEqual([0x80000080, firmware.address('task_b'), 0x80000080]);
});

test.each(['fast', 'accurate'])("it covers the board's time, with sleep and the console: %s", async (timing) => {
  const { events, stdout, stderr } = await timeline(TASKS, '--board', TASKS_BOARD, '--timing', timing);
  const slices = slicesOf(events);
  const { clockHz } = JSON.parse(readFileSync(TASKS_BOARD, 'utf8'));
  const last = slices.at(-1);
  expect(last.ts + last.dur).toBeCloseTo((parseStats(stderr).cycles / (clockHz ?? 50e6)) * 1e6, 2);
  const gaps = slices.slice(1).map(({ ts }, n) => ts - (slices[n].ts + slices[n].dur));
  expect(gaps.filter((gap) => gap <= 0 || gap > 0.002)).toEqual([]);
  expect(linesOf(events)).toEqual(stdout.trimEnd().split('\n'));
  // The shell sleeps for 50 ticks of 1 ms.
  const slept = slices.filter(({ cat }) => cat === 'sleep').reduce((sum, { dur }) => sum + dur, 0);
  expect(slept).toBeGreaterThan(40_000);
  expect(slept).toBeLessThan(50_000);
  const tracks = events.filter(({ name }) => name === 'thread_name').map(({ args }) => args.name);
  expect(tracks).toEqual(['CPU', 'Console', '_start', 'ping', 'pong', 'diver', 'shell']);
});

test("a signal leaves a whole file, in which firmware's text stays text", async () => {
  const path = join(scratchFolder(), 'run.json');
  const { path: image } = buildFirmware({ c: 'int main(void) { print("\\"}]\\\\\\1\\nup"); for (;;); }' });
  const child = tx39(['run', '--timeline', path, image]);
  await child.stdout.waitFor(/up/);
  child.process.kill('SIGTERM');
  await child.exited;
  expect(linesOf(eventsIn(path))).toEqual(['"}]\\\x01', 'up']);
  expect(eventsIn(path).at(-1).name).toContain('SIGTERM');
});

test('at its limit the file is whole, and takes no more', () => {
  const machine = {
    clock: { totalTicks: 0n },
    board: { clockHz: 1e6 },
    instructions: 0,
    output: { lines: { unfinished: '' } },
  };
  const task = { name: 'größe', thread: 1 };
  let text = '';
  let warnings = 0;
  const limited = new Timeline(machine as never, { write: (more) => (text += more), full: () => warnings++ }, 200_000);
  for (let n = 0; n < 5000; n++, machine.clock.totalTicks++) {
    limited.switched(task, n % 2 ? 'Int' : undefined);
    limited.printed(Buffer.from('line\n'));
  }
  limited.end('Exit code 0');
  expect([warnings, JSON.parse(text).traceEvents.at(-1).name]).toEqual([1, expect.stringContaining('limit')]);
  expect(Buffer.byteLength(text)).toBeLessThan(200_000);
  expect(Buffer.byteLength(text)).toBeGreaterThan(100_000);
});
