import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { attachGdb } from '../support/gdb.js';
import { CHECKOUT, scratchFolder, TASKS, TASKS_BOARD } from '../support/paths.js';
import type { Child } from '../support/process.js';
import { parseStats, run, serve, tx39 } from '../support/tx39.js';

const OPENING = `kernel: starting four tasks
${'ping\n    pong\n'.repeat(3)}diver: going 1000 calls deep
kernel: diver hit its stack guard, and is ended
shell: type, and I shout it back; q quits
`;
const GOODBYE = 'kernel: goodbye\n';
const SETUPS = ['--engine translator', '--translate-after 0', '--engine interpreter', '--timing accurate'];

function start(...flags: string[]): Child {
  return tx39(['run', TASKS, '--board', TASKS_BOARD, ...flags]);
}

describe.each(SETUPS)('%s', (setup) => {
  const flags = setup.split(' ');

  test('prints the same, in as many instructions, whether input comes early or late', async () => {
    const early = await start(...flags, '--stats').finish('Hi 5\nq');
    const child = start(...flags, '--stats');
    await child.stdout.waitFor(/q quits\n/);
    child.process.stdin.write('Hi');
    await child.stdout.waitFor(/HI/);
    const late = await child.finish(' 5\nq');
    for (const outcome of [early, late])
      expect(outcome).toMatchObject({ code: 0, stdout: `${OPENING}HI 5\n${GOODBYE}` });
    expect(parseStats(late.stderr).instructions).toBe(parseStats(early.stderr).instructions);
    expect(early.stderr).not.toMatch(/stale/i);
  });

  test('has nothing to run while it waits for a key', async () => {
    // This ending comes from Node's event loop running dry, which a tick or a poll would prevent.
    const { code, stdout, stderr } = await run(TASKS, '--board', TASKS_BOARD, ...flags);
    expect({ code, stdout }).toEqual({ code: 124, stdout: OPENING });
    expect(stderr).toMatch(/The core sleeps, with nothing to wake it, at 0x\w+ <idle\+/);
  });
});

test('both engines count the same instructions and cycles', async () => {
  const outcomes = await Promise.all(
    SETUPS.slice(0, 3).map((setup) => start(...setup.split(' '), '--stats').finish('q')),
  );
  const [first, ...others] = outcomes.map(({ stderr }) => parseStats(stderr));
  expect(others).toEqual([first, first]);
  // The shell sleeps until the 50th tick after its first turn, and a tick is 50,000 clocks.
  expect(first.cycles).toBeGreaterThan(50 * 50_000);
  expect(first.instructions).toBeLessThan(first.cycles / 2);
});

test("the README's session in GDB works", async () => {
  const gdb = await attachGdb(await serve(TASKS, '--board', TASKS_BOARD), TASKS);
  expect(await gdb.value('$pc')).toBe(0xbfc00000);
  expect(await gdb.value('tasks[0].entry')).toBe(0);
  await gdb.run('tbreak switch_to', 'continue');
  expect(await gdb.print('task->name')).toContain('"ping"');
  expect(await gdb.run('watch turn', 'continue')).toMatch(/Old value = 1\nNew value = 2/);
  expect(await gdb.value('$sr & 3')).toBe(3);

  await gdb.run('delete', 'tbreak end_faulty_task', 'continue');
  expect(await gdb.value('$cause >> 2 & 31')).toBe(3);
  expect(await gdb.value('$bad & ~255')).toBe(await gdb.value('&stacks[2].guard'));
  expect(await gdb.run('monitor input hello', 'monitor input q', 'continue')).toMatch(/HELLO\n.*exited normally/s);
});

test('the README shows the output, and the ELF file names its sources from the root', () => {
  expect(readFileSync(join(CHECKOUT, 'examples/tasks/README.md'), 'utf8')).toContain(OPENING);
  const elf = readFileSync(TASKS, 'latin1');
  expect(elf).toContain('\0examples/tasks\0');
  expect(elf).not.toMatch(/\0\/\w+\/\w+/);
});

test('a fresh build behaves like the prebuilt file', async () => {
  const folder = scratchFolder();
  cpSync(join(CHECKOUT, 'examples/tasks'), folder, { recursive: true });
  execFileSync('make', ['--always-make'], { cwd: folder, stdio: 'pipe' });
  const outcome = await tx39(['run', join(folder, 'tasks.elf'), '--board', TASKS_BOARD]).finish('Hi 5\nq');
  expect(outcome).toEqual({ code: 0, stdout: `${OPENING}HI 5\n${GOODBYE}`, stderr: '' });
});
