import { withServer } from './emulators.js';
import { run } from './process.js';

const CLOCK = 'python import time; print("clock", time.perf_counter())';

/**
 * Runs GDB in batch mode against a fresh server, and times commands by GDB's own clock.
 * @param {import('./emulators.js').Server} server
 * @param {string} image
 * @param {{before?: string[], timed: string | string[], after?: string[]}} commands
 * @returns {Promise<{seconds: number, each: number[], stdout: string}>} The time of all the timed commands, and of each
 */
export function timeInGdb(server, image, { before = [], timed, after = [] }) {
  return withServer(server, async (port) => {
    const clocked = [timed].flat().flatMap((command) => [command, CLOCK]);
    const commands = [`target remote 127.0.0.1:${port}`, ...before, CLOCK, ...clocked, ...after, 'disconnect'];
    // Each -ex would run whether or not the last had failed. Inside one command, the first error ends them all.
    const script = `python for command in ${JSON.stringify(commands)}: gdb.execute(command)`;
    const { stdout } = await run(['gdb-multiarch', '-batch', '-nx', '-ex', script, image]);
    const times = [...stdout.matchAll(/^clock (\S+)$/gm)].map((match) => Number(match[1]));
    return { seconds: times.at(-1) - times[0], each: times.slice(1).map((time, n) => time - times[n]), stdout };
  });
}
