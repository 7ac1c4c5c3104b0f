import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { scratchFolder } from '../support/paths.js';
import { run } from '../support/tx39.js';

const FIRMWARE = {
  c: `#define COUNTER (*(volatile int *)0xb0009000)
      void halfway(void) {}
      int main(void) { int first = COUNTER; halfway(); return 10 * first + COUNTER; }`,
};

function plugin(read: string = '++state.count', address: string = '0xb0009000'): string {
  const path = join(scratchFolder(), 'devices.mjs');
  const device = `{ name: 'counter', address: ${address}, size: 4, state: { count: 0 }, read: (state) => ${read} }`;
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

test.for([
  { path: () => plugin('state.missing.value'), message: /The device "counter" failed: .*Correct .*devices.mjs/ },
  { path: () => plugin('0', '0x80000000'), message: /The device "counter" overlaps/ },
  { path: () => plugin('0', "'here'"), message: /must be an array, each with a name, an address/ },
])('a faulty one gets a line that matches $message', async ({ path, message }) => {
  expect(await run(buildFirmware(FIRMWARE), '--plugin', path())).toMatchObject({
    code: 125,
    stderr: expect.stringMatching(message),
  });
});
