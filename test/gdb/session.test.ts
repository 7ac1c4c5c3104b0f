import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb, debug, Gdb } from '../support/gdb.js';
import { DEMO, scratchFolder, TX39 } from '../support/paths.js';
import { imageArguments, serve } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const SQUARES = { fixture: 'squares.c' };
/** GDB prints an exit code in octal. */
const EXIT_30: RegExp = /exited with code 036/;

describe.each(VARIANTS)('$name', (variant) => {
  test('break, backtrace, finish, next, step and exit', async () => {
    const gdb = await debug(buildFirmware(SQUARES, variant));
    expect(await gdb.value('$pc')).toBe(await gdb.value('&_start'));
    expect(await gdb.run('break square if n == 3', 'continue')).toMatch(/start\n.*Breakpoint 1, square \(n=3\)/s);
    expect(await gdb.run('backtrace')).toMatch(/#0 +square.*\n#1 .* in main/);
    await gdb.run('delete', 'finish', 'next');
    expect(await gdb.value('term')).toBe(9);
    expect(await gdb.run('next', 'next', 'step')).toContain('square (n=4)');
    expect(await gdb.run('continue')).toMatch(/done\n.*exited with code 036/s);
    expect(await gdb.value('$_exitcode')).toBe(30);
  });

  test('variables can be written, functions called and memory searched', async () => {
    const gdb = await debug(buildFirmware(SQUARES, variant));
    await gdb.run('break main', 'continue', 'set var limit = 2');
    const registers = await gdb.run('info registers');
    expect(await gdb.value('square(square(3))')).toBe(81);
    expect(await gdb.value('calls')).toBe(2);
    expect(await gdb.run('info registers')).toBe(registers);
    expect(await gdb.run("find /b motto, +sizeof(motto), 'n', 'e', 'e'")).toMatch(/<motto>\n.*<motto\+18>\n2 patterns/);
    expect(await gdb.run('continue')).toContain('exited with code 05');
  });

  test('a bare `target remote` learns the symbols and the byte order', async () => {
    const gdb = await attachGdb(await serve(buildFirmware(SQUARES, variant)));
    expect(await gdb.run('show endian')).toContain(`currently ${variant.endian} endian`);
    expect(await gdb.run('break square', 'continue')).toContain('square (n=1)');
  });

  test('a client without XML sees the classic registers', async () => {
    const firmware = buildFirmware(SQUARES, variant);
    const server = await serve(firmware);
    const gdb = new Gdb(firmware.path);
    await gdb.run('set remote target-features-packet off', 'set osabi none', `target remote 127.0.0.1:${server.port}`);
    await gdb.run('break square', 'continue');
    expect(await gdb.value('$sr')).toBe(0x00600000);
    expect(await gdb.value('$config')).toBe(0x00100030);
    expect(await gdb.value('$debug')).toBe(0x40000002);
    expect(await gdb.value('$depc')).toBe(await gdb.value('$pc'));
    expect(await gdb.run('delete', 'continue')).toMatch(EXIT_30);
  });

  test('a GDB that steps by planting breakpoints works too', async () => {
    const gdb = await debug(buildFirmware({ fixture: 'delay-slots.S' }, variant));
    await gdb.run('set osabi GNU/Linux', 'watch *(int *) &cell', 'continue');
    expect(await gdb.value('$pc')).toBe(await gdb.value('&loop'));
    await gdb.run('stepi');
    expect(await gdb.value('$pc')).toBe(await gdb.value('&mix'));
  });

  test('`load` puts a program on a server that has no image', async () => {
    const firmware = buildFirmware(SQUARES, variant);
    const gdb = await attachGdb(await serve(undefined, ...variant.flags), firmware.path);
    await gdb.run('load');
    expect(await gdb.run('compare-sections')).not.toContain('MIS-MATCHED');
    expect(await gdb.run('continue')).toMatch(EXIT_30);
  });

  test('`target remote | tx39 serve --stdio` runs a program to its end, or kills it', async () => {
    const firmware = buildFirmware(SQUARES, variant);
    const command = [process.execPath, TX39, 'serve', '--stdio', ...imageArguments(firmware)];
    const connect = `target remote | ${command.map((word) => `'${word}'`).join(' ')}`;
    const gdb = new Gdb(firmware.path);
    expect(await gdb.run(connect, 'continue')).toMatch(/start\ndone\n.*exited with code 036\]\n$/s);
    expect(await gdb.run(connect, 'break square', 'continue', 'kill')).toMatch(/killed\]\n$/);
    expect(gdb.child.stdout.text + gdb.child.stderr.text).not.toMatch(/Broken pipe|Remote connection closed|EPIPE/);
  });

  test('extended-remote runs the program again and again, with arguments', async () => {
    const firmware = buildFirmware({ fixture: 'arguments.c' }, variant);
    const gdb = await attachGdb(await serve(firmware), firmware.path, 'extended-remote');
    expect(await gdb.run('run one two')).toMatch(/\[one\]\[two\]\n.*exited with code 03/s);
    expect(await gdb.run('info threads')).toContain('No threads');
    expect(await gdb.run('break main', 'run three')).toContain('Breakpoint 1, main');
    expect(await gdb.run('run four', 'continue')).toMatch(/\[four\]\n.*exited with code 02/s);
  });
});

test('the demo can be debugged as its comments say', async () => {
  const gdb = await attachGdb(await serve(DEMO), DEMO);
  expect(await gdb.run('break fly', 'continue')).toContain('fly (start=3)');
  expect(await gdb.run('delete', 'print fly(97)')).toContain('steps = 118, peak = 9232');
  expect(await gdb.run('watch longest', 'continue')).toContain('New value = {start = 3');
  expect(await gdb.run('delete', 'continue')).toMatch(/starts at 27\.\n.*exited normally/s);
});

test('`next` over a long line is a range step, not a packet for each instruction', async () => {
  const gdb = await debug(buildFirmware({ c: 'int n;\nint main(void) {\nwhile (n < 5000) n++;\nreturn 0;\n}' }));
  await gdb.run('tbreak main', 'continue', 'set debug remote 1');
  const packets = await gdb.run('next');
  expect(packets).toContain('$vCont;r');
  expect(packets.match(/\$vCont/g)?.length).toBeLessThan(10);
  await gdb.run('set debug remote 0');
  expect(await gdb.value('n')).toBe(5000);
});

test('Ctrl-C stops a running program, which can then go on', async () => {
  const gdb = await debug(buildFirmware({ fixture: 'hot-loop.S' }));
  await gdb.run('tbreak *loop', 'continue');
  expect(await gdb.runAndInterrupt()).toContain('SIGINT');
  expect(await gdb.run('set $a0 = 5', 'continue')).toContain('exited with code 05');
});

test('`compare-sections` notices a changed byte', async () => {
  const gdb = await debug(buildFirmware(SQUARES));
  expect(await gdb.run('set var motto[3] = 0', 'compare-sections')).toMatch(/\.text.*matched\.\n.*\.data.*MIS-MATCHED/);
});

test('detach lets the firmware run on, with its output on stdout', async () => {
  const gdb = await debug(buildFirmware(SQUARES));
  await gdb.run('break square', 'continue', 'detach');
  await gdb.server.stdout.waitFor(/^Listening on port \d+\ndone\n$/);
});

test.each(['kill', 'continue'])(
  'after `%s` ends the program, the next connection finds a fresh machine',
  async (end) => {
    const gdb = await debug(buildFirmware(SQUARES));
    await gdb.run('tbreak square if n == 3', 'continue', end, `target remote 127.0.0.1:${gdb.server.port}`);
    expect(await gdb.value('$pc')).toBe(await gdb.value('&_start'));
    expect(await gdb.value('total')).toBe(0);
    expect(await gdb.run('continue')).toMatch(EXIT_30);
  },
);

test('a second GDB is told why it is refused, and the first goes on', async () => {
  const gdb = await debug(buildFirmware(SQUARES));
  const second = new Gdb();
  await expect(second.run(`target remote 127.0.0.1:${gdb.server.port}`)).rejects.toThrow(/another debugger/i);
  expect(await gdb.run('continue')).toMatch(EXIT_30);
});

test('a client can fetch no host file but the image', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'private'), 'text');
  const gdb = await debug(buildFirmware(SQUARES));
  await expect(gdb.run(`remote get ${folder}/private ${folder}/copy`)).rejects.toThrow(/Remote I\/O error/);
  await expect(gdb.run(`remote put ${folder}/private ${folder}/upload`)).rejects.toThrow(/Remote I\/O error/);
});

test('`run` starts another file only if it is under --root', async () => {
  const other = buildFirmware(SQUARES);
  const refused = await attachGdb(await serve(DEMO, '--root', scratchFolder()), other.path, 'extended-remote');
  await expect(refused.run(`set remote exec-file ${other.path}`, 'run')).rejects.toThrow(
    /on the remote target failed|name a file in a folder under the server's --root/,
  );
  // GDB 16 has printed the reason already, and GDB 13 gets it now.
  await refused.run('monitor help');
  expect(refused.child.stdout.text).toContain("name a file in a folder under the server's --root.");
  const allowed = await attachGdb(await serve(DEMO, '--root', join(other.path, '..')), other.path, 'extended-remote');
  expect(await allowed.run(`set remote exec-file ${other.path}`, 'run')).toMatch(EXIT_30);
});
