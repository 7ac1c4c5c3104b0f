import { cpSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CHECKOUT, DEMO, scratchFolder } from '../support/paths.js';
import { Child } from '../support/process.js';

test("each Node release makes a code cache of its own, and never reads another's", async () => {
  const copy = scratchFolder();
  for (const name of ['bin', 'dist']) cpSync(join(CHECKOUT, name), join(copy, name), { recursive: true });
  symlinkSync(join(CHECKOUT, 'node_modules'), join(copy, 'node_modules'));
  const caches = () => readdirSync(join(copy, 'dist')).filter((name) => name.includes('.cache'));
  for (const name of caches()) rmSync(join(copy, 'dist', name));
  for (const version of ['v20.19.5', 'v20.20.2', 'v20.19.5']) {
    const preload = join(copy, 'version.cjs');
    writeFileSync(preload, `Object.defineProperty(process, 'version', { value: '${version}' });`);
    const { code } = await new Child(process.execPath, [
      '-r',
      preload,
      join(copy, 'bin/tx39.js'),
      'run',
      DEMO,
    ]).finish();
    expect(code).toBe(0);
  }
  expect(caches()).toEqual([expect.stringContaining('v20.19.5'), expect.stringContaining('v20.20.2')]);
});

test('--help works on a Node that cannot require an ES module', async () => {
  const args = ['--no-experimental-require-module', join(CHECKOUT, 'bin/tx39.js'), 'run', '--help'];
  expect(await new Child(process.execPath, args).finish()).toMatchObject({ code: 0, stderr: '' });
});
