import type { Debugger } from '../debug/debugger.js';
import { describeFault, placeOf } from '../debug/ending.js';
import { describeTrap, signalOf } from '../debug/faults.js';
import { runTo } from '../debug/forward.js';
import { statsOf } from '../debug/stats.js';
import { exitCodeOf, type Motion, type Stop } from '../debug/stop.js';
import { Target } from '../debug/target.js';
import { StreamSink } from '../machine/console.js';
import { UserError } from '../machine/user-error.js';
import type { RunFlags } from './commands.js';
import { feedFromStdin, report } from './console.js';
import { Exit, exitCodeOfSignal } from './exit-codes.js';
import { createLog } from './log.js';
import { serialPortsOf, settingsOf } from './machine-setup.js';
import { onStopSignal } from './signals.js';

interface Ending {
  readonly code: number;
  readonly message?: string;
}

/** So that a loop over stale data does not bury the rest of stderr. */
const MOST_STALE_WARNINGS: number = 10;

export async function run(flags: RunFlags): Promise<number> {
  if (flags.operands.length === 0 && !flags.snapshot) {
    throw new UserError('IMAGE is missing. Usage: tx39 run [options] IMAGE, or tx39 run --snapshot FILE');
  }
  if (flags.typed.has('trace-range') && !flags.trace)
    throw new UserError('--trace-range narrows a trace. Add --trace FILE.');
  const log = createLog(flags['log-level'] ?? 'warn');
  const settings = { ...(await settingsOf(flags)), root: flags.root ?? '.', counting: flags.coverage !== undefined };
  const ports = await serialPortsOf(settings, log);
  try {
    const output = new StreamSink(() => process.stdout);
    return await runTarget(new Target(settings, output, log, { ports: ports.terminals }), output, flags);
  } finally {
    ports.close();
  }
}

function warnOfStaleLines({ debugger: { machine, image }, log }: Target): void {
  const seen = new Set<number | undefined>();
  machine.onStale = (trap) => {
    if (seen.has(trap.vaddr)) return;
    const last = seen.add(trap.vaddr).size === MOST_STALE_WARNINGS;
    log.warn(
      `${describeTrap(machine, trap, true, image?.symbols ?? [])}${last ? ' No more stale lines are reported.' : ''}`,
    );
    if (last) machine.onStale = undefined;
  };
}

async function runTarget(target: Target, output: StreamSink, flags: RunFlags): Promise<number> {
  output.onReady = target.terminal.onReady;
  warnOfStaleLines(target);
  const wantsReports = flags.coverage || flags.profile || flags.trace;
  const reports = wantsReports
    ? (await import('./run-reports.js')).startReports(target.debugger, flags, target.log)
    : [];
  const releaseStdin = feedFromStdin(target.terminal);
  const start = process.uptime();
  const { instructions } = target.debugger.machine;
  try {
    const { code, message } = await runToEnd(target, output, flags);
    target.debugger.machine.core.timing?.bus.drain();
    output.flush();
    if (message) report(`tx39: ${message.trimEnd()}\n`);
    if (flags.stats) report(describeStats(target.debugger, instructions, process.uptime() - start));
    for (const finish of reports) finish(message?.split('\n')[0] ?? `Exit code ${code}`);
    return code;
  } finally {
    target.kill();
    releaseStdin();
  }
}

function runToEnd(target: Target, output: StreamSink, flags: RunFlags): Promise<Ending> {
  const limit = flags['max-instructions'] ?? Number.POSITIVE_INFINITY;
  let timer: NodeJS.Timeout | undefined;
  let forgetSignals = (): void => {};
  return new Promise<Ending>((resolve, reject) => {
    const giveUp = (code: number, why: string): void =>
      resolve({ code, message: `${why} ${placeOf(target.debugger)}.` });
    if (flags.timeout !== undefined) {
      timer = setTimeout(() => giveUp(Exit.LimitReached, `Timed out after ${flags.timeout} s`), flags.timeout * 1000);
    }
    forgetSignals = onStopSignal((signal) => giveUp(exitCodeOfSignal(signal), `Stopped by ${signal}`));
    output.onBroken = () => resolve({ code: exitCodeOfSignal('SIGPIPE') });
    // Node has nothing left to wait for, so neither has the firmware.
    process.once('beforeExit', () => giveUp(Exit.LimitReached, 'The core sleeps, with nothing to wake it,'));
    target.debugger.perform(runAtMost(target.debugger, limit), {
      failed: reject,
      stopped: (stop) => {
        if (stop.kind === 'exited') resolve({ code: exitCodeOf(stop.status) });
        else if (stop.kind === 'trap') resolve(faultEnding(target, stop));
        else giveUp(Exit.LimitReached, `Reached the limit of ${limit} instructions`);
      },
    });
  }).finally(() => {
    clearTimeout(timer);
    forgetSignals();
  });
}

function* runAtMost(target: Debugger, count: number): Motion {
  return (yield* runTo(target, target.machine.instructions + count)) ?? { kind: 'held' };
}

function faultEnding(target: Target, stop: Stop & { kind: 'trap' }): Ending {
  return { code: exitCodeOfSignal(signalOf(target.debugger.cpu, stop.trap)), message: describeFault(target, stop) };
}

function describeStats({ machine }: Debugger, first: number, seconds: number): string {
  const speed = `${((machine.instructions - first) / seconds / 1e6).toFixed(1)} million instructions a second`;
  return [...statsOf(machine), ['speed', speed]].map(([name, value]) => `${name} ${value}\n`).join('');
}
