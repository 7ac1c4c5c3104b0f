import { spawnSync } from 'node:child_process';

/** Each Debian package, and a command that succeeds if it is there. */
const PACKAGES = {
  gcc: ['gcc', '--version'],
  'libc6-dev': ['gcc', '-E', '-include', 'stdio.h', '-'],
  'gcc-mips-linux-gnu': ['mips-linux-gnu-gcc', '--version'],
  'qemu-system-mips': ['qemu-system-mips', '--version'],
  'gdb-multiarch': ['gdb-multiarch', '--version'],
  time: ['time', '--version'],
};

/** Throws, with the command that installs them, if any tools are missing. */
export function requireTools() {
  const missing = Object.entries(PACKAGES)
    .filter(([, [program, ...args]]) => spawnSync(program, args, { stdio: 'ignore' }).status !== 0)
    .map(([name]) => name);
  if (missing.length === 0) return;
  throw new Error(
    'Some tools are missing. On Debian or Ubuntu, run:\n\n' +
      `    sudo apt-get update && sudo apt-get install --no-install-recommends ${missing.join(' ')}\n`,
  );
}
