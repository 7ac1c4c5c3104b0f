import type { Debugger } from './debugger.js';
import type { Motion, Stop } from './stop.js';

/** Runs until the instruction count is `count`. Undefined means that nothing stopped it sooner. */
export function* runTo(target: Debugger, count: number): Motion<Stop | undefined> {
  const { machine } = target;
  while (machine.instructions < count) {
    if (target.interruption) return finishBranch(target) ?? target.interruption;
    const result = target.advance(count - machine.instructions);
    if (typeof result === 'object') return result;
    if (machine.instructions < count) yield result;
  }
  return undefined;
}

export function* runFreely(target: Debugger): Motion {
  target.holdInterrupts(false);
  return (yield* runTo(target, Number.POSITIVE_INFINITY)) as Stop;
}

export function* runUnattended(target: Debugger, count: number): Motion {
  target.holdInterrupts(false);
  const motion = runTo(target, target.machine.instructions + count);
  for (let next = motion.next(); ; next = motion.next()) {
    if (next.done) return next.value ?? { kind: 'stepped' };
    if (next.value === 'waiting') return { kind: 'paused' };
    yield next.value;
  }
}

/**
 * A call from GDB would lose a pending branch, so an interruption waits for the delay slot. It also waits for a
 * monitor call that can be answered, whose address has no code for GDB to find a caller from.
 */
function finishBranch(target: Debugger): Stop | undefined {
  let result = target.cpu.inDelaySlot ? target.advance(1) : undefined;
  if (typeof result !== 'object' && target.machine.atMonitorCall) result = target.advance(1);
  return typeof result === 'object' ? result : undefined;
}
