import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const TIMEOUT_MS = 10 * 60_000;

// Node reads the certificates that this variable names as it starts, which would inflate every timing.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;

const running = new Set();
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

/**
 * Starts a process that will not outlive this one. `output` grows as it prints.
 * @param {string[]} command
 */
export function start([program, ...args]) {
  const child = spawn(program, args, { env, stdio: ['ignore', 'pipe', 'pipe'], timeout: TIMEOUT_MS });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  running.add(child);
  const ended = once(child, 'close').then(([code, signal]) => {
    running.delete(child);
    return code ?? signal;
  });
  return { child, output, ended };
}

/**
 * Times a whole process. Any status but the expected one is an error, so a wrong answer never yields a figure.
 * @param {string[]} command
 * @returns {Promise<{seconds: number, stdout: string, stderr: string}>}
 */
export async function run(command, { status = 0 } = {}) {
  const began = performance.now();
  const { output, ended } = start(command);
  const actual = await ended;
  if (actual !== status) throw new Error(`${command.join(' ')} ended with ${actual}, not ${status}\n${output.stderr}`);
  return { seconds: (performance.now() - began) / 1000, ...output };
}

/** A running process's resident memory, from Linux's /proc. */
export function residentMegabytes(pid, when = 'now') {
  const field = when === 'peak' ? 'VmHWM' : 'VmRSS';
  return Number(new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

/** The CPU time that a running process has used. Linux reports it in hundredths. */
export function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** The CPU time in seconds that each thread has used, by its id. Time spent waiting for a core is not in it. */
export function threadSeconds(pid) {
  const used = (id) => Number.parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8'), 10) / 1e9;
  return new Map(readdirSync(`/proc/${pid}/task`).map((id) => [id, used(id)]));
}

/** @param {'fd' | 'task'} kind Descriptors or threads */
export function countOf(pid, kind) {
  return readdirSync(`/proc/${pid}/${kind}`).length;
}
