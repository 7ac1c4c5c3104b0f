import type { Debugger } from './debugger.js';
import type { RunInProgress, Stop, UnattendedRun } from './stop.js';

/** Runs until the instruction count is `count`. Undefined means that nothing stopped it sooner. */
export function* runTo(target: Debugger, count: number): RunInProgress<Stop | undefined> {
  const { machine } = target;
  while (machine.instructions < count) {
    // A client that takes the machine over cannot wait for the end of a long call.
    if (target.interruption?.kind === 'held') while (machine.inLongCall) target.advance(1);
    if (target.interruption && !machine.inLongCall) return finishBranch(target) ?? target.interruption;
    const result = target.advance(count - machine.instructions);
    if (typeof result === 'object') return result;
    if (machine.instructions < count) yield result;
  }
  return undefined;
}

export function* runFreely(target: Debugger): RunInProgress {
  target.holdInterrupts(false);
  return (yield* runTo(target, Number.POSITIVE_INFINITY)) as Stop;
}

export function* runUnattended(target: Debugger, run: UnattendedRun): RunInProgress {
  const { machine, stopDetector } = target;
  const { output } = run;
  target.holdInterrupts(false);
  stopDetector.outputWait = output;
  try {
    const stop = yield* runToLimit(target, run);
    if (output && stop.kind !== 'interrupted' && output.match === undefined) {
      machine.drainOutput();
      output.reading();
    }
    return output?.match === undefined || stop.kind === 'exited' ? stop : { kind: 'output', line: output.match };
  } finally {
    stopDetector.outputWait = undefined;
    machine.alarm = Number.POSITIVE_INFINITY;
  }
}

function* runToLimit(target: Debugger, { count, seconds, waits, output }: UnattendedRun): RunInProgress {
  const { machine } = target;
  const { clock } = machine;
  const end = machine.instructions + count;
  const deadline =
    seconds === undefined ? undefined : clock.totalTicks + BigInt(Math.ceil(seconds * machine.board.clockHz));
  while (output?.match === undefined) {
    const clocksLeft = deadline === undefined ? Number.POSITIVE_INFINITY : Number(deadline - clock.totalTicks);
    if (machine.instructions >= end || clocksLeft <= 0) break;
    if (target.interruption) return finishBranch(target) ?? target.interruption;
    machine.alarm = clock.now + Math.max(1, Math.min(clocksLeft, output?.clocksToPrompt ?? clocksLeft));
    const result = target.advance(end - machine.instructions);
    if (typeof result === 'object') return result;
    const isIdle = result === 'waiting' && !machine.congested;
    if (output && (isIdle || output.clocksToPrompt <= 0) && output.reading()) break;
    if (isIdle && !waits) return { kind: 'paused' };
    yield result;
  }
  return { kind: 'stepped' };
}

/**
 * A call from GDB would lose a pending branch, so an interruption waits for the delay slot. It also waits for a
 * monitor call that can be answered, whose address has no code for GDB to find a caller from.
 */
function finishBranch(target: Debugger): Stop | undefined {
  let result = target.cpu.inDelaySlot ? target.advance(1) : undefined;
  if (typeof result !== 'object' && target.machine.atMonitorCall) result = target.advance(1);
  while (target.machine.inLongCall) result = target.advance(1);
  return typeof result === 'object' ? result : undefined;
}
