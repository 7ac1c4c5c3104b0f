import { createHash } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { basename, join } from 'node:path';
import type { Log } from '../common/log.js';
import type { TargetSettings } from '../debug/target.js';
import { snapshotFileName } from '../machine/snapshot/names.js';
import { Pool } from '../server/workers/pool.js';
import type { GdbProgram } from './gdb-program.js';
import type { Criteria } from './judge.js';
import type { TestResult } from './result.js';

export interface SuiteOptions {
  /** Its image is the one that scripts debug. */
  readonly settings: TargetSettings;
  readonly gdb: GdbProgram | undefined;
  readonly timeoutSeconds: number;
  /** For images. */
  readonly criteria: Criteria;
  readonly jobs: number;
  /** Where failed tests leave their snapshots. */
  readonly snapshots: string | undefined;
}

export interface TestJob {
  readonly path: string;
  readonly snapshot: string | undefined;
}

export function isScript(path: string): boolean {
  return /\.gdb$/i.test(path);
}

/** The hash keeps tests of one name in different folders apart. */
function snapshotPath(folder: string, path: string): string {
  const hash = createHash('sha256').update(path).digest('hex').slice(0, 6);
  return join(folder, snapshotFileName(`${basename(path).slice(0, 60)}-${hash}`));
}

/** Runs each test on a fresh machine in a worker thread. After an abort, those that have not started are left out. */
export async function runSuite(
  paths: readonly string[],
  options: SuiteOptions,
  { log, signal, onResult }: { log: Log; signal: AbortSignal; onResult(result: TestResult): void },
): Promise<void> {
  const lanes = Math.min(options.jobs, paths.length);
  const script = new URL('test-worker.js', import.meta.url);
  const pool = new Pool<TestJob>(script, options, log, Math.min(lanes, availableParallelism()));
  const runOne = (path: string): Promise<TestResult> =>
    new Promise((resolve) => {
      const port = pool.assign({ path, snapshot: options.snapshots && snapshotPath(options.snapshots, path) });
      const cancel = (): void => port.postMessage(signal.reason);
      const failure = { message: 'Internal error: the worker thread that ran this test has crashed.' };
      let result: TestResult = { path, seconds: 0, failure, output: '', warnings: [] };
      cancels.add(cancel);
      port.on('message', (message: TestResult) => {
        result = message;
      });
      port.once('close', () => {
        cancels.delete(cancel);
        resolve(result);
      });
    });
  const cancels = new Set<() => void>();
  signal.addEventListener('abort', () => {
    for (const cancel of cancels) cancel();
  });
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < paths.length && !signal.aborted) onResult(await runOne(paths[next++]));
  };
  try {
    await pool.start();
    await Promise.all(Array.from({ length: lanes }, lane));
  } finally {
    await pool.close();
  }
}
