import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { scratchFolder } from '../support/paths.js';
import { run, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const FIRMWARE = {
  c: `#define COUNTER (*(volatile int *)0xb0009000)
      void halfway(void) {}
      int main(void) { int first = COUNTER; halfway(); return 10 * first + COUNTER; }`,
};

function plugin(read: string = '++state.count', address: string = '0xb0009000', count: string = '0'): string {
  const path = join(scratchFolder(), 'devices.mjs');
  const device = `{ name: 'counter', address: ${address}, size: 4, state: { count: ${count} }, read: (state) => ${read} }`;
  writeFileSync(path, `export const devices = [${device}];`);
  return path;
}

test("firmware reaches a plug-in's device", async () => {
  expect((await run(buildFirmware(FIRMWARE), '--plugin', plugin())).code).toBe(12);
});

test('under --isolate, it goes backwards, and a snapshot keeps its state', async () => {
  const root = scratchFolder();
  const gdb = await debug(buildFirmware(FIRMWARE), '--isolate', '--root', root, '--plugin', plugin());
  await gdb.run('break main', 'break halfway', 'continue', 'continue', 'monitor snapshot save half');
  expect(await gdb.value('*(int *)0xb0009000')).toBe(2);
  await gdb.run('reverse-continue');
  expect(await gdb.value('*(int *)0xb0009000')).toBe(1);
  await gdb.run('monitor snapshot load half');
  expect(await gdb.value('*(int *)0xb0009000')).toBe(2);
});

test('it serves the images and the scripts of tx39 test, and a failure opens in tx39 debug', async () => {
  const { path } = buildFirmware({ c: FIRMWARE.c.replace('+ COUNTER', '+ COUNTER - 12') }, VARIANTS[1]);
  const folder = scratchFolder();
  const script = join(folder, 'half.gdb');
  writeFileSync(script, 'break halfway\ncontinue\ntx39-assert *(int *)0xb0009000 == 0\n');
  const flags = ['--image', path, '--plugin', plugin(), '--failure-snapshots', folder, '--timing', 'accurate'];
  const { stdout } = await tx39(['test', path, script, ...flags]).finish();
  expect(stdout).toContain(`PASS ${path}`);
  const [, reopen] = /as it was: tx39 (.*)/.exec(stdout) ?? [];
  const look = ['--gdb-option=-batch', '--ex', 'print *(int *)0xb0009000'];
  expect((await tx39([...reopen.split(' '), ...look]).finish()).stdout).toContain('$1 = 2');
});

test('one that throws under GDB is not taken for a fault of ours', async () => {
  const flags = ['--plugin', plugin('state.missing.value'), '--gdb-option=-batch', '--ex', 'continue'];
  const { stderr } = await tx39(['debug', buildFirmware(FIRMWARE).path, ...flags]).finish();
  expect(stderr).toContain('The device "counter" failed');
  expect(stderr).not.toContain('internal error');
});

test('under --stdio, what it logs stays out of the packets', async () => {
  const flags = ['--stdio', '--plugin', plugin("(console.log('read'), 1)")];
  const server = tx39(['serve', buildFirmware(FIRMWARE).path, ...flags]);
  server.process.stdin.write('$c#63');
  await server.stdout.waitFor(/\$W0b/);
  expect(await server.finish()).toMatchObject({ stdout: expect.not.stringContaining('read'), stderr: 'read\nread\n' });
});

test.for([
  { path: () => plugin('Promise.resolve(1)'), message: /read must return a number, not a promise/ },
  { path: () => plugin('0', '0xb0009000', '() => 0'), message: /"counter" has a function or the like in its state/ },
  { path: () => plugin('state.missing.value'), message: /The device "counter" failed: .*Correct .*devices.mjs/ },
  { path: () => plugin('0', '0x80000000'), message: /The device "counter" overlaps/ },
  { path: () => plugin('0', "'here'"), message: /must be an array, each with a name, an address/ },
])('a faulty one gets a line that matches $message', async ({ path, message }) => {
  expect(await run(buildFirmware(FIRMWARE), '--plugin', path())).toMatchObject({
    code: 125,
    stderr: expect.stringMatching(message),
  });
});
