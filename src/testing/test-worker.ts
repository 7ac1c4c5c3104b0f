// The script of a worker thread under `tx39 test`.
import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { workerData } from 'node:worker_threads';
import { UserError } from '../common/user-error.js';
import { loadPlugin } from '../debug/load-plugin.js';
import { Target } from '../debug/target.js';
import { describeUnmapped } from '../debug/unmapped-report.js';
import { Capture } from '../machine/capture.js';
import { takeSnapshot } from '../machine/snapshot/snapshot.js';
import { type Coverage, mergeCoverage } from '../reports/coverage.js';
import { CoverageRecorder } from '../reports/coverage-recorder.js';
import { relayedLog } from '../server/relayed-log.js';
import { takeJobs } from '../server/workers/pool.js';
import type { GdbProgram } from './gdb-program.js';
import { runGdbTest } from './gdb-test.js';
import { runImageTest } from './image-test.js';
import type { Failure, TestResult } from './result.js';
import { isScript, type SuiteOptions, type TestJob } from './suite.js';

const MOST_WARNINGS: number = 10;

const { settings, gdb, timeoutSeconds, criteria } = workerData as SuiteOptions;

/** The message of a mistake that is the user's to mend. */
function messageOf(error: unknown): string {
  return error instanceof UserError ? error.message : `Internal error: ${(error as Error).stack}`;
}

function shellWord(text: string): string {
  return /^[\w./+][\w./+-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Returns a line that says how to open it. */
async function leaveSnapshot({ debugger: { machine, image } }: Target, path: string): Promise<string> {
  const { writeSnapshot } = await import('../machine/snapshot/file.js');
  await mkdir(dirname(path), { recursive: true }).catch(() => {});
  await writeSnapshot(path, takeSnapshot(machine, image));
  const plugin = settings.plugin ? ` --plugin ${shellWord(settings.plugin)}` : '';
  return `To look at the machine as it was: tx39 debug --snapshot ${shellWord(path)}${plugin}`;
}

async function runTest({ path, snapshot }: TestJob, signal: AbortSignal): Promise<TestResult> {
  const start = performance.now();
  const output = new Capture();
  const warnings = new Set<string>();
  const warn = (text: string): unknown => warnings.size < MOST_WARNINGS && warnings.add(text);
  const log = relayedLog(['warn', 'error'], ([, details, message]) => warn(message ?? String(details)));
  const coverage: Coverage = new Map();
  let target: Target | undefined;
  let failure: Failure | undefined;
  let recorder: CoverageRecorder | undefined;
  const addCoverage = (): void => recorder && mergeCoverage(coverage, recorder.coverage());
  const startCoverage = ({ machine, image }: Target['debugger']): void => {
    recorder = undefined;
    try {
      if (settings.counting) recorder = new CoverageRecorder(machine.core, image);
      for (const warning of recorder?.warnings ?? []) warn(warning);
    } catch (error) {
      warn(messageOf(error));
    }
  };
  try {
    if (settings.plugin) await loadPlugin(settings.plugin);
    target = new Target(isScript(path) ? settings : { ...settings, image: path, historyBytes: 0 }, output, log);
    startCoverage(target.debugger);
    // A script's `run` makes a new machine, and what the last one ran still counts.
    target.onReplace = (_old, next) => {
      addCoverage();
      startCoverage(next);
    };
    target.terminal.endInput();
    const run = { path, output, signal };
    failure = await (isScript(path) ? runGdbTest(target, gdb as GdbProgram, run) : runImageTest(target, criteria, run));
    addCoverage();
    if (failure) {
      const unmapped = describeUnmapped(target.debugger);
      const hint = snapshot && (await leaveSnapshot(target, snapshot).catch(messageOf));
      failure = { ...failure, details: [failure.details, unmapped, hint].filter(Boolean).join('\n') };
    }
  } catch (error) {
    failure = { message: messageOf(error) };
  } finally {
    target?.kill();
  }
  const seconds = (performance.now() - start) / 1000;
  return { path, seconds, failure, output: output.text, warnings: [...warnings], coverage };
}

takeJobs<TestJob>((job, port) => {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(`Timed out after ${timeoutSeconds} s`), timeoutSeconds * 1000);
  port.on('message', (reason: string) => abort.abort(reason));
  void runTest(job, abort.signal).then((result) => {
    clearTimeout(timer);
    port.postMessage(result);
    port.close();
  });
});
