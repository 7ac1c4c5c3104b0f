import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT, scratchFolder, TASKS, TASKS_BOARD } from '../support/paths.js';
import { parseStats, run } from '../support/tx39.js';

/** Cycles by call stack, as a viewer works them out: each sample lasts until the next. */
async function profile(firmware, ...flags) {
  const path = join(scratchFolder(), 'run.cpuprofile');
  const { stderr } = await run(firmware, '--profile', path, '--stats', ...flags);
  const { nodes, samples, timeDeltas, startTime, endTime } = JSON.parse(readFileSync(path, 'utf8'));
  const paths = new Map([[1, '']]);
  for (const { id, children } of nodes) {
    for (const child of children)
      paths.set(child, `${paths.get(id)}/${nodes.find((node) => node.id === child).callFrame.functionName}`);
  }
  const stacks = Object.fromEntries(samples.slice(0, -1).map((id, n) => [paths.get(id), timeDeltas[n + 1]]));
  const { cycles } = parseStats(stderr);
  expect([endTime - startTime, Object.values(stacks).reduce((sum, each) => sum + each)]).toEqual([cycles, cycles]);
  return { stacks, nodes };
}

const func = (name, body) => `.globl ${name}; .type ${name}, @function; ${name}: ${body}; .size ${name}, . - ${name}`;

test('calls, tail calls, pointers and recursion get the cycles of their instructions', async () => {
  const asm = [
    func(
      'main',
      'move $s0, $ra; jal leaf; nop; jal tail; nop; la $t0, leaf; jalr $t0; li $a0, 2; jal down; nop; bal 1f; nop; 1: jr $s0; li $v0, 0',
    ),
    func('leaf', 'nop; jr $ra; nop'),
    func('tail', 'j other; nop'),
    func('other', 'nop; nop; nop; jr $ra; nop'),
    func(
      'down',
      'addiu $sp, -8; sw $ra, 0($sp); beqz $a0, 1f; addiu $a0, -1; jal down; nop; 1: lw $ra, 0($sp); jr $ra; addiu $sp, 8',
    ),
  ].join('\n');
  const { stacks } = await profile(buildFirmware({ asm }));
  expect(Object.fromEntries(Object.entries(stacks).filter(([path]) => path.includes('main')))).toEqual({
    '/_start/main': 15,
    '/_start/main/leaf': 6,
    '/_start/main/tail': 2,
    '/_start/main/other': 5,
    '/_start/main/down': 9,
    '/_start/main/down/down': 9,
    '/_start/main/down/down/down': 7,
  });
});

test('a longjmp ends the calls that it leaves, and functions name their source', async () => {
  const c = `void *place[5];
    void deep(void) { __builtin_longjmp(place, 1); }
    void middle(void) { deep(); }
    void after(void) {}
    int main(void) { for (volatile int n = 0; n < 50; n++) if (!__builtin_setjmp(place)) middle(); after(); return 0; }`;
  const { stacks, nodes } = await profile(buildFirmware({ c }), '--timing', 'accurate');
  expect(Object.keys(stacks).filter((path) => path.includes('main'))).toEqual(
    ['', '/middle', '/middle/deep', '/after'].map((path) => `/_start/main${path}`),
  );
  expect(nodes.find(({ callFrame }) => callFrame.functionName === 'middle').callFrame).toMatchObject({
    url: expect.stringMatching(/program\.c$/),
    lineNumber: 3,
  });
});

test('handlers have stacks of their own, and tasks keep theirs across a switch', async () => {
  const { stacks } = await profile(TASKS, '--board', TASKS_BOARD, '--max-instructions', '2000000');
  const paths = Object.keys(stacks);
  expect(paths.filter((path) => path.startsWith('/(exception Int)/')).length).toBeGreaterThan(1);
  expect(paths.some((path) => path.endsWith('/(asleep)'))).toBe(true);
  expect(paths.filter((path) => /.\/\(exception/.test(path))).toEqual([]);
  // This task is switched out many times on its way down.
  expect(paths.filter((path) => path.endsWith('/dive') && !/^\/diver(\/dive)+$/.test(path))).toEqual([]);
  expect(paths).toContain(`/diver${'/dive'.repeat(20)}`);
});

test.each([[[]], [['-DINTERRUPT_STACK']]])(
  'a task that a handler switches to is not part of it: %j',
  async (cflags) => {
    const { stacks } = await profile(buildFirmware({ fixture: 'switching.S', cflags }));
    const endingIn = (name) => Object.entries(stacks).filter(([path]) => path.endsWith(name));
    expect(endingIn('/burn')).toEqual([['/task_b/burn', 2 * 2005]]);
    expect(endingIn('/resumed')).toEqual([['/(exception Sys)/handler/resumed', 3 * 2]]);
    expect(endingIn('/main').map(([path]) => path)).toEqual(['/_start/main']);
  },
);

test.each(['-O0', '-O2'])('cooperative tasks have a root each, though they run one function: %s', async (level) => {
  const c = `void *places[3][5]; int current, started, stacks[2][256];
    #define APART __attribute__((noipa))
    APART void go(void) { __builtin_longjmp(places[current], 1); }
    APART void work(void) {}
    APART void yield(void);
    APART void worker(void) { for (;;) yield(), work(); }
    void yield(void) {
      if (__builtin_setjmp(places[current])) return;
      current = (current + 1) % 3;
      if (started < 2) __asm__ volatile("move $sp, %0; jal worker" : : "r"(stacks[started++] + 240) : "memory");
      go();
    }
    APART void draw(void) {}
    int main(void) { for (int n = 0; n < 5; n++) yield(), draw(); return 0; }`;
  const paths = Object.keys((await profile(buildFirmware({ c, cflags: [level] }))).stacks);
  expect(paths.filter((path) => /\/(work|draw)$/.test(path)).sort()).toEqual([
    '/(task worker #2)/worker/work',
    '/_start/main/draw',
    '/worker/work',
  ]);
});

test.each(['like-rtems.c', 'like-ecos.c'])('roots are named after the threads of %s', async (fixture) => {
  const flags = ['--board', join(CHECKOUT, 'test/firmware/ticker.json'), '--max-instructions', '300000'];
  const paths = Object.keys((await profile(buildFirmware({ fixture }), ...flags)).stacks);
  const rootsOf = (name) => paths.filter((path) => path.endsWith(`/${name}`)).map((path) => path.split('/')[1]);
  expect(['one', 'two', 'waiter', 'tick'].map(rootsOf)).toEqual([
    ['(task ONE)'],
    ['(task TWO)'],
    ['(task WAIT)'],
    ['(exception Int)'],
  ]);
});
