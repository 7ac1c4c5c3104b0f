// Judging firmware by its output or its place, and outputs that cannot be written.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createMachine } from '../../src/index.js';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { scratchFolder, TX39 } from '../support/paths.js';
import { parseStats, run, tx39 } from '../support/tx39.js';

const SLOWLY = `void slowly(const char *text) {
  for (; *text; text++) { *(volatile char *)0xfffff320 = *text; for (volatile int n = 0; n < 999; n++); }
}
void good(void) {} void bad(void) {} int datum;`;
const program = (main: string) => buildFirmware({ c: `${SLOWLY}\nint main(void) { ${main}; return 0; }` });
const JMR = ['--board', 'jmr3904'];

describe.each(['print', 'slowly'])('lines written by %s', (write) => {
  test.each([
    ['a\\r\\nPASS\\r\\n', ['--pass-on', '^PASS$'], 0],
    ['a\\n\\rPASS\\n\\r', ['--pass-on', 'no', '--pass-on', '^PASS$'], 0],
    ['PASSED 1 of 9\\n', ['--pass-on', '^PASS$'], 124],
    ['done, with errors\\n', ['--pass-on', 'done', '--fail-on', 'errors'], 1],
    ['FAIL\\nEXIT\\n', ['--pass-on', 'EXIT', '--fail-on', 'FAIL'], 1],
    ['EXIT\\nFAIL\\n', ['--pass-on', 'EXIT', '--fail-on', 'FAIL'], 0],
    ['boot\\n> ', ['--pass-on', '^> $'], 0],
    ['größe 12\\n', ['--pass-on', '^gr..e \\d{1,2}$'], 0],
  ])('"%s" with %j gives %i', async (text, flags, code) => {
    expect((await run(program(`${write}("${text}"); for (;;)`), ...JMR, ...flags, '--max-time', '1')).code).toBe(code);
  });
});

test('an exit before the match fails, and says what was awaited', async () => {
  const firmware = program('print("nearly")');
  expect(await run(firmware, '--pass-on', 'PASS', '--pass-at', 'good')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Exited with status 0 .* a line that matches \/PASS\/, or reaching good/),
  });
  expect((await run(firmware, '--fail-on', 'FAIL')).code).toBe(0);
  expect((await run(firmware, '--fail-on', 'nearly')).code).toBe(1);
});

test('a prompt is matched when firmware asks for input, whether or not that has come', async () => {
  const firmware = program('MONITOR(11)(); print("ok> "); MONITOR(11)(); print("more\\n")');
  expect(await tx39(['run', firmware.path, '--pass-on', '> $']).finish('ab')).toMatchObject({
    code: 0,
    stdout: 'ok> ',
  });
});

test('a place is reached through either alias, and a failure that was printed first still counts', async () => {
  const flags = [...JMR, '--pass-at', 'good', '--fail-at', 'bad', '--fail-on', 'FAIL', '--timing', 'accurate'];
  const bodies = [
    'good(); bad()',
    '((void (*)(void))((unsigned)bad | 0x20000000))(); good()',
    'slowly("FAIL"); good()',
  ];
  const outcomes = await Promise.all(bodies.map((body) => run(program(body), ...flags)));
  expect(outcomes.map(({ code }) => code)).toEqual([0, 1, 1]);
});

test.each([
  [['--pass-on', '*** END'], 'backslash'],
  [['--fail-at', 'renamed'], 'no symbol "renamed"'],
  [['--fail-at', 'datum'], 'is data'],
  [['--pass-at', '0x10'], 'no instruction can be'],
])('%j is refused', async (flags, message) => {
  expect(await run(program(''), ...flags)).toMatchObject({ code: 125, stderr: expect.stringContaining(message) });
});

test("the end is the same on every engine, and --max-time is the board's", async () => {
  const firmware = program('slowly("> "); for (;;)');
  const counts = async (...flags) => parseStats((await run(firmware, ...JMR, '--stats', ...flags)).stderr);
  expect(await counts('--pass-on', '>')).toEqual(await counts('--pass-on', '>', '--engine', 'interpreter'));
  expect((await counts('--max-time', '0.5')).cycles).toBe(25_000_000);
});

test('tx39 test judges each image, and refuses to ignore the flags for a script', async () => {
  const [passes, fails, hangs] = ['print("OK\\n"); for (;;)', 'return 5', 'for (;;)'].map((body) => program(body).path);
  const { code, stdout } = await tx39(['test', '--pass-on', 'OK', '--max-time', '1', passes, fails, hangs]).finish();
  expect([code, stdout.match(/Still awaited/g)?.length]).toEqual([1, 2]);
  expect(stdout).toContain('1 passed, 2 failed');
  const script = join(scratchFolder(), 'a.gdb');
  writeFileSync(script, 'continue\n');
  expect((await tx39(['test', '--fail-on', 'x', '--image', passes, script]).finish()).code).toBe(125);
});

test.each(['fast', 'accurate'])(
  '`catch output` stops at each line in both directions, with %s timing',
  async (timing) => {
    const firmware = program(
      'for (int n = 0; n < 3; n++) datum = n, slowly("fine\\r\\n"), slowly("error 7\\r\\n"); good()',
    );
    const gdb = await debug(firmware, ...JMR, '--timing', timing);
    await gdb.run('break good', 'continue', 'monitor catch output ^error \\d$');
    const seen = [];
    for (const command of ['reverse-continue', 'reverse-continue', 'reverse-continue', 'continue', 'continue']) {
      expect(await gdb.run(command, 'backtrace')).toMatch(/Caught the output "error 7".*slowly .*main /s);
      seen.push(await gdb.value('datum'));
    }
    expect(seen).toEqual([2, 1, 0, 1, 2]);
    await expect(gdb.run('monitor catch output (a)\\1')).rejects.toThrow('back-references');
    expect(await gdb.run('monitor catch none', 'reverse-continue')).toContain('No more reverse-execution history');
  },
);

test('the library waits for each line of one write, and for each prompt once', async () => {
  const { path } = program('print("one\\ntwo (2)\\n> "); MONITOR(11)(); print("\\nthree\\n> "); MONITOR(11)()');
  const machine = await createMachine({ image: path });
  expect([await machine.waitForOutput(/o/g), await machine.waitForOutput('(2)')]).toEqual(['one', 'two (2)']);
  expect(await machine.waitForOutput(/> $/)).toBe('> ');
  machine.type('a');
  await machine.waitForOutput(/> $/);
  expect(machine.output).toContain('three');
  await expect(machine.waitForOutput(/> $/)).rejects.toThrow('waits for input');
});

describe('an output that cannot be written', () => {
  const toFullDisk = (...args) =>
    spawnSync('sh', ['-c', '"$@" > /dev/full', 'sh', process.execPath, TX39, ...args], { encoding: 'utf8' });

  test.each(['run', 'test'])('stdout is named by %s, and the reports are written', (command) => {
    const coverage = join(scratchFolder(), 'lcov.info');
    const { status, stderr } = toFullDisk(command, '--coverage', coverage, program('print("x")').path);
    expect([status, stderr]).toEqual([125, expect.stringContaining('Cannot write stdout (ENOSPC)')]);
    expect(readFileSync(coverage, 'utf8')).toContain('FNDA:1,main');
  });

  test.each([
    [['run', '--serial', 'file:/dev/full'], 'serial port sio0'],
    [['run', '--trace', '/dev/full'], '--trace'],
    [['run', '--profile', '/dev/full'], '--profile'],
    [['test', '--junit', '/dev/full'], '--junit'],
  ])('%j is named, and costs no other report', async (args, name) => {
    const coverage = join(scratchFolder(), 'lcov.info');
    const { code, stderr } = await tx39([
      ...args,
      ...JMR,
      '--coverage',
      coverage,
      program('slowly("x")').path,
    ]).finish();
    expect([code, stderr]).toEqual([125, expect.stringContaining(`/dev/full for ${name} (ENOSPC)`)]);
    expect(readFileSync(coverage, 'utf8')).toContain('FNDA:1,main');
  });
});

test('SIGHUP ends a run with its reports', async () => {
  const coverage = join(scratchFolder(), 'lcov.info');
  const child = tx39(['run', '--coverage', coverage, program('print("up"); for (;;)').path]);
  await child.stdout.waitFor(/up/);
  child.process.kill('SIGHUP');
  expect((await child.exited).code).toBe(129);
  expect(readFileSync(coverage, 'utf8')).toContain('FNDA:1,main');
});
