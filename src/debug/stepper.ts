import { Cp0, Status } from '../chip/cp0.js';
import type { Trap } from '../chip/exceptions.js';
import { Reg } from '../chip/opcodes.js';
import type { CpuView } from './cpu-view.js';
import type { Executor } from './executor.js';
import { runFreely, runTo } from './forward.js';
import type { Point } from './points.js';
import { exitsOf } from './range-exits.js';
import { RegisterNumber } from './registers.js';
import type { RunInProgress, Stop } from './stop.js';
import { GOAL_REACHED, type Goal, type StopDetector } from './stop-detector.js';
import type { FollowedTask } from './tasks/followed-task.js';

/** After this many handlers with no room for one instruction in between, a step goes ahead of the next. */
const MOST_INTERRUPTS_PER_STEP: number = 2000;
/** A range that takes more steps than this has a loop, and runs at full speed if it is short enough to read. */
const SLOW_STEPS: number = 2000;
const MOST_HELD_STEPS: number = 1000;
const LONGEST_FAST_RANGE_BYTES: number = 0x10000;

export interface StepRules {
  /** `enter` steps into a handler. `serve` runs it unseen, and `defer` does so only once the steps seem to wait for it. */
  readonly interrupts: 'enter' | 'serve' | 'defer';
  /** The points that the client has taken out to step off a breakpoint. They still count inside a handler. */
  readonly lifted: readonly Point[];
  readonly task: FollowedTask | undefined;
}

/**
 * Steps forwards. A user who steps wants to stay in the code at hand, and yet that code may be waiting for an
 * interrupt. So an interrupt is held back until the steps go round a loop that changes nothing, or go on for long.
 */
export class Stepper {
  /** The PC and the registers at each step that has held back the interrupt that is pending. */
  private readonly heldAt: Set<string> = new Set();

  constructor(
    private readonly executor: Executor,
    private readonly stopDetector: StopDetector,
    private readonly view: Pick<CpuView, 'pc'>,
  ) {}

  /** Forgets the steps so far. Call it when the program moves by anything but a step. */
  forget(): void {
    this.heldAt.clear();
  }

  /** One step, and then more while the PC is in `range`. */
  *step(rules: StepRules, range?: { readonly start: number; readonly end: number }): RunInProgress {
    const { view } = this;
    const { start = 0, end = 0 } = range ?? {};
    const inRange = (): boolean => view.pc >= start && view.pc < end;
    let stop = yield* this.stepTask(rules);
    let exits: Goal | undefined;
    for (let steps = 1; !stop && inRange(); steps++) {
      if (steps % SLOW_STEPS === 0) {
        if (end - start <= LONGEST_FAST_RANGE_BYTES) exits ??= this.goalOutside(start, end);
        yield 'busy';
      }
      if (exits) stop = yield* this.runToGoal(exits);
      const interrupts = exits && rules.interrupts === 'defer' ? 'serve' : rules.interrupts;
      if (!stop && inRange()) stop = yield* this.stepTask({ ...rules, interrupts, lifted: [] });
    }
    // GDB takes a `dprintf` out to step on from it, so one that a step ends on must print now.
    return stop ?? this.stopDetector.runActions(this.executor.cpu.pc)?.stop ?? { kind: 'stepped' };
  }

  /** One step of the task, which may have to wait for the CPU first, and may lose it by that step. */
  private *stepTask(rules: StepRules): RunInProgress<Stop | undefined> {
    const from = rules.task?.waiting?.pc;
    if (from !== undefined) {
      const stop = yield* this.awaitTask(rules);
      // A handler that returns past its `syscall` has made the step.
      if (stop || this.view.pc !== from) return stop;
    }
    return (yield* this.stepOnce(rules)) ?? (yield* this.awaitTask(rules));
  }

  private *awaitTask({ task, lifted }: StepRules): RunInProgress<Stop | undefined> {
    const context = task?.waiting;
    if (!context) return undefined;
    const { cpu } = this.executor;
    const addresses = [context.pc, context.pc + 4];
    const stack = context.registers[RegisterNumber.sp];
    const isBack = (): boolean =>
      addresses.includes(cpu.restartPc >>> 0) &&
      (stack === undefined || cpu.regs[Reg.sp] === (stack | 0)) &&
      task.isRunning;
    this.forget();
    return yield* this.withLifted(lifted, this.runToGoal({ addresses, reached: isBack, trap: isBack }));
  }

  /** One instruction, or a branch with its delay slot. */
  private *stepOnce({ interrupts, lifted }: StepRules): RunInProgress<Stop | undefined> {
    const { executor } = this;
    const { cpu } = executor;
    const wasAsleep = cpu.asleep;
    while (cpu.asleep && !executor.interruption) {
      const result = executor.advance(1);
      if (typeof result === 'object') return result;
      yield result;
    }
    let served = 0;
    for (let parts = 0; parts < 2; ) {
      if (
        interrupts !== 'enter' &&
        served < MOST_INTERRUPTS_PER_STEP &&
        this.servesNow(interrupts === 'serve' || wasAsleep || served > 0)
      ) {
        const stop = yield* this.withLifted(lifted, this.serveInterrupt());
        if (stop) return stop;
        served++;
        parts = 0;
        yield 'busy';
        continue;
      }
      executor.interrupts = interrupts === 'enter' ? 'take' : 'hold';
      const stop = yield* runTo(executor, cpu.instructions + 1);
      if (stop || !cpu.inDelaySlot) return stop;
      parts++;
    }
    return undefined;
  }

  /** Whether an interrupt is pending that is not to be held back. In the past, the recording decides. */
  private servesNow(atOnce: boolean): boolean {
    const { cpu, replaying } = this.executor;
    if (!cpu.interruptPending) return false;
    if (replaying) return !cpu.interruptsHeld;
    const place = `${cpu.pc} ${cpu.regs.join()}`;
    if (atOnce || this.heldAt.has(place) || this.heldAt.size >= MOST_HELD_STEPS) return true;
    this.heldAt.add(place);
    return false;
  }

  /** Takes the pending interrupt as a free run would, and waits for the interrupted code, however long that takes. */
  private *serveInterrupt(): RunInProgress<Stop | undefined> {
    const { executor } = this;
    const { cpu } = executor;
    const { restartPc } = cpu;
    const stack = cpu.regs[Reg.sp];
    // A handler can call the same code on the same stack, but then with interrupts off.
    const isBack = (): boolean =>
      cpu.restartPc === restartPc && cpu.regs[Reg.sp] === stack && (cpu.cp0[Cp0.Status] & Status.IEc) !== 0;
    const trap = ({ name }: Trap): boolean => name === 'Int' && isBack();
    this.forget();
    executor.interrupts = 'take';
    const stop = yield* runTo(executor, cpu.instructions + 1);
    return stop ?? (yield* this.runToGoal({ addresses: [restartPc], reached: isBack, trap }));
  }

  /** Puts the lifted points back for a run through other code. */
  private *withLifted(lifted: readonly Point[], run: RunInProgress<Stop | undefined>): RunInProgress<Stop | undefined> {
    const { stopDetector } = this;
    for (const point of lifted) stopDetector.points.add(point);
    try {
      return yield* run;
    } finally {
      for (const point of lifted) stopDetector.points.remove(point);
      stopDetector.arm();
    }
  }

  private goalOutside(start: number, end: number): Goal {
    return { addresses: exitsOf(this.executor.machine.space, start, end), reached: () => true, trap: () => true };
  }

  private *runToGoal(goal: Goal): RunInProgress<Stop | undefined> {
    const { stopDetector } = this;
    stopDetector.setGoal(goal);
    try {
      const stop = yield* runFreely(this.executor);
      return stop === GOAL_REACHED ? undefined : stop;
    } finally {
      stopDetector.setGoal(undefined);
    }
  }
}
