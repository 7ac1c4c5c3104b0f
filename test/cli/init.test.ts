import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/paths.js';
import { tx39 } from '../support/tx39.js';

test('init writes a project, into a folder that it makes', async () => {
  const folder = join(scratchFolder(), 'new folder', 'hello');
  expect((await tx39(['init', folder]).finish()).code).toBe(0);
  const expected = [
    '.gitignore',
    '.vscode/launch.json',
    'Makefile',
    'board/link.ld',
    'board/start.S',
    'main.c',
    'tests/days.gdb',
  ];
  expect(readdirSync(folder, { recursive: true })).toEqual(expect.arrayContaining(expected));
});

test('init overwrites nothing, and then writes nothing', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'main.c'), 'mine');
  expect(await tx39(['init', folder]).finish()).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('already has main.c'),
  });
  expect([readdirSync(folder), readFileSync(join(folder, 'main.c'), 'utf8')]).toEqual([['main.c'], 'mine']);
  expect((await tx39(['init', join(folder, 'main.c')]).finish()).stderr).toMatch(/Cannot write to .*ENOTDIR/);
});

test("the project prefers a bare-metal compiler, and builds libraries only for Debian's", async () => {
  const [folder, tools] = [scratchFolder(), scratchFolder()];
  await tx39(['init', folder]).finish();
  const env = { ...process.env, PATH: tools + delimiter + process.env.PATH };
  writeFileSync(join(tools, 'mipstx39-elf-gcc'), '', { mode: 0o755 });
  const plan = (...settings) =>
    execFileSync('make', ['--dry-run', ...settings], { cwd: folder, env, encoding: 'utf8' });
  expect(plan()).toMatch(/^mipstx39-elf-gcc .*-march=r3900/);
  expect(plan('BARE_GCC=')).toMatch(/build-libraries.sh.*\nmips-linux-gnu-gcc .*-march=r3900/);
});

test('a compiler that chooses libraries for an FPU, as GCC 12 does for mipstx39-elf, is shown its soft-float ones', async () => {
  const [folder, tools] = [scratchFolder(), scratchFolder()];
  await tx39(['init', folder]).finish();
  mkdirSync(join(tools, 'soft-float'));
  writeFileSync(join(tools, 'soft-float/libc.a'), '');
  // It answers as GCC does, which repeats the name of a file that it cannot find.
  const compiler = `#!/bin/sh
    for word; do name=\${word#-print-file-name=}; done
    if [ "$name" = -print-multi-directory ]; then echo .; elif [ -f "${tools}/$name" ]; then echo "${tools}/$name"; else echo "$name"; fi`;
  writeFileSync(join(tools, 'mipstx39-elf-gcc'), compiler, { mode: 0o755 });
  const env = { ...process.env, PATH: tools + delimiter + process.env.PATH };
  const plan = execFileSync('make', ['--dry-run'], { cwd: folder, env, encoding: 'utf8' });
  expect(plan.match(/-L\S*/g)).toEqual([`-L${tools}/soft-float/./`]);
});
