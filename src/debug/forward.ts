import type { Executor } from './executor.js';
import type { RunInProgress, Stop, UnattendedRun } from './stop.js';
import type { StopDetector } from './stop-detector.js';

/** Runs until the instruction count is `count`. Undefined means that nothing stopped it sooner. */
export function* runTo(executor: Executor, count: number): RunInProgress<Stop | undefined> {
  const { machine } = executor;
  while (machine.instructions < count) {
    // A client that takes the machine over cannot wait for the end of a long call.
    if (executor.interruption?.kind === 'held') while (machine.inLongCall) executor.advance(1);
    if (executor.interruption && !machine.inLongCall) return finishBranch(executor) ?? executor.interruption;
    const result = executor.advance(count - machine.instructions);
    if (typeof result === 'object') return result;
    if (machine.instructions < count) yield result;
  }
  return undefined;
}

/** Runs until something stops the program, as for `continue`. */
export function* runFreely(executor: Executor): RunInProgress {
  executor.interrupts = 'take';
  return (yield* runTo(executor, Number.POSITIVE_INFINITY)) as Stop;
}

/** Runs with no debugger attached, until a limit, an awaited line of output or a stop. */
export function* runUnattended(
  executor: Executor,
  stopDetector: Pick<StopDetector, 'outputWait'>,
  run: UnattendedRun,
): RunInProgress {
  const { machine } = executor;
  const { output } = run;
  executor.interrupts = 'take';
  stopDetector.outputWait = output;
  try {
    const stop = yield* runToLimit(executor, run);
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

function* runToLimit(executor: Executor, { count, seconds, waits, output }: UnattendedRun): RunInProgress {
  const { machine } = executor;
  const { clock } = machine;
  const end = machine.instructions + count;
  const deadline =
    seconds === undefined ? undefined : clock.totalTicks + BigInt(Math.ceil(seconds * machine.board.clockHz));
  while (output?.match === undefined) {
    const clocksLeft = deadline === undefined ? Number.POSITIVE_INFINITY : Number(deadline - clock.totalTicks);
    if (machine.instructions >= end || clocksLeft <= 0) break;
    if (executor.interruption) return finishBranch(executor) ?? executor.interruption;
    machine.alarm = clock.now + Math.max(1, Math.min(clocksLeft, output?.clocksToPrompt ?? clocksLeft));
    const result = executor.advance(end - machine.instructions);
    if (typeof result === 'object') return result;
    const isIdle = result === 'waiting' && !executor.isHeldBack;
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
function finishBranch(executor: Executor): Stop | undefined {
  let result = executor.cpu.inDelaySlot ? executor.advance(1) : undefined;
  if (typeof result !== 'object' && executor.machine.atMonitorCall) result = executor.advance(1);
  while (executor.machine.inLongCall) result = executor.advance(1);
  return typeof result === 'object' ? result : undefined;
}
