import { Frame } from '../../chip/interrupted.js';
import { Reg, RFE } from '../../chip/opcodes.js';
import type { Steps } from '../../common/steps.js';
import type { Probe } from '../../machine/probe.js';
import type { Executor } from '../executor.js';
import { runTo } from '../forward.js';
import type { RunInProgress, Stop } from '../stop.js';
import type { StopDetector } from '../stop-detector.js';
import type { FollowedTask } from '../tasks/followed-task.js';
import type { History } from './history.js';
import { LastHitFinder } from './last-hit-finder.js';

const HISTORY_START: Stop = { kind: 'history-start' };
/** A call and its delay slot come before the address that it returns to. */
const CALL_BYTES: number = 8;
const MOST_HIDDEN_INTERRUPTS: number = 8;

/** On its way to a count, a replay leaves checkpoints ever closer to it, for the next move back. */
const CHECKPOINT_GAP_RATIO: number = 16;
const SMALLEST_CHECKPOINT_GAP: number = 2000;
/** Over a longer way, it pays to take the points out and have the code translated again. */
const LONGEST_ARMED_REPLAY: number = 200_000;
/** A search looks at a little of the past first, since a hot breakpoint makes each look slow. */
const FIRST_WINDOW: number = 2000;
const WINDOW_GROWTH: number = 4;

/** Thrown to end a reverse run early: it was interrupted, or history does not reach that far. */
class EarlyStop {
  constructor(readonly stop: Stop) {}
}

/**
 * One move through a machine's past. The machine only ever runs forwards, so, as in rr, going back means restoring an
 * earlier checkpoint and replaying from it. To find the last hit, it replays ever larger windows of the past, newest
 * first, and then seeks to the hit that it saw.
 *
 * The stop detector is off the machine meanwhile, so that a replay does not stop, print or collect a second time.
 */
export class ReverseRun {
  constructor(
    private readonly executor: Executor,
    private readonly stopDetector: StopDetector,
    private readonly history: History,
  ) {}

  /** To the last point at which a forward run would have stopped. */
  continueBack(): RunInProgress {
    return this.withoutStopDetector(this.search(0, HISTORY_START));
  }

  /** Over one instruction, or a branch with its slot. An interrupt's handler is skipped unless `entersHandlers`. */
  stepBack(entersHandlers: boolean, task: FollowedTask | undefined): RunInProgress {
    return this.withoutStopDetector(this.step(entersHandlers, task));
  }

  /** To an instruction count, past any breakpoints. Beyond the recorded run, the program runs live. */
  goTo(count: number): RunInProgress {
    return this.withoutStopDetector(this.reach(count));
  }

  private get now(): number {
    return this.executor.machine.instructions;
  }

  private *withoutStopDetector(run: RunInProgress): RunInProgress {
    const { executor, stopDetector, history } = this;
    const { machine } = executor;
    machine.probe = undefined;
    try {
      const stop = yield* run;
      stopDetector.reverseRunEnded(stop);
      return stop;
    } catch (error) {
      if (!(error instanceof EarlyStop)) throw error;
      machine.probe = undefined;
      // The search has found no hit after the bookmark. Stopping where the replay stands could skip one.
      if (error.stop !== HISTORY_START) yield* this.complete(history.returnToBookmark());
      if (executor.cpu.inDelaySlot && history.journal.replaying) executor.advance(1);
      stopDetector.reverseRunEnded(error.stop);
      return error.stop;
    } finally {
      history.clearBookmark();
      machine.probe = stopDetector;
      stopDetector.arm();
    }
  }

  private *reach(count: number): RunInProgress {
    const { executor, history } = this;
    yield* this.seek(Math.min(count, history.journal.latest));
    executor.interrupts = 'take';
    while (this.now < count) {
      if (executor.interruption) return executor.interruption;
      const result = executor.advance(count - this.now);
      if (result === 'waiting' && !executor.machine.output.congested) break;
      if (typeof result === 'string') yield result;
      else if (result.kind !== 'exited') return result;
      else {
        // The client believes that the program is stopped, so its end is left for a resume to report.
        yield* this.seek(Math.max(this.now - 1, history.earliest));
        break;
      }
    }
    return { kind: 'held' };
  }

  private *step(entersHandlers: boolean, task: FollowedTask | undefined): RunInProgress {
    const { history } = this;
    history.setBookmark();
    const found = yield* this.undoInstruction(entersHandlers ? 0 : MOST_HIDDEN_INTERRUPTS, task);
    const goal = this.now;
    yield* this.complete(history.returnToBookmark());
    if (!found) return yield* this.search(0, HISTORY_START);
    const stop = yield* this.search(goal, { kind: 'stepped' });
    return this.now === goal ? { kind: 'stepped' } : stop;
  }

  /** Seeks to before the last instruction, of the task if there is one. False if history does not hold that. */
  private *undoInstruction(mostHidden: number, task: FollowedTask | undefined): RunInProgress<boolean> {
    const { cpu } = this.executor;
    const { earliest } = this.history;
    for (let hidden = 0; ; hidden++) {
      let interrupted = false;
      if (!task?.waiting) {
        if (this.now <= earliest) return false;
        interrupted = yield* this.undoOne(hidden < mostHidden);
      }
      const context = task?.waiting;
      if (context) {
        const left = context.interruptedAt ?? (yield* this.lastArrival(context.pc - CALL_BYTES, task));
        if (left === undefined || left < earliest) return false;
        yield* this.seek(left);
        interrupted = context.interruptedAt !== undefined && hidden < mostHidden && this.takesInterrupt;
      }
      if (cpu.inDelaySlot && this.now > earliest) yield* this.seek(this.now - 1);
      if (!interrupted) return true;
    }
  }

  /** Goes back by one count. If that undoes a return from an interrupt, it can go on to where that was taken. */
  private *undoOne(hidesHandler: boolean): RunInProgress<boolean> {
    const { cpu, machine } = this.executor;
    const { pc } = cpu;
    const last = this.now - 1;
    yield* this.seek(last);
    if (!hidesHandler || machine.space.readNumber(cpu.pc >>> 0, 4) !== RFE) return false;
    const entry = machine.core.interrupted.pending.findLast(({ registers }) => registers[Reg.sp] === cpu.regs[Reg.sp]);
    if (entry?.registers[Frame.Pc] !== pc || entry.at < this.history.earliest) return false;
    yield* this.seek(entry.at);
    if (this.takesInterrupt) return true;
    yield* this.seek(last);
    return false;
  }

  private get takesInterrupt(): boolean {
    const { cpu } = this.executor;
    return cpu.interruptPending && !cpu.interruptsHeld && !cpu.nmiLatched;
  }

  /** The count at which the task last came to `pc`. It leaves the machine anywhere in the past. */
  private *lastArrival(pc: number, task: FollowedTask): RunInProgress<number | undefined> {
    const { earliest } = this.history;
    const { machine, cpu } = this.executor;
    let found: number | undefined;
    const breakpoint = (at: number): boolean => {
      if (at === (pc | 0) && task.isRunning) found = cpu.instructions;
      return false;
    };
    for (let size = FIRST_WINDOW, end = this.now; found === undefined && end > earliest; size *= WINDOW_GROWTH) {
      const start = Math.max(end - size, earliest);
      yield* this.seek(start);
      this.stopDetector.disarm();
      machine.setBreakpoints([pc]);
      yield* this.replay(end, { breakpoint, access: () => false, trap: () => false });
      end = start;
    }
    return found;
  }

  /** Goes back to the last hit at or after `floor`. With none, it ends there or at the start, with `otherwise`. */
  private *search(floor: number, otherwise: Stop): RunInProgress {
    const { history } = this;
    const finder = new LastHitFinder(this.executor.cpu, this.stopDetector);
    for (let size = FIRST_WINDOW; this.now > Math.max(floor, history.earliest); size *= WINDOW_GROWTH) {
      const end = this.now;
      const checkpoint = history.checkpointBefore(end);
      const start = Math.max(end - checkpoint > 2 * size ? end - size : checkpoint, floor, history.earliest);
      history.setBookmark();
      yield* this.seek(start);
      this.stopDetector.arm();
      yield* this.replay(end, finder);
      const { found } = finder;
      if (found?.at === end) yield* this.complete(history.returnToBookmark());
      else yield* this.seek(found?.at ?? start);
      if (!found) continue;
      this.stopDetector.hit = found.point;
      return found.stop;
    }
    return otherwise;
  }

  private *seek(count: number): RunInProgress<void> {
    const { history } = this;
    if (count < this.now) yield* this.complete(history.rewind(count));
    if (count < this.now) throw new EarlyStop(HISTORY_START);
    if (count - this.now > LONGEST_ARMED_REPLAY) this.stopDetector.disarm();
    while (count - this.now > SMALLEST_CHECKPOINT_GAP) {
      yield* this.replay(count - Math.ceil((count - this.now) / CHECKPOINT_GAP_RATIO), undefined);
      history.checkpoint();
    }
    yield* this.replay(count, undefined);
  }

  /** Memory is half restored until these steps end. If a new client takes the machine over, they finish at once. */
  private *complete(steps: Steps): RunInProgress<void> {
    for (const step of steps) if (this.executor.interruption?.kind !== 'held') yield step;
  }

  private *replay(count: number, probe: Probe | undefined): RunInProgress<void> {
    this.executor.machine.probe = probe;
    const stop = yield* runTo(this.executor, count);
    // A store that ends the program is still an instruction of its past.
    if (stop && (stop.kind !== 'exited' || this.now < count)) throw new EarlyStop(stop);
    yield 'busy';
  }
}
