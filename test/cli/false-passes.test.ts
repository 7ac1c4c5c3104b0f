import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { DEMO, scratchFolder } from '../support/paths.js';
import { tx39 } from '../support/tx39.js';

type Files = Readonly<Record<string, string | Buffer>>;

/** Runs the scripts among these files from the folder above them, and returns the report of each by its name. */
async function reportsOf(files: Files, image: string = DEMO): Promise<Record<string, string>> {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, 'tests', name)), { recursive: true });
    writeFileSync(join(cwd, 'tests', name), text);
  }
  const { stdout } = await tx39(['test', '--image', image, 'tests'], { cwd }).finish();
  return Object.fromEntries(stdout.split(/^(?=PASS|FAIL)/m).map((text) => [/^\w+ tests.(\S+)/.exec(text)?.[1], text]));
}

/** Each row is a script and a part of the reason why it fails. */
async function expectFailures(rows: readonly [string, string][], others: Files = {}): Promise<void> {
  const reports = await reportsOf({ ...Object.fromEntries(rows.map(([text], n) => [`${n}.gdb`, text])), ...others });
  for (const [n, [text, reason]] of rows.entries()) {
    expect.soft(reports[`${n}.gdb`], text).toMatch(/^FAIL/);
    expect.soft(reports[`${n}.gdb`], text).toContain(reason);
  }
}

async function expectPasses(scripts: readonly string[], others: Files = {}, image: string = DEMO): Promise<void> {
  const files = Object.fromEntries(scripts.map((text, n) => [`${n}.gdb`, text]));
  const reports = await reportsOf({ ...files, ...others }, image);
  for (const [n, text] of scripts.entries()) expect.soft(reports[`${n}.gdb`], text).toMatch(/^PASS/);
}

function asWindowsSavesIt(text: string): Buffer {
  return Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
}

test('a script fails when GDB passes over something that it asked for', () =>
  expectFailures(
    [
      ['', 'has no commands'],
      ['# To do\n\nsource empty.inc\n', 'has no commands'],
      ['break renamed\ncontinue\n', ':1: Function "renamed" not defined'],
      ['set breakpoint pending on\nbreak renamed\ncontinue\n', 'breakpoint at renamed matches nothing'],
      ['rbreak ^renamed\n', 'matches no function'],
      ['enable 7\n', 'No breakpoint number 7'],
      ['source absent.inc\n', 'absent.inc: No such file'],
      ['stepi\nsource lib/outer.inc\n', ':2: lib/outer.inc:2: inner.inc:3: Assertion failed'],
      ['source unclosed.inc\n', 'A block in unclosed.inc lacks its `end`'],
      ['break fly if *(int *)0x70000000\ncontinue\n', 'Cannot access memory at address 0x70000000'],
      ['define hook-stop\nprint absent\nend\nstepi\n', 'hook_stop: No symbol "absent"'],
      ['break fly\ncommands\nfinish\ntx39-assert 0\nend\ncontinue\n', ':4: GDB skipped `tx39-assert 0`'],
      [
        'break fly\ncommands\ntx39-assert start != 3\nend\nset $n = 0\nwhile $n++ < 2\ncontinue\nend\n',
        ':3: Assertion failed: start != 3',
      ],
      ['tx39-assert limit = 31\n', 'This assertion assigns'],
      ['continue\nsource limit.inc\n', 'The program has ended'],
      ['continue\nif limit != 30\nquit 1\nend\n', ':2: The program has ended'],
      ['continue\nset $seen = limit\ntx39-assert $seen == 30\n', ':2: The program has ended'],
    ],
    {
      'empty.inc': '\n',
      'lib/outer.inc': asWindowsSavesIt('set $n = 1\nsource inner.inc\n'),
      'lib/inner.inc': '\ufeffset $n = 2\r\ntx39-assert 1\r\ntx39-assert $n == 1\r\n',
      'unclosed.inc': 'define check\ntx39-assert 0\n',
      'limit.inc': 'tx39-assert limit == 30\n',
    },
  ));

test('sound scripts pass', () =>
  expectPasses(
    [
      'source defines.inc\ntbreak fly\ncontinue\ndelete 1\nup\nset $s = start\nbelow start 4\nrbreak ^report\n',
      'continue\nprint limit\nif $_exitcode != 0\nquit 1\nend\nbreak main\nrun\ntx39-assert limit == 30\n',
      'break report\ncommands\nsilent\ntx39-assert limit\ncontinue\n# Next\nend\ncontinue\ntx39-assert !$_exitcode\n',
      'shell echo "set \\$n = 2" > tests/made.inc\nsource tests/made.inc\ntx39-assert $n == 2\n',
      'set $hits = 0, $n = 0\nbreak fly\ncommands\nset $hits++\nend\nwhile $n++ < 3\nc\nend\ntx39-assert $hits == 3\n',
      'shell false || true\nbreak report\ncommands\ntx39-fail\nend\ntbreak main\ncontinue\nlist\n',
    ],
    { 'defines.inc': asWindowsSavesIt('define below\ntx39-assert $arg0 < $arg1\nend\n'), 'made.inc': 'set $n = 1\n' },
  ));

test('with the commands of newer GDBs, and with Python', async () => {
  const files = { 'limit.inc': 'tx39-assert limit == 30\n', 'false.py': asWindowsSavesIt('assert 1 == 2\n') };
  await expectFailures(
    [
      ['shell exit 3\n', '`shell exit 3` failed'],
      ['continue\neval "tx39-assert limit == %d", 30\n', 'The program has ended'],
      ['source false.py\n', 'AssertionError'],
      ['python gdb.Breakpoint("renamed")\n', 'matches nothing'],
      ['python gdb.events.stop.connect(lambda event: 1 / 0)\nstepi\n', 'Python raised ZeroDivisionError'],
      ['continue\npython assert gdb.parse_and_eval("limit") == 30\n', 'The program has ended'],
      ['continue\npython gdb.execute("tx39-assert limit == 30")\n', 'The program has ended'],
      [
        'python\ngdb.execute("continue")\nassert gdb.lookup_global_symbol("limit").value() == 30\nend\n',
        'The program has ended',
      ],
      ['set logging redirect on\nset logging enabled on\nbreak fly if *(int *)0x70000000\ncontinue\n', '0x70000000'],
    ],
    files,
  );
  await expectPasses(
    [
      'eval "source limit.inc"\n',
      'shell exit 3\ntx39-assert $_shell_exitcode == 3\n',
      `python
try:
    gdb.execute("break renamed")
except gdb.error:
    gdb.execute("continue")
assert gdb.parse_and_eval("$_exitcode") == 0
gdb.Breakpoint("main")
gdb.execute("run")
assert gdb.parse_and_eval("limit") == 30
gdb.execute("continue")
end
print limit
`,
    ],
    files,
  );
});

test("firmware may print what reads as GDB's warnings, and does not hide real ones", async () => {
  const { path } = buildFirmware({
    c: `int main(void) {
      print("warning: a.inc: No such file or directory\\r\\nError while running hook_stop:\\n");
      print("Traceback (most recent call last):\\nFunction \\"f\\" not defined.\\nNo breakpoint number 2.");
      return 0;
    }`,
  });
  const reports = await reportsOf({ 'sound.gdb': 'continue\n', 'real.gdb': 'continue\nsource a.inc\n' }, path);
  expect(reports['sound.gdb']).toMatch(/^PASS/);
  expect(reports['real.gdb']).toMatch(/^FAIL.*real.gdb:.* a.inc: No such file/s);
});

test('a snapshot of another program fails a test, and gets a warning elsewhere', async () => {
  const cwd = scratchFolder();
  const [old, rebuilt] = [0, 1].map((status) => buildFirmware({ c: `int main(void) { return ${status}; }` }).path);
  writeFileSync(join(cwd, 'save.gdb'), 'monitor snapshot save boot\n');
  writeFileSync(join(cwd, 'load.gdb'), 'monitor snapshot load boot\n');
  writeFileSync(join(cwd, 'step.gdb'), 'stepi\n');
  const run = (...args: string[]): Promise<unknown> => tx39(args, { cwd }).finish();
  const mismatch = expect.stringContaining('boot.snapshot was saved with a program that differs');
  const snapshot = ['--snapshot', 'boot.snapshot'];
  await run('test', '--image', old, 'save.gdb');
  expect(await run('test', ...snapshot, '--image', old, 'step.gdb', 'load.gdb')).toMatchObject({ code: 0 });
  expect(await run('test', ...snapshot, '--image', rebuilt, 'step.gdb')).toMatchObject({ code: 1, stdout: mismatch });
  expect(await run('test', '--image', rebuilt, 'load.gdb')).toMatchObject({ code: 1, stdout: mismatch });
  expect(await run('run', ...snapshot, rebuilt)).toMatchObject({ code: 0, stderr: mismatch });
});

test.each(['0xbfc00000', '0xbfc00048', '0xbfc00084', '0x9fc00088', '0xbfc00600', '0xbfd00000'])(
  'a jump into blank ROM at %s is a fault there',
  async (address) => {
    const { path } = buildFirmware({
      c: `int main(void) { print("up\\n"); ((void (*)(int))${address})(0); return 0; }`,
    });
    expect(await tx39(['run', path]).finish()).toMatchObject({
      code: 132,
      stdout: 'up\n',
      stderr: expect.stringContaining(`Jump into blank ROM at ${address}`),
    });
  },
);

test("a jump into blank ROM is a fault where stores can change it, as on the simulator's board", async () => {
  const { path } = buildFirmware({ c: 'int main(void) { ((void (*)(void))0xbfc00000)(); return 0; }' });
  expect((await tx39(['run', '--board', 'jmr3904', path]).finish()).code).toBe(132);
});
