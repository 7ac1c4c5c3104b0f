import { fileURLToPath } from 'node:url';
import { run, start } from './process.js';

const BIN = fileURLToPath(new URL('../../bin/tx39.js', import.meta.url));
const MALTA = ['-M', 'malta', '-nic', 'none', '-display', 'none', '-vga', 'none', '-semihosting'];

export const INTERPRETER = ['--engine', 'interpreter'];

/** The board of the programs that use kernel.h. */
export const BOARD = ['--board', fileURLToPath(new URL('../board.json', import.meta.url))];

/** The exit status of `tx39 run` when it reaches a limit. */
export const LIMIT_REACHED = 124;

/** The command line of `tx39 ARGS`. */
export const tx39 = (...args) => [process.execPath, BIN, ...args];

/** The command line that runs an image on QEMU. */
export const qemu = (image, ...flags) => ['qemu-system-mips', ...MALTA, '-kernel', image, ...flags];

/**
 * Times `tx39 run`, and adds its count of instructions and its speed over the whole process.
 * @param {string} image
 * @param {string[]} [flags]
 * @param {{status?: number}} [options]
 */
export async function runTx39(image, flags = [], options = {}) {
  const result = await run(tx39('run', '--stats', ...flags, image), options);
  const instructions = Number(/^instructions (\d+)$/m.exec(result.stderr)[1]);
  return { ...result, instructions, mips: instructions / result.seconds / 1e6 };
}

/** @typedef {{command: string[], announcement: RegExp}} Server A GDB server that prints the free port it took */

/** @returns {Server} */
export const tx39Server = (image, ...flags) => ({
  command: tx39('serve', '--port', '0', ...flags, image),
  announcement: /Listening on port (\d+)\n/,
});

/** @returns {Server} */
export const qemuServer = (image) => ({
  command: qemu(
    image,
    '-S',
    '-chardev',
    'socket,id=gdb,host=127.0.0.1,port=0,server=on,nodelay=on',
    '-gdb',
    'chardev:gdb',
  ),
  announcement: /tcp:127\.0\.0\.1:(\d+),/,
});

/**
 * Keeps a server up for as long as `use` takes.
 * @template T
 * @param {Server} server
 * @param {(port: number, pid: number) => Promise<T>} use
 * @returns {Promise<T>}
 */
export async function withServer({ command, announcement }, use) {
  const { child, output, ended } = start(command);
  try {
    const port = await new Promise((resolve, reject) => {
      const look = () => {
        const match = announcement.exec(output.stdout + output.stderr);
        if (match) resolve(Number(match[1]));
      };
      child.stdout.on('data', look);
      child.stderr.on('data', look);
      ended.then((status) => reject(new Error(`${command.join(' ')} ended with ${status}`)), reject);
    });
    return await use(port, child.pid);
  } catch (error) {
    throw new Error(`${error.message}\n${output.stderr}`, { cause: error });
  } finally {
    child.kill('SIGKILL');
    await ended;
  }
}
