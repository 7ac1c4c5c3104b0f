import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { TestProject } from 'vitest/node';

/** The programs that the tests run, and the Debian package of each. */
const PACKAGES: Readonly<Record<string, string>> = {
  'gdb-multiarch': 'gdb-multiarch',
  'mips-linux-gnu-gcc': 'gcc-mips-linux-gnu',
  'mips-linux-gnu-g++': 'g++-mips-linux-gnu',
  lldb: 'lldb',
  git: 'git',
  openssl: 'openssl',
  make: 'make',
  genhtml: 'lcov',
  runtest: 'dejagnu',
  script: 'bsdutils',
  xmllint: 'libxml2-utils',
};

function missingPackages(programs: readonly string[]): string[] {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return programs
    .filter((program) => !folders.some((folder) => existsSync(join(folder, program))))
    .map((program) => PACKAGES[program]);
}

function aptGet(...args: string[]): void {
  const sudo = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
  const apt = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300'];
  const [program, ...rest] = [...sudo, ...apt, ...args];
  spawnSync(program, rest, { stdio: ['ignore', 'inherit', 'inherit'] });
}

export function installPackages(programs: readonly string[]): void {
  const wanted = missingPackages(programs);
  if (wanted.length === 0) return;
  console.log(`Installing the Debian packages that the tests need: ${wanted.join(' ')}`);
  aptGet('update');
  aptGet('install', '-y', '--no-install-recommends', ...wanted);
  const missing = missingPackages(programs);
  if (missing.length === 0) return;
  throw new Error(
    'The tests need programs that could not be installed. On Debian or Ubuntu, run:\n\n' +
      `    sudo apt-get update && sudo apt-get install ${missing.join(' ')}\n`,
  );
}

/** Its package.json says why it is not among our own dependencies. */
function installAdapter(folder: string): void {
  if (existsSync(join(folder, 'node_modules/.package-lock.json'))) return;
  execFileSync('npm', ['ci', '--ignore-scripts', '--prefix', folder], { cwd: folder, stdio: 'inherit' });
}

export default function setup({ config }: TestProject): void {
  installPackages(Object.keys(PACKAGES));
  installAdapter(join(config.root, 'test/ide'));
  if (process.env.TX39_TEST_NO_BUILD === '1') return;
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: config.root, stdio: 'inherit' });
}
