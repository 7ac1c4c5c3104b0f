import { UserError } from '../common/user-error.js';
import type { Debugger } from '../debug/debugger.js';
import { describeFault, placeOf } from '../debug/ending.js';
import { describeTrap, signalOf } from '../debug/faults.js';
import { statsOf } from '../debug/stats.js';
import { exitCodeOf, type Stop } from '../debug/stop.js';
import { Target } from '../debug/target.js';
import { describeUnmapped } from '../debug/unmapped-report.js';
import type { StreamSink } from '../machine/console.js';
import { Judge } from '../testing/judge.js';
import { onLoss, report, standardOutput } from './console.js';
import { criteriaOf } from './criteria.js';
import { Exit, exitCodeOfSignal } from './exit-codes.js';
import { createLog } from './log.js';
import { flashOf, requireFirmware, serialPortsOf, settingsOf } from './machine-setup.js';
import type { RunFlags } from './run-flags.js';
import { OutputWithProgress } from './run-progress.js';
import { onStopSignal } from './signals.js';
import { feedFromStdin } from './stdin.js';

interface Ending {
  readonly code: number;
  readonly message?: string;
}

/** So that a loop over stale data does not bury the rest of stderr. */
const MOST_STALE_WARNINGS: number = 10;

export async function run(flags: RunFlags): Promise<number> {
  if (flags.typed.has('trace-range') && !flags.trace)
    throw new UserError('--trace-range narrows a trace. Add --trace FILE.');
  if (flags.typed.has('log-devices') && flags['log-devices'] && !flags.trace && !flags.timeline)
    throw new UserError('--log-devices adds to a report. Add --trace FILE or --timeline FILE.');
  const log = createLog(flags['log-level'] ?? 'warn');
  const settings = { ...(await settingsOf(flags)), root: flags.root ?? '.', counting: flags.coverage !== undefined };
  const flash = await flashOf(flags, settings);
  requireFirmware(settings, flash, 'run');
  const ports = await serialPortsOf(settings, log);
  try {
    const output = new OutputWithProgress(standardOutput);
    return await runTarget(new Target(settings, output, log, { ports: ports.terminals, flash }), output, flags);
  } finally {
    ports.close();
    await flash?.close();
  }
}

function warnOfStaleLines({ debugger: { machine, image }, log }: Target): void {
  const seen = new Set<number | undefined>();
  machine.supervisor.onStale = (trap) => {
    if (seen.has(trap.vaddr)) return;
    const last = seen.add(trap.vaddr).size === MOST_STALE_WARNINGS;
    log.warn(
      `${describeTrap(machine, trap, true, image?.symbols ?? [])}${last ? ' No more stale lines are reported.' : ''}`,
    );
    if (last) machine.supervisor.onStale = undefined;
  };
}

async function runTarget(target: Target, output: OutputWithProgress, flags: RunFlags): Promise<number> {
  output.onReady = target.terminal.onReady;
  warnOfStaleLines(target);
  const judge = new Judge(target.debugger, criteriaOf(flags));
  const wantsReports = flags.coverage || flags.profile || flags.timeline || flags.trace;
  const reports = wantsReports
    ? (await import('./run-reports.js')).startReports(target.debugger, flags, target.log)
    : [];
  const releaseStdin = feedFromStdin(target);
  const start = process.uptime();
  const { instructions } = target.debugger.machine;
  try {
    output.startProgress(target.debugger.machine);
    const { code, message } = await runToEnd(target, judge, output, flags).finally(() => output.endProgress());
    target.debugger.machine.drainOutput();
    output.flush();
    if (message) report(`tx39: ${message.trimEnd()}\n`);
    const unmapped = code === Exit.Success ? '' : describeUnmapped(target.debugger);
    if (unmapped) report(`${unmapped}\n`);
    if (flags.stats) report(describeStats(target.debugger, instructions, process.uptime() - start));
    for (const finish of reports) finish(message?.split('\n')[0] ?? `Exit code ${code}`);
    return code;
  } finally {
    target.kill();
    releaseStdin();
  }
}

function runToEnd(target: Target, judge: Judge, output: StreamSink, flags: RunFlags): Promise<Ending> {
  const limit = flags['max-instructions'] ?? Number.POSITIVE_INFINITY;
  let timer: NodeJS.Timeout | undefined;
  let forgetSignals = (): void => {};
  return new Promise<Ending>((resolve, reject) => {
    const giveUp = (code: number, why: string): void =>
      resolve({ code, message: `${why} ${placeOf(target.debugger)}.${judge.awaited}` });
    if (flags.timeout !== undefined) {
      timer = setTimeout(() => giveUp(Exit.LimitReached, `Timed out after ${flags.timeout} s`), flags.timeout * 1000);
    }
    forgetSignals = onStopSignal((signal) => giveUp(exitCodeOfSignal(signal), `Stopped by ${signal}`));
    output.onBroken = () => resolve({ code: exitCodeOfSignal('SIGPIPE') });
    onLoss(() => resolve({ code: Exit.CannotRun }));
    // Node has nothing left to wait for, so neither has the firmware.
    process.once('beforeExit', () => giveUp(Exit.LimitReached, 'The core sleeps, with nothing to wake it,'));
    const end = target.debugger.machine.instructions + limit;
    const stopped = (stop: Stop): void => {
      const judgement = judge.judge(stop);
      if (judgement)
        resolve(judgement.passed ? { code: Exit.Success } : { code: Exit.TestFailed, message: judgement.message });
      else if (stop.kind === 'exited') resolve({ code: exitCodeOf(stop.status) });
      else if (stop.kind === 'trap') resolve(faultEnding(target, stop));
      else {
        const reached =
          target.debugger.machine.instructions >= end
            ? `${limit} instructions`
            : `${flags['max-time']} s of the board's time`;
        giveUp(Exit.LimitReached, `Reached the limit of ${reached}`);
      }
    };
    const failed = (error: unknown): void =>
      error instanceof UserError ? resolve({ code: Exit.CannotRun, message: error.message }) : reject(error);
    target.debugger.resume({ kind: 'unattended', count: limit, waits: true, ...judge.run }, { stopped, failed });
  }).finally(() => {
    clearTimeout(timer);
    forgetSignals();
  });
}

function faultEnding(target: Target, stop: Stop & { kind: 'trap' }): Ending {
  return { code: exitCodeOfSignal(signalOf(target.debugger.cpu, stop.trap)), message: describeFault(target, stop) };
}

function describeStats({ machine }: Debugger, first: number, seconds: number): string {
  const speed = `${((machine.instructions - first) / seconds / 1e6).toFixed(1)} million instructions a second`;
  return [...statsOf(machine), ['speed', speed]].map(([name, value]) => `${name} ${value}\n`).join('');
}
