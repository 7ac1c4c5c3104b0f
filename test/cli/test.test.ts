import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT, DEMO, scratchFolder, TX39 } from '../support/paths.js';
import { Child } from '../support/process.js';
import { tx39 } from '../support/tx39.js';

/** A folder with scripts, given as text, and images, given as the body of main. */
function suite(files) {
  const cwd = scratchFolder();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(join(cwd, name, '..'), { recursive: true });
    if (name.endsWith('.elf')) copyFileSync(buildFirmware({ c: `int main(void) { ${text} }` }).path, join(cwd, name));
    else writeFileSync(join(cwd, name), text);
  }
  const run = async (...args) => {
    const outcome = await tx39(['test', ...args], { cwd }).finish();
    const stdout = Buffer.from(outcome.stdout, 'latin1').toString();
    const reports = stdout.split(/^(?=PASS|FAIL|\d+ passed)/m).map((text) => [/^\w+ (.*) \(/.exec(text)?.[1], text]);
    return { ...outcome, stdout, report: Object.fromEntries(reports) };
  };
  return { cwd, run };
}

const xpath = (cwd, path) =>
  execFileSync('xmllint', ['--xpath', `string(${path})`, 'junit.xml'], { cwd, encoding: 'utf8' }).replace(/\n$/, '');

test('an image passes only by exiting 0', async () => {
  const { cwd, run } = suite({
    'good.elf': 'static int runs; return runs++;',
    'one.elf': 'print("last words\\n"); return 1;',
    'big.elf': 'return 256;',
    'fault.elf': 'return *(volatile int *)2;',
    'asleep.elf': '__asm__("mtc0 %0, $3; nop" : : "r"(0x100)); return 0;',
    'deep/endless.elf': 'for (;;) print("0123456789012345678901234567890123456789\\n");',
    'text.srec': 'S1 nonsense',
  });
  const { code, stdout, report } = await run('--timeout', '2', '--junit', 'junit.xml', '.', 'text.srec', './good.elf');
  expect([code, stdout.split('\n').at(-2)]).toEqual([1, '1 passed, 6 failed']);
  expect(report).toMatchObject({
    'good.elf': expect.stringMatching(/^PASS/),
    'one.elf': expect.stringMatching(/^FAIL.*\n {2}\| last words\n {2}Exited with status 1 /),
    'big.elf': expect.stringContaining('status 256'),
    'fault.elf': expect.stringMatching(/SIGBUS: Unhandled AdEL.*<main.* sp 0x80/s),
    'asleep.elf': expect.stringContaining('nothing to wake it'),
    'deep/endless.elf': expect.stringContaining('Timed out after 2 s at 0x'),
    'text.srec': expect.stringMatching(/^FAIL.*\n {2}text.srec/),
  });
  expect([xpath(cwd, '/testsuites/@tests'), xpath(cwd, 'count(//failure)')]).toEqual(['7', '6']);
  expect(xpath(cwd, '//testcase[@name="endless.elf"]/system-out')).toMatch(/\[\d+ bytes left out\]/);
  expect(readFileSync(join(cwd, 'junit.xml')).length).toBeLessThan(200_000);
  expect((await run('good.elf')).code).toBe(0);
});

test('the JUnit file is valid whatever bytes firmware prints, and none acts on the terminal', async () => {
  const body = `for (int n = 0; n < 256; n++) MONITOR(12)(n);
    print("]]></system-out>&amp; \\xef\\xbf\\xbe \\xed\\xa0\\x80 caf\\xc3\\xa9\\n::error::x\\n"); return 1;`;
  const name = `a "<&>'\x01.elf`;
  const { cwd, run } = suite({ [name]: body });
  const { stdout } = await run('--junit', 'junit.xml', name);
  expect(xpath(cwd, '//system-out')).toMatch(/^\\x00\\x01.*\]\]><\/system-out>&amp; .* café\n/s);
  expect(xpath(cwd, '//testcase/@name')).toBe(`a "<&>'\\x01.elf`);
  expect(stdout).not.toMatch(/[^\P{Cc}\n\t]|^\s*::/mu);
});

test('a failed assertion shows its line, its values and a backtrace', async () => {
  const start = 'break fly if start == 7\ncontinue\n';
  const { run } = suite({
    'values.gdb': `${start}tx39-assert start == 7\ntx39-assert (start + 1 == limit || longest.steps > 100) && start\n`,
    'loop.gdb': `${start}set $n = 0\nwhile $n < 9\n  tx39-assert $n++ * 2 \\\n    < 5\nend\n`,
    'call.gdb': `${start}set $p = (struct flight *) 0\ntx39-assert next_height(limit++) == 0 || $p && $p->steps\n`,
    'typo.gdb': `${start}if 1\n  tx39-assert strat == 7\nend\n`,
    'error.gdb': `${start}tx39-assert 1\nmonitor nonsense\necho unreached\n`,
    'hook.gdb': 'break fly\ncommands\n  silent\n  tx39-assert start < 5\n  continue\nend\ncontinue\n',
    'nested.gdb': `${start}source helper.txt\n`,
    'helper.txt': 'tx39-assert start == 7\ntx39-assert start == 8\n',
    'quits.gdb': 'quit 3\n',
    'early.gdb': 'quit\nnonsense\n',
    'unclosed.gdb': 'if 1\n  tx39-assert 0\n',
    'endless.gdb': `${start}delete\nset var limit = -1\ncontinue\n`,
  });
  const { code, report } = await run('--image', DEMO, '--timeout', '10', '.');
  expect(code).toBe(1);
  expect(report['values.gdb']).toMatch(
    /values.gdb:4: Assertion failed: \(start.*\n +start \+ 1 = 8\n +limit = 30\n +longest.steps = 8\n +start = 7\n +#0 +fly \(start=7\).*\n +#1 .* main /,
  );
  expect(report['loop.gdb']).toMatch(/loop.gdb:5: Assertion failed.*\n +\$n\+\+ \* 2 = 6\n/);
  expect(report['call.gdb']).toMatch(
    /\(limit\+\+\) = 15\n +\$p = .*0x0\n +\$p->steps = <Cannot access memory at address 0x4>\n +#0/,
  );
  expect(report['typo.gdb']).toMatch(/typo.gdb:4: No symbol "strat".*\n +tx39-assert strat == 7\n +#0/);
  expect(report['error.gdb']).toMatch(/error.gdb:4: Unknown monitor command.*#0 +fly/s);
  expect(report['error.gdb']).not.toContain('unreached');
  expect(report['hook.gdb']).toMatch(/hook.gdb:4: Assertion failed: start < 5\n +start = 5\n/);
  expect(report['nested.gdb']).toMatch(/Assertion failed: start == 8.*nested.gdb:3: helper.txt:2: Assertion failed/s);
  expect(report['quits.gdb']).toContain('GDB ended with exit code 3');
  expect(report['early.gdb']).toMatch(/^PASS/);
  expect(report['unclosed.gdb']).toMatch(/^FAIL/);
  expect(report['endless.gdb']).toContain('Timed out after 10 s at 0x');
});

test('nothing that a script does turns a failure into a pass, or a true assertion into a failure', async () => {
  const start = 'tbreak main\ncontinue\n';
  const logging = 'set logging file log.txt\nset logging redirect on\nset logging enabled on\n';
  const { run } = suite({
    'true.gdb': `${start}tx39-assert limit == 30 && next_height(6) == 3 && fly(7).peak > 50 && (unsigned char)(limit) == 30
      define within\n tx39-assert $arg0 > 0 && $arg0 < 100\nend\nwithin limit
      continue\ntx39-assert $_exitcode == 0 && sizeof(longest) == 12\nprint limit\nstarti\ntx39-assert limit == 30\n`,
    'skipped.gdb': `${start}tx39-assert limit == 1 && next_height(6) == 3\n`,
    'logged.gdb': `${logging}tx39-assert limit == 1\n`,
    'logged-error.gdb': `${logging}print nothing\n`,
    'unclosed.gdb': 'break fly\ncommands\nsilent\ncontinue\ntx39-assert 0\n',
    'ended.gdb': 'continue\ntx39-assert longest.start == 0\n',
    'alive.gdb': `${start}tx39-assert $_exitcode == 0\n`,
    'radix.gdb': `set radix 16\n${'\n'.repeat(9)}tx39-assert limit == 1\n`,
  });
  expect((await run('--image', DEMO, '.')).report).toMatchObject({
    'true.gdb': expect.stringMatching(/^PASS/),
    'skipped.gdb': expect.stringContaining('next_height(6) = <not evaluated>'),
    'logged.gdb': expect.stringMatching(/logged.gdb:4: Assertion failed.*limit = 30/s),
    'logged-error.gdb': expect.stringMatching(/^FAIL/),
    'unclosed.gdb': expect.stringContaining('A block lacks its `end`'),
    'ended.gdb': expect.stringContaining('ended.gdb:2: The program has ended'),
    'alive.gdb': expect.stringContaining('alive.gdb:3: The program has not exited'),
    'radix.gdb': expect.stringMatching(/radix.gdb:11: Assertion failed.*limit = 0x1e/s),
  });
  expect((await run('--image', DEMO, '--gdb', 'true', 'true.gdb')).code).toBe(1);
});

test('a script reads the same however it was saved, and each gets a fresh machine', async () => {
  const script = `tx39-assert $pc == _start && limit == 30\n${readFileSync(join(CHECKOUT, 'examples/demo/flight.gdb'), 'utf8')}`;
  const windows = `\ufeff${script.replaceAll('\n', '\r\n')}`;
  const { run } = suite({
    'plain.gdb': script.trimEnd(),
    'with space.GDB': windows,
    'wide.gdb': Buffer.from(windows, 'utf16le'),
  });
  expect(await run('--image', DEMO, '--jobs', '3', '.')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('3 passed, 0 failed'),
  });
});

test('a failed test leaves a snapshot, and the command in the report reopens it', async () => {
  const { cwd, run } = suite({
    "it's.gdb": 'break fly if start == 9\ncontinue\ntx39-assert 0\n',
    'fault.elf': 'return *(volatile int *)2;',
  });
  const { report } = await run('--image', DEMO, '--failure-snapshots', 'failed', '.');
  const reopen = async (name) => {
    const command = /: tx39 (debug .*)/.exec(report[name])[1];
    const gdb = new Child('sh', ['-c', `exec "$0" "$1" ${command} --ex backtrace`, process.execPath, TX39], { cwd });
    return (await gdb.finish()).stdout;
  };
  expect(await reopen("it's.gdb")).toMatch(/#0 +fly \(start=9\)/);
  expect(await reopen('fault.elf')).toMatch(/#0 .*main \(\)\s+at .*program.c:2/);
});

test('shards split the tests, whatever their order', async () => {
  const names = ['a', 'b', 'c', 'd', 'e'].map((name) => `${name}.elf`);
  const { run } = suite(Object.fromEntries(names.map((name) => [name, 'return 0;'])));
  const ran = async (shard, files) => (await run('--shard', shard, ...files)).stdout.match(/\w\.elf/g).sort();
  expect(await ran('1/2', names)).toEqual(['a.elf', 'c.elf', 'e.elf']);
  expect(await ran('2/2', names.toReversed())).toEqual(['b.elf', 'd.elf']);
});

test('usage errors, and no tests, give 125', async () => {
  const { cwd, run } = suite({ 'a.elf': 'return 0;', 'a.gdb': '', 'empty/notes.txt': '' });
  for (const [args, message] of [
    [[], 'is missing'],
    [['empty'], 'There are no tests'],
    [['a.elf', 'b.elf'], 'b.elf does not exist'],
    [['--shard', '2/2', 'a.elf'], 'has no tests'],
    [['--shard', '0/2', 'a.elf'], 'I from 1 to N'],
    [['a.gdb'], 'Add --image'],
    [['--image', 'b.elf', 'a.gdb'], 'b.elf does not exist'],
    [['--image', 'a.elf', '--gdb', 'nothing', 'a.gdb'], 'is not a program'],
    [['--image', 'b.elf', 'a.elf'], 'b.elf does not exist'],
    [['--junit', 'out', '--coverage', './out', 'a.elf'], 'the same file'],
    [['--junit', 'a.gdb', 'a.elf'], 'would overwrite a.gdb'],
  ]) {
    expect(await run(...args)).toMatchObject({ code: 125, stdout: '', stderr: expect.stringContaining(message) });
  }
  const bare = await tx39(['test', '--image', 'a.elf', 'a.gdb'], { cwd, env: { PATH: cwd } }).finish();
  expect(bare).toMatchObject({ code: 125, stderr: expect.stringContaining('apt install gdb-multiarch') });
});

test('a terminal gets a counter in place of the passes', async () => {
  const { cwd } = suite({ 'a.elf': 'return 0;', 'b.elf': 'return 1;' });
  const command = `"${process.execPath}" "${TX39}" test .`;
  const { stdout } = await new Child('script', ['-qec', command, '/dev/null'], {
    cwd,
    env: { ...process.env, TERM: 'xterm' },
  }).exited;
  expect(stdout).toMatch(/0\/2, 0 failed.*FAIL b.elf.*2\/2, 1 failed.*1 passed, 1 failed/s);
  expect(stdout).not.toContain('PASS');
});

test('SIGTERM ends the run, with a report of what has run', async () => {
  const { cwd } = suite({ 'a.elf': 'return 0;', 'b.elf': 'for (;;);', 'c.elf': 'return 0;' });
  const child = tx39(['test', '--jobs', '1', '--junit', 'junit.xml', '.'], { cwd });
  await child.stdout.waitFor(/PASS a.elf/);
  child.process.kill('SIGTERM');
  expect(await child.exited).toMatchObject({
    code: 143,
    stdout: expect.stringContaining('1 passed, 1 failed, 1 skipped'),
  });
  expect(xpath(cwd, '//failure/@message')).toContain('Stopped by SIGTERM');
});
