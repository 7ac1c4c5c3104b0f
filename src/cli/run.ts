import { hex32 } from '../chip/hex.js';
import type { Debugger } from '../debug/debugger.js';
import { describeRegisters, signalOf } from '../debug/faults.js';
import { runTo } from '../debug/forward.js';
import { exitCodeOf, type Motion, type Stop } from '../debug/stop.js';
import { Target } from '../debug/target.js';
import { describeAddress } from '../machine/images/symbols.js';
import type { RunFlags } from './commands.js';
import { feedFromStdin, report, StreamSink } from './console.js';
import { Exit, exitCodeOfSignal } from './exit-codes.js';
import { settingsOf } from './flags.js';
import { createLog } from './log.js';
import { onStopSignal } from './signals.js';

interface Ending {
  readonly code: number;
  readonly message?: string;
}

export async function run(flags: RunFlags): Promise<number> {
  const output = new StreamSink('stdout');
  const target = new Target(
    { ...settingsOf(flags), root: flags.root ?? '.' },
    output,
    createLog(flags['log-level'] ?? 'warn'),
  );
  output.onReady = target.terminal.onReady;
  const releaseStdin = feedFromStdin(target.terminal);
  const start = process.uptime();
  try {
    const { code, message } = await runToEnd(target, output, flags);
    output.flush();
    if (message) report(`tx39: ${message.trimEnd()}\n`);
    if (flags.stats) report(describeStats(target.debugger, process.uptime() - start));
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

function faultEnding(target: Target, { trap }: Stop & { kind: 'trap' }): Ending {
  const { cpu, image } = target.debugger;
  const signal = signalOf(cpu, trap);
  return {
    code: exitCodeOfSignal(signal),
    message: `${signal}: ${target.describeStop()}\n${describeRegisters(cpu, image?.symbols ?? [])}`,
  };
}

function placeOf({ pc, image }: Debugger): string {
  const symbol = describeAddress(image?.symbols ?? [], pc);
  return `at ${hex32(pc)}${symbol && ` <${symbol}>`}`;
}

function describeStats({ cpu }: Debugger, seconds: number): string {
  const speed = (cpu.instructions / seconds / 1e6).toFixed(1);
  return `instructions ${cpu.instructions}\ncycles ${cpu.cycles}\nspeed ${speed} million instructions a second\n`;
}
