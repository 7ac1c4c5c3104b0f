import { availableParallelism } from 'node:os';
import { UserError } from '../common/user-error.js';
import { hasFirmware, Target } from '../debug/target.js';
import { NOWHERE } from '../machine/console.js';
import { Root } from '../machine/root.js';
import { type Coverage, mergeCoverage } from '../reports/coverage.js';
import { formatLcov } from '../reports/lcov.js';
import { discoverTests } from '../testing/discover.js';
import { findGdb } from '../testing/gdb-program.js';
import { junitLines } from '../testing/junit.js';
import type { TestResult } from '../testing/result.js';
import { isScript, runSuite, type SuiteOptions } from '../testing/suite.js';
import { CRITERIA_FLAGS, criteriaOf } from './criteria.js';
import { Exit, exitCodeOfSignal } from './exit-codes.js';
import { createLog } from './log.js';
import { requireNoExternalPorts, servedSettingsOf } from './machine-setup.js';
import { OutputFile } from './output-file.js';
import { onStopSignal } from './signals.js';
import type { TestFlags } from './test-flags.js';
import { Progress } from './test-progress.js';

const DEFAULT_TIMEOUT_SECONDS: number = 60;

/** Checks all that would otherwise fail in every test alike. */
async function optionsOf(flags: TestFlags, paths: readonly string[]): Promise<SuiteOptions> {
  const served = await servedSettingsOf({ ...flags, operands: flags.image ? [flags.image] : [] });
  const settings = { ...served, root: new Root(flags.root ?? '.').path, counting: flags.coverage !== undefined };
  requireNoExternalPorts(settings, 'tx39 test');
  const script = paths.find(isScript);
  if (script && !hasFirmware(settings)) {
    throw new UserError(`${script} needs firmware to debug. Add --image ELF.`);
  }
  if (settings.snapshot && !paths.every(isScript)) {
    throw new UserError('--snapshot is the start of .gdb tests, and an image has its own. Run them separately.');
  }
  const criterion = (Object.keys(CRITERIA_FLAGS) as (keyof typeof CRITERIA_FLAGS)[]).find((name) => flags[name]);
  if (script && criterion) {
    throw new UserError(
      `--${criterion} judges images, and ${script} would ignore it. Run scripts separately, with \`monitor catch output\` or breakpoints.`,
    );
  }
  if (script || flags.image) new Target(settings, NOWHERE, createLog('silent')).kill();
  return {
    settings,
    gdb: script ? findGdb(flags.gdb) : undefined,
    timeoutSeconds: flags.timeout ?? DEFAULT_TIMEOUT_SECONDS,
    criteria: criteriaOf(flags),
    jobs: flags.jobs ?? availableParallelism(),
    snapshots: flags['failure-snapshots'],
  };
}

export async function test(flags: TestFlags): Promise<number> {
  const paths = discoverTests(flags.operands, flags.shard ?? { index: 1, count: 1 });
  const options = await optionsOf(flags, paths);
  const junit = flags.junit ? new OutputFile('--junit', flags.junit) : undefined;
  const lcov = flags.coverage ? new OutputFile('--coverage', flags.coverage) : undefined;

  const start = performance.now();
  const progress = new Progress(paths.length);
  const results = new Map<string, TestResult>();
  const coverage: Coverage = new Map();
  const abort = new AbortController();
  let code: number | undefined;
  const forgetSignals = onStopSignal((signal) => {
    code = exitCodeOfSignal(signal);
    abort.abort(`Stopped by ${signal}`);
  });
  const onResult = ({ coverage: more, ...result }: TestResult): void => {
    progress.add(result);
    if (junit) results.set(result.path, result);
    if (more) mergeCoverage(coverage, more);
  };
  const log = createLog(flags['log-level'] ?? 'warn');
  await runSuite(paths, options, { log, signal: abort.signal, onResult }).finally(forgetSignals);
  progress.finish();

  const ordered = paths.flatMap((path) => results.get(path) ?? []);
  for (const line of junitLines(ordered, (performance.now() - start) / 1000)) junit?.write(`${line}\n`);
  junit?.finish();
  lcov?.finish(formatLcov(coverage));
  return code ?? (progress.failed > 0 ? Exit.TestFailed : Exit.Success);
}
