import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus, loadavg, totalmem, type } from 'node:os';

export const seconds = (value) => `${value.toFixed(2)} s`;
export const milliseconds = (valueSeconds) => `${(valueSeconds * 1000).toFixed(1)} ms`;
export const ratio = (value) => `${value.toFixed(2)}×`;
export const whole = (value) => Math.round(value).toLocaleString('en-US');

/**
 * Prints the head of a Markdown table.
 * @returns {(...cells: string[]) => void} Prints a row, so that a long run shows its progress
 */
export function table(...headings) {
  const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
  row(...headings);
  console.log(`|---|${'--:|'.repeat(headings.length - 1)}`);
  return row;
}

export function describeHost() {
  const version = (program) => /\d+\.\d+(\.\d+)?/.exec(execFileSync(program, ['--version'], { encoding: 'utf8' }))[0];
  return [
    `${cpus()[0]?.model ?? 'Unknown CPU'}, ${availableParallelism()} cores, ${whole(totalmem() / 2 ** 30)} GB,`,
    `${type()} ${process.arch}, load average ${loadavg()[0].toFixed(1)} at the start.`,
    `Node ${process.versions.node}, QEMU ${version('qemu-system-mips')}, GDB ${version('gdb-multiarch')},`,
    `GCC ${version('mips-linux-gnu-gcc')}.`,
  ].join(' ');
}
