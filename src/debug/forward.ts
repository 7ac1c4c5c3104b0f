import { Reg } from '../chip/opcodes.js';
import type { Debugger } from './debugger.js';
import type { Action, Motion, Stop } from './stop.js';

/** How long a step waits for an interrupt handler to come back, in instructions. */
export const LONGEST_HIDDEN_HANDLER: number = 100_000;
export const MOST_HIDDEN_INTERRUPTS: number = 8;
const STEPS_PER_YIELD: number = 2000;

export interface StepRules {
  readonly holdInterrupts: boolean;
  /** The step may be GDB's way of continuing past a breakpoint, which must not delay an interrupt. */
  readonly offBreakpoint: boolean;
}

export function* runForward(target: Debugger, action: Action, rules: StepRules): Motion {
  if (action.kind === 'continue') {
    target.holdInterrupts(false);
    return (yield* runTo(target, Number.POSITIVE_INFINITY)) as Stop;
  }
  if (action.kind === 'unattended') return yield* runUnattended(target, action.count);
  let stop = yield* step(target, rules);
  for (let steps = 1; !stop && action.kind === 'range'; steps++) {
    if (target.pc < action.start || target.pc >= action.end) break;
    if (steps % STEPS_PER_YIELD === 0) yield 'busy';
    stop = yield* step(target, { ...rules, offBreakpoint: false });
  }
  // GDB takes a `dprintf` out to step on from it, so one that a step ends on must print now.
  return stop ?? target.sentry.act(target.cpu.pc)?.stop ?? { kind: 'stepped' };
}

function* runUnattended(target: Debugger, count: number): Motion {
  target.holdInterrupts(false);
  const motion = runTo(target, target.machine.instructions + count);
  for (let next = motion.next(); ; next = motion.next()) {
    if (next.done) return next.value ?? { kind: 'stepped' };
    if (next.value === 'waiting') return { kind: 'paused' };
    yield next.value;
  }
}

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

/**
 * A call from GDB would lose a pending branch, so an interruption waits for the delay slot. It also waits for a
 * monitor call that can be answered, whose address has no code for GDB to find a caller from.
 */
function finishBranch(target: Debugger): Stop | undefined {
  let result = target.cpu.inDelaySlot ? target.advance(1) : undefined;
  if (typeof result !== 'object' && target.machine.atMonitorCall) result = target.advance(1);
  return typeof result === 'object' ? result : undefined;
}

/** One instruction, or a branch with its delay slot. */
function* step(target: Debugger, { holdInterrupts, offBreakpoint }: StepRules): Motion<Stop | undefined> {
  const { cpu } = target;
  // An interrupt in the past cannot be held back, so the step goes over its handler.
  let hidden = holdInterrupts && (offBreakpoint || target.replaying) ? MOST_HIDDEN_INTERRUPTS : 0;
  for (let part = 0; part < 2; part++) {
    if (interruptComes(target) && hidden-- > 0) {
      const stop = yield* serveInterrupt(target);
      if (stop) return stop;
      part = 0;
    }
    target.holdInterrupts(holdInterrupts);
    const stop = yield* runTo(target, cpu.instructions + 1);
    if (stop || !cpu.inDelaySlot) return stop;
  }
  return undefined;
}

function interruptComes({ cpu, replaying }: Debugger): boolean {
  return cpu.interruptPending && !(replaying && cpu.interruptsHeld);
}

/** Takes the pending interrupt as a free run would, and comes back to the interrupted instruction. */
function* serveInterrupt(target: Debugger): Motion<Stop | undefined> {
  const { cpu } = target;
  const { restartPc } = cpu;
  const stack = cpu.regs[Reg.sp];
  target.holdInterrupts(false);
  for (let steps = 1; steps <= LONGEST_HIDDEN_HANDLER; steps++) {
    const stop = yield* runTo(target, cpu.instructions + 1);
    if (stop) return stop;
    if (cpu.pc === restartPc && cpu.regs[Reg.sp] === stack && !interruptComes(target)) return undefined;
    if (steps % STEPS_PER_YIELD === 0) yield 'busy';
  }
  return finishBranch(target) ?? { kind: 'stepped' };
}
