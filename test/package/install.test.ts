import { cpSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { Child } from '../support/process.js';
import { connectRsp } from '../support/rsp.js';

/** An install may have to fetch from the registry. */
const INSTALL_TIMEOUT_MS: number = 300_000;

/** What `npm test` and git hooks export would tie the child processes to this checkout. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(GIT_(DIR|INDEX_FILE|WORK_TREE)|npm_config_local_prefix)$/.test(name),
  ),
);

async function succeed(cwd: string, program: string, ...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await new Child(program, args, { cwd, env }).finish();
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** The sources as they are now, with nothing built. Packing rebuilds dist/, which other tests are running from. */
function copyOfSources(): string {
  const copy = scratchFolder();
  const skipped = ['.git', 'node_modules', 'dist', 'test'];
  for (const name of readdirSync(CHECKOUT).filter((entry) => !skipped.includes(entry))) {
    cpSync(join(CHECKOUT, name), join(copy, name), { recursive: true });
  }
  return copy;
}

async function expectInstallWorks(specifier: string): Promise<string> {
  const project = scratchFolder();
  writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
  await succeed(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', specifier);
  // A code cache crashes any Node but the one that made it.
  expect(readdirSync(join(project, 'node_modules/tx39-gdbserver/dist')).join()).not.toContain('.cache');
  const tx39 = join(project, 'node_modules/.bin/tx39');
  const demo = 'node_modules/tx39-gdbserver/examples/demo/demo.elf';
  expect(await succeed(project, tx39, 'run', demo)).toMatch(/^Hello from the TX39!\n/);

  // Serving loads the rest of the code, and the logger.
  const server = new Child(tx39, ['serve', '--port', '0', demo], { cwd: project, env });
  const [, port] = await server.stdout.waitFor(/^Listening on port (\d+)\n/);
  expect(await (await connectRsp({ port: Number(port) })).request('c')).toBe('W00');
  await server.stderr.waitFor(/"level":/);

  // And this the worker threads and the GDB scripts.
  const script = demo.replace('demo.elf', 'flight.gdb');
  expect(await succeed(project, tx39, 'test', '--image', demo, script)).toContain('1 passed, 0 failed');
  return project;
}

/** Runs the library's example as a user would, with our vitest and TypeScript standing in for theirs. */
async function expectExampleWorks(project: string): Promise<void> {
  cpSync(join(project, 'node_modules/tx39-gdbserver/examples/sensor'), project, { recursive: true });
  for (const name of ['vitest', '@types'])
    symlinkSync(join(CHECKOUT, 'node_modules', name), join(project, 'node_modules', name));
  const tool = (name: string) => join(CHECKOUT, 'node_modules/.bin', name);
  expect(await succeed(project, tool('vitest'), 'run', '--no-color')).toMatch(/Tests +2 passed/);
  const options = '--noEmit --strict --skipLibCheck --module nodenext --types node'.split(' ');
  await succeed(project, tool('tsc'), ...options, 'thermostat.test.ts');
}

test('the tarball of `npm pack` installs and runs, as a command and as a library', {
  timeout: INSTALL_TIMEOUT_MS,
}, async () => {
  const sources = copyOfSources();
  symlinkSync(join(CHECKOUT, 'node_modules'), join(sources, 'node_modules'));
  const tarball = (await succeed(sources, 'npm', 'pack', '--silent')).trim().split('\n').at(-1);
  await expectExampleWorks(await expectInstallWorks(join(sources, `${tarball}`)));
});

test('a git URL installs and runs', { timeout: INSTALL_TIMEOUT_MS }, async () => {
  const sources = copyOfSources();
  const settings = ['user.name=Test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await succeed(sources, 'git', 'init', '--quiet');
  await succeed(sources, 'git', 'add', '.');
  await succeed(
    sources,
    'git',
    ...settings.flatMap((setting) => ['-c', setting]),
    'commit',
    '--quiet',
    '-m',
    'Sources',
  );
  await expectInstallWorks(`git+${pathToFileURL(sources)}`);
});

test('the start script serves the demo, and shows the GDB command', async () => {
  const child = new Child(process.execPath, ['scripts/demo.js', '--port', '0', '--once'], { cwd: CHECKOUT });
  const [, port] = await child.stdout.waitFor(/gdb-multiarch examples\/demo\/demo\.elf .*target remote :(\d+)/);
  const client = await connectRsp({ port: Number(port) });
  expect(await client.request('c')).toBe('W00');
  await client.drop();
  expect((await child.exited).code).toBe(0);
});
