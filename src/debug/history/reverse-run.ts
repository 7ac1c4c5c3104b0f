import type { Trap } from '../../chip/exceptions.js';
import { Reg } from '../../chip/opcodes.js';
import type { Steps } from '../../common/steps.js';
import type { Probe } from '../../machine/probe.js';
import type { Debugger } from '../debugger.js';
import { runTo } from '../forward.js';
import type { RunInProgress, Stop } from '../stop.js';
import type { History } from './history.js';
import { LastHitFinder } from './last-hit-finder.js';

const HISTORY_START: Stop = { kind: 'history-start' };
const RFE: number = 0x42000010;
/** How far a step back looks for the start of an interrupt handler, in instructions. */
const LONGEST_HIDDEN_HANDLER: number = 100_000;
const MOST_HIDDEN_INTERRUPTS: number = 8;

/** On its way to a count, a replay leaves checkpoints ever closer to it, for the next move back. */
const LADDER_RATIO: number = 16;
const LADDER_END: number = 2000;
/** Over a longer way, it pays to take the points out and have the code translated again. */
const LONGEST_ARMED_REPLAY: number = 200_000;
/** A search looks at a little of the past first, since a hot breakpoint makes each look slow. */
const FIRST_WINDOW: number = 2000;
const WINDOW_GROWTH: number = 4;

/** Ends a reverseRun early. */
class Cut {
  constructor(readonly stop: Stop) {}
}

/** One move through a machine's past. */
export class ReverseRun {
  constructor(
    private readonly target: Debugger,
    private readonly history: History,
  ) {}

  /** To the last point at which a forward run would have stopped. */
  continueBack(): RunInProgress {
    return this.travel(this.search(0, HISTORY_START));
  }

  /** Over one instruction, or a branch with its slot. */
  stepBack(): RunInProgress {
    return this.travel(this.step());
  }

  /** To an instruction count, past any breakpoints. Beyond the recorded run, the program runs live. */
  goTo(count: number): RunInProgress {
    return this.travel(this.reach(count));
  }

  private get now(): number {
    return this.target.machine.instructions;
  }

  private *travel(run: RunInProgress): RunInProgress {
    const { target, history } = this;
    const { machine, stopDetector } = target;
    machine.probe = undefined;
    try {
      const stop = yield* run;
      stopDetector.arrive(stop);
      return stop;
    } catch (error) {
      if (!(error instanceof Cut)) throw error;
      machine.probe = undefined;
      // Nothing after the bookmark would have stopped the move, which cannot be said of where the replay stands.
      if (error.stop !== HISTORY_START) yield* this.complete(history.returnToBookmark());
      if (target.cpu.inDelaySlot && history.journal.replaying) target.advance(1);
      stopDetector.arrive(error.stop);
      return error.stop;
    } finally {
      history.clearBookmark();
      machine.probe = stopDetector;
      stopDetector.arm();
    }
  }

  private *reach(count: number): RunInProgress {
    const { target, history } = this;
    yield* this.seek(Math.min(count, history.journal.latest));
    target.holdInterrupts(false);
    while (this.now < count) {
      if (target.interruption) return target.interruption;
      const result = target.advance(count - this.now);
      if (result === 'waiting' && !target.machine.congested) break;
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

  private *step(): RunInProgress {
    const { target, history } = this;
    const { cpu, machine } = target;
    history.setBookmark();
    for (let hidden = target.stepInterrupts ? 0 : MOST_HIDDEN_INTERRUPTS; ; hidden--) {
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
    const { cpu } = this.target;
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
    const { target, history } = this;
    const finder = new LastHitFinder(target);
    for (let size = FIRST_WINDOW; this.now > Math.max(floor, history.earliest); size *= WINDOW_GROWTH) {
      const end = this.now;
      const checkpoint = history.checkpointBefore(end);
      const start = Math.max(end - checkpoint > 2 * size ? end - size : checkpoint, floor, history.earliest);
      history.setBookmark();
      yield* this.seek(start);
      target.stopDetector.arm();
      yield* this.replay(end, finder);
      const { found } = finder;
      if (found?.at === end) yield* this.complete(history.returnToBookmark());
      else yield* this.seek(found?.at ?? start);
      if (!found) continue;
      target.stopDetector.hit = found.point;
      return found.stop;
    }
    return otherwise;
  }

  private *seek(count: number): RunInProgress<void> {
    const { target, history } = this;
    if (count < this.now) yield* this.complete(history.rewind(count));
    if (count < this.now) throw new Cut(HISTORY_START);
    if (count - this.now > LONGEST_ARMED_REPLAY) target.stopDetector.disarm();
    while (count - this.now > LADDER_END) {
      yield* this.replay(count - Math.ceil((count - this.now) / LADDER_RATIO), undefined);
      history.checkpoint();
    }
    yield* this.replay(count, undefined);
  }

  /** Memory is of no one moment until these steps are over, so a new client who takes the machine cannot wait. */
  private *complete(steps: Steps): RunInProgress<void> {
    for (const step of steps) if (this.target.interruption?.kind !== 'held') yield step;
  }

  private *replay(count: number, probe: Probe | undefined): RunInProgress<void> {
    this.target.machine.probe = probe;
    const stop = yield* runTo(this.target, count);
    // A store that ends the program is still an instruction of its past.
    if (stop && (stop.kind !== 'exited' || this.now < count)) throw new Cut(stop);
    yield 'busy';
  }
}
