import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { GdbScript } from '../../src/testing/gdb-script.js';
import { verdictOf } from '../../src/testing/gdb-verdict.js';
import { parseVersion } from '../../src/testing/gdb-version.js';
import { binutil, buildFirmware, type Firmware } from '../support/firmware.js';
import { attachGdb, GDB, Gdb } from '../support/gdb.js';
import { CHECKOUT, DEMO, scratchFolder, TASKS } from '../support/paths.js';
import type { Outcome } from '../support/process.js';
import { serve, tx39 } from '../support/tx39.js';

const SCRIPTS: string = join(CHECKOUT, 'gdb-scripts/tx39.gdb');
const FLIGHT: string = join(CHECKOUT, 'examples/demo/flight.gdb');

/** A folder with a mips-elf-gdb that has this banner, and otherwise runs these shell commands. */
function folderWithGdb(banner: string, body: string): string {
  const folder = scratchFolder();
  const script = `#!/bin/sh\nif [ "$1" = --version ]; then echo '${banner}'; exit; fi\n${body}\n`;
  writeFileSync(join(folder, 'mips-elf-gdb'), script, { mode: 0o755 });
  return folder;
}

/** Stands in for an old GDB: it keeps its arguments and command files, and has a real GDB run them. */
function oldGdb(version: string): { cwd: string; flags: string[]; given(): string } {
  const cwd = folderWithGdb(
    `GNU gdb (GDB) ${version}`,
    `for word; do echo "$word"; case $word in *.gdb) cat "$word";; esac; done > given\nexec ${GDB} "$@"`,
  );
  return { cwd, flags: ['--gdb', './mips-elf-gdb'], given: () => readFileSync(join(cwd, 'given'), 'utf8') };
}

function withPath(path: string, ...args: string[]): Promise<Outcome> {
  return tx39(args, { env: { PATH: path } }).finish();
}

test.each([
  ['GNU gdb 4.18\nCopyright 1998', 4, 18],
  ['GNU gdb (GDB) 7.0', 7, 0],
  ['GNU gdb (Debian 16.3-1) 16.3', 16, 3],
  ['GNU gdb (Sourcery CodeBench Lite 2012.03-64) 7.2.50.20100908-cvs', 7, 2],
  ['GNU gdb (GDB) Red Hat Enterprise Linux (7.2-92.el6)', 7, 2],
  ['GNU gdb (GDB) Fedora 7.12.1-48.fc25 (patched)', 7, 12],
])('the version in "%s"', (banner, major, minor) => {
  expect(parseVersion(banner)).toEqual({ major, minor });
});

test.each(['4.18', '7.4'])('a mips-elf-gdb %s on the path makes way for a current GDB', async (version) => {
  const path = folderWithGdb(`GNU gdb ${version}`, 'exit 9') + delimiter + process.env.PATH;
  expect((await withPath(path, 'test', '--image', DEMO, FLIGHT)).code).toBe(0);
});

test('with no other GDB, 7.0 is used and 4.18 is refused', async () => {
  expect((await withPath(folderWithGdb('GNU gdb (GDB) 7.0', 'exit 9'), 'debug', DEMO)).code).toBe(9);
  expect(await withPath(folderWithGdb('GNU gdb 4.18', 'exit 9'), 'debug', DEMO)).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('is GDB 4.18, and this command needs 7.0 or later'),
  });
});

test('GDB 7.0 is given no command that it lacks, and still tells a program that has ended', async () => {
  const { cwd, flags, given } = oldGdb('7.0');
  writeFileSync(join(cwd, 'ended.gdb'), 'tx39-assert limit == 30\ncontinue\ntx39-assert limit == 30\n');
  const { stdout } = await tx39(['test', ...flags, '--image', DEMO, 'ended.gdb'], { cwd }).finish();
  expect(stdout).toContain('ended.gdb:3: The program has ended');
  expect(given()).not.toMatch(/^\s*eval |logging enabled|-readnow|= \$_thread/m);
});

test("GDB 7.4 is given a snapshot's ELF, which it cannot fetch", async () => {
  const { cwd, flags, given } = oldGdb('7.4');
  await tx39(['debug', DEMO, '--ex', 'monitor snapshot save start'], { cwd }).finish();
  const args = ['debug', ...flags, '--snapshot', 'start.snapshot', '--ex', 'print limit'];
  expect((await tx39(args, { cwd }).finish()).stdout).toContain('= 30');
  expect(given()).toMatch(/^-se\n.*\.elf$/m);
});

test.each([
  ['7.4, which garbles the name', ' nonsense', 'Protocol error with Rcmd'],
  ['16, which adds a code', '/t/script-1.gdb', 'Protocol error with Rcmd: 01.'],
])('a failed monitor command has its line and reason under GDB %s', (_, name, error) => {
  const log = `Unknown monitor command.
/t/launcher.gdb:16: Error in sourced command file:
${name}:2: Error in sourced command file:
${error}

@tx39@ status 0 0 0 1
`;
  const path = join(scratchFolder(), 'a.gdb');
  writeFileSync(path, 'stepi\nmonitor nonsense\n');
  const script = new GdbScript(path, '/t', undefined);
  const run = { path: 'a.gdb', ending: 1, log };
  expect(verdictOf(script, run).failure?.message).toBe('a.gdb:2: Unknown monitor command.');
});

test('an old GDB and new DWARF get a warning that names the cure', async () => {
  const { cwd, flags } = oldGdb('7.4');
  const warningsFor = async (flag: string): Promise<string> => {
    const { path } = buildFirmware({ fixture: 'squares.c', cflags: [flag] });
    return (await tx39(['debug', ...flags, path], { cwd }).finish()).stderr;
  };
  expect(await warningsFor('-gdwarf-5')).toMatch(/GDB 7\.4, which cannot read the DWARF 5 .*GDB 8 .*-gdwarf-2/);
  expect(await warningsFor('-gdwarf-4')).not.toContain('DWARF');
});

test.each([DEMO, TASKS, join(CHECKOUT, 'examples/sensor/thermostat.elf')])('%s suits every GDB', (path) => {
  expect(new Set(binutil('readelf', '--debug-dump=info', path).match(/Version: +\d/g))).toEqual(
    new Set(['Version:       2']),
  );
  // GDB 4.18 gives up at the first, and crashes on the second.
  expect(binutil('readelf', '--debug-dump=info', path)).not.toMatch(/indirect string|location list/);
  expect(binutil('readelf', '--sections', path)).not.toContain('.debug_aranges');
});

describe('a fault in a file that nothing has named has its line and arguments', () => {
  const FRAME: RegExp = /deref \(p=0x2\)\s+at .*driver\.c:1/;

  function twoFiles(): Firmware {
    const driver = join(scratchFolder(), 'driver.c');
    writeFileSync(driver, 'int deref(int *p) { return *p; }\n');
    return buildFirmware({ c: 'int deref(int *); int main(void) { return deref((int *)2) + 1; }', cflags: [driver] });
  }

  test('under tx39 debug, also after the symbols are read again', async () => {
    const { path } = twoFiles();
    const commands = [`symbol-file ${path}`, 'continue'].flatMap((command) => ['--ex', command]);
    expect((await tx39(['debug', path, ...commands]).finish()).stdout).toMatch(FRAME);
  });

  test('under tx39 test', async () => {
    const script = join(scratchFolder(), 'fault.gdb');
    writeFileSync(script, 'continue\ntx39-assert p == (int *)2\n');
    expect((await tx39(['test', '--image', twoFiles().path, script]).finish()).code).toBe(0);
  });

  test('after tx39-connect, with the ELF fetched from the server', async () => {
    const { port } = await serve(twoFiles());
    const gdb = new Gdb();
    await gdb.run(`source ${SCRIPTS}`, `tx39-connect 127.0.0.1:${port}`, 'continue');
    expect(await gdb.run('backtrace')).toMatch(FRAME);
  });

  test("after the command that the server's log advises", async () => {
    const firmware = twoFiles();
    const server = await serve(firmware);
    const gdb = await attachGdb(server, firmware.path);
    const [, command] = await server.stderr.waitFor(/In GDB, run: ([a-z -]+)/);
    await gdb.run(command, 'continue');
    expect(await gdb.run('backtrace')).toMatch(FRAME);
  });
});
