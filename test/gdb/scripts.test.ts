import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { binutil, buildFirmware } from '../support/firmware.js';
import { Gdb } from '../support/gdb.js';
import { CHECKOUT, DEMO, scratchFolder, TASKS, TASKS_BOARD, TX39 } from '../support/paths.js';
import { Child } from '../support/process.js';
import { serve, tx39 } from '../support/tx39.js';

async function connected(image, ...flags) {
  const server = await serve(image, ...flags);
  const folder = (await tx39(['gdb-scripts']).finish()).stdout.trim();
  const gdb = new Gdb(image);
  await gdb.run(`source ${folder}/tx39.gdb`, `tx39-connect 127.0.0.1:${server.port}`);
  return gdb;
}

test('connecting, the views, tx39-assert and tx39-reset', async () => {
  const gdb = await connected(DEMO);
  await gdb.run(
    'break fly',
    'continue',
    'tx39-assert start == 3',
    'tx39-assert (unsigned char) ( start + 256 ) == 3 && limit',
  );
  await expect(gdb.run('tx39-assert start + 1 == 3')).rejects.toThrow('Assertion failed: start + 1 == 3\n');
  await expect(gdb.run(`tx39-assert ${'1 + '.repeat(8)}1`)).rejects.toThrow('1 to 16 words');
  expect(await gdb.run('tx39-cp0')).toMatch(/^status +0x\w+ +TS BEV|^status +0x\w+ +IntMask=0 TS BEV/m);
  expect(await gdb.run('tx39-apu')).toMatch(/^bcnt1 /m);
  await gdb.run('tx39-reset');
  expect(await gdb.place()).toBe('_start');
  await expect(gdb.run('tx39-backtrace')).rejects.toThrow('not in an exception handler');
  expect(readFileSync(join(CHECKOUT, 'gdb-scripts/tx39.gdb'), 'utf8')).not.toMatch(/^\s*py/m);
});

test('tx39-backtrace goes from a handler on its own stack into the interrupted code, and changes nothing', async () => {
  const c = `__asm__(".pushsection .general_vector, \\"ax\\"; .set push; .set noreorder\\n"
      "move $k1, $sp; lui $sp, 0x8050; move $k0, $ra; move $fp, $zero; jal handler; nop; .set pop; .popsection");
    int depth;
    void handler(void) { if (depth++ == 0) __asm__ volatile("syscall"); for (;;); }
    void inner(int secret) { __asm__ volatile("mtc0 $0, $12; syscall"); }
    void outer(void) { inner(42); }
    int main(void) { outer(); return 0; }`;
  const gdb = await connected(buildFirmware({ c }).path);
  await gdb.run('break handler', 'continue');
  const before = await gdb.run('info registers', 'monitor when');
  const trace =
    /#0 +handler.*Interrupted by exception (\d) of (\d):\n.*#0 .*inner \(secret=42\).*#1 .*outer.*#2 .*main/s;
  expect(trace.exec(await gdb.run('tx39-backtrace')).slice(1)).toEqual(['1', '1']);
  expect(await gdb.run('info registers', 'monitor when')).toBe(before);
  await gdb.run('continue');
  expect(trace.exec(await gdb.run('tx39-backtrace 2')).slice(1)).toEqual(['2', '2']);
  await gdb.run('reverse-continue', 'tx39-interrupted');
  expect(await gdb.value('secret')).toBe(42);
  await expect(gdb.run('set $a0 = 1')).rejects.toThrow('tx39-interrupted off');
  await gdb.run('tx39-interrupted off');
  expect(await gdb.place()).toMatch(/^handler/);
});

test.each([[[]], [['-DINTERRUPT_STACK']]])('tx39-backtrace follows a switch inside a handler: %j', async (cflags) => {
  const gdb = await connected(buildFirmware({ fixture: 'switching.S', cflags }).path);
  const interruptedAt = async (place) => {
    await gdb.run(`tbreak *${place}`, 'continue');
    return /Interrupted by exception 1 of 1:\n#0 .*?(\w+) \(\)/.exec(await gdb.run('tx39-backtrace'))?.[1];
  };
  expect(await interruptedAt('service')).toBe('main');
  await expect(interruptedAt('burn')).rejects.toThrow(/not in an exception handler.*other tasks/);
  expect(await interruptedAt('service')).toBe('task_b');
  expect(await interruptedAt('resumed')).toBe('main');
  expect(await interruptedAt('resumed')).toBe('task_b');
  await expect(interruptedAt('burn')).rejects.toThrow('not in an exception handler');
});

test("a kernel's handler leads into a user task, and its RFE ends that", async () => {
  const gdb = await connected(TASKS, '--board', TASKS_BOARD);
  await gdb.run('monitor catch Sys', 'continue', 'continue', 'continue');
  const [direct] = (await gdb.run('backtrace')).match(/#1 .*/);
  await gdb.run('monitor catch none', 'stepi 60');
  const text = await gdb.run('tx39-backtrace');
  expect(text.slice(text.indexOf('Interrupted by exception 1 of 1'))).toContain(direct);
});

test('tx39 debug starts both, for ELF and for S-records, and exits as GDB does', async () => {
  const commands = ['break fly', 'continue', 'tx39-assert start == 3', 'delete', 'continue', 'run', 'quit 7'];
  const { code, stdout, stderr } = await tx39(['debug', DEMO, ...commands.flatMap((each) => ['--ex', each])]).finish();
  expect([code, (stdout + stderr).match(/starts at 27|exited normally/g).length]).toEqual([7, 4]);
  const records = join(scratchFolder(), 'demo.srec');
  binutil('objcopy', '-O', 'srec', DEMO, records);
  expect((await tx39(['debug', records, '--ex', 'print/x $pc']).finish()).stdout).toContain('= 0x80020000');
});

test('tx39 debug loses none of its output to a slow reader', async () => {
  const { path } = buildFirmware({
    c: 'int main(void) { for (int n = 0; n < 20000; n++) print("123456789\\n"); return 0; }',
  });
  const command = `"$0" "$1" debug ${path} --ex continue 2>&1 | (sleep 3; grep -c 123456789)`;
  expect((await new Child('sh', ['-c', command, process.execPath, TX39]).finish()).stdout).toBe('20000\n');
});

test("under tx39 debug, a terminal's Ctrl-C stops the program and not us", async () => {
  const { path } = buildFirmware({ c: 'int main(void) { print("spinning\\n"); for (;;); }' });
  const terminal = new Child('script', [
    '-qec',
    `exec "${process.execPath}" "${TX39}" debug ${path} --ex continue`,
    '/dev/null',
  ]);
  await terminal.stdout.waitFor(/spinning/);
  terminal.process.stdin.write('\x03');
  await terminal.stdout.waitFor(/SIGINT.*\(gdb\)/s);
  terminal.process.stdin.write('set confirm off\nquit\n');
  expect((await terminal.exited).code).toBe(0);
});

test("DejaGnu runs programs on the board, as GCC's suite does", async () => {
  const cwd = scratchFolder();
  const load = (status) => {
    const { path } = buildFirmware({ c: `int main(void) { print("hello"); return ${status}; }` });
    return `set result [remote_load target ${path}]; puts "status ${status}: $result"`;
  };
  mkdirSync(join(cwd, 'own.test'));
  writeFileSync(join(cwd, 'own.test/load.exp'), `${load(0)}\n${load(1)}\n`);
  const env = {
    ...process.env,
    USER: 'test',
    DEJAGNU: join(CHECKOUT, 'gdb-scripts/dejagnu/site.exp'),
    TX39_COMMAND: `${process.execPath} ${TX39}`,
  };
  const args = ['--tool', 'own', '--target', 'mipstx39-unknown-elf', '--target_board=tx39', '--all'];
  const { stdout } = await new Child('runtest', args, { cwd, env }).finish();
  expect(stdout).toMatch(/status 0: pass hello.*status 1: fail hello/s);
});
