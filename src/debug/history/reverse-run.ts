import type { Trap } from '../../chip/exceptions.js';
import { Reg } from '../../chip/opcodes.js';
import type { Steps } from '../../common/steps.js';
import type { Probe } from '../../machine/probe.js';
import type { Executor } from '../executor.js';
import { runTo } from '../forward.js';
import type { RunInProgress, Stop } from '../stop.js';
import type { StopDetector } from '../stop-detector.js';
import type { History } from './history.js';
import { LastHitFinder } from './last-hit-finder.js';

const HISTORY_START: Stop = { kind: 'history-start' };
const RFE: number = 0x42000010;
/** How far a step back looks for the start of an interrupt handler, in instructions. */
const LONGEST_HIDDEN_HANDLER: number = 100_000;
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
  stepBack(entersHandlers: boolean): RunInProgress {
    return this.withoutStopDetector(this.step(entersHandlers));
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
      if (result === 'waiting' && !executor.machine.congested) break;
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

  private *step(entersHandlers: boolean): RunInProgress {
    const { executor, history } = this;
    const { cpu, machine } = executor;
    history.setBookmark();
    for (let hidden = entersHandlers ? 0 : MOST_HIDDEN_INTERRUPTS; ; hidden--) {
      const { pc } = cpu;
      const stack = cpu.regs[Reg.sp];
      if (this.now <= history.earliest) {
        yield* this.complete(history.returnToBookmark());
        return yield* this.search(0, HISTORY_START);
      }
      yield* this.seek(this.now - 1);
      const last = this.now;
      const returns = hidden > 0 && machine.space.readNumber(cpu.pc >>> 0, 4) === RFE;
      const entry = returns ? yield* this.findInterrupt(pc, stack) : undefined;
      yield* this.seek(entry ?? last);
      if (cpu.inDelaySlot && this.now > history.earliest) yield* this.seek(this.now - 1);
      if (entry === undefined) break;
    }
    const goal = this.now;
    yield* this.complete(history.returnToBookmark());
    const stop = yield* this.search(goal, { kind: 'stepped' });
    return this.now === goal ? { kind: 'stepped' } : stop;
  }

  /** The count at which the code at `pc`, with this stack, was interrupted. Undefined if it had trapped instead. */
  private *findInterrupt(pc: number, stack: number): RunInProgress<number | undefined> {
    const { cpu } = this.executor;
    const end = this.now;
    let entry: number | undefined;
    const trap = ({ name }: Trap): boolean => {
      const isNear = (pc - cpu.restartPc) >>> 0 <= 8 && cpu.regs[Reg.sp] === stack;
      if (isNear && name !== 'Stale') entry = name === 'Int' && cpu.restartPc === pc ? cpu.instructions : undefined;
      return false;
    };
    yield* this.seek(Math.max(end - LONGEST_HIDDEN_HANDLER, this.history.earliest));
    yield* this.replay(end, { breakpoint: () => false, access: () => false, trap });
    return entry;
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
