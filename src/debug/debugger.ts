import type { Cpu } from '../chip/cpu.js';
import type { Trap } from '../chip/exceptions.js';
import type { Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Input } from '../machine/inputs.js';
import { resetPrograms } from '../machine/loader.js';
import type { Machine } from '../machine/machine.js';
import type { Resumption } from '../machine/snapshot/resumption.js';
import type { Image } from '../program/image.js';
import { isMetadata } from '../program/segments.js';
import { Evaluator } from './agent/evaluator.js';
import { Tracer } from './agent/tracer.js';
import { assignComparators, type Comparator, firmwareUses, freeChannels, overlaidRegisters } from './comparators.js';
import { canPass } from './faults.js';
import { runFreely, runUnattended } from './forward.js';
import { History } from './history/history.js';
import { ReverseRun } from './history/reverse-run.js';
import { LoadTracker } from './load-tracker.js';
import { isBreakpoint, type Point } from './points.js';
import { type RunListener, Runner } from './runner.js';
import { Stepper } from './stepper.js';
import type { Action, RunInProgress, Stop } from './stop.js';
import { StopDetector } from './stop-detector.js';

export interface DebuggerOptions {
  /** Allows only the comparators that the silicon has. */
  readonly hardwareLimits: boolean;
  /** The memory that history may take. With 0, nothing is recorded. */
  readonly historyBytes: number;
}

/** Run control for one machine. */
export class Debugger {
  readonly cpu: Cpu;
  readonly stopDetector: StopDetector;
  readonly history: History | undefined;
  readonly evaluator: Evaluator = new Evaluator(this);
  readonly tracer: Tracer;
  readonly runner: Runner = new Runner();
  stop: Stop = { kind: 'held' };
  /** Set to make the current run end with this stop. */
  interruption: Stop | undefined;
  stepInterrupts: boolean = false;
  /** The registers of interrupted code, while the client looks at those in place of the real ones. */
  viewed: Int32Array | undefined;
  /** How the debugger's hardware points were set when the program last ran. */
  comparators: readonly Comparator[] = [];
  readonly loads: LoadTracker;
  /** The delay slot that the client moved the PC away from, perhaps to call a function and come back. */
  private leftSlot: (Input & { kind: 'jump' }) | undefined;
  /** The trap in the program that a resume from its address goes past. */
  private passable: { readonly name: Trap['name']; readonly pc: number } | undefined;
  /** True while the program has run exactly as it would have without a debugger since it last ran freely. */
  private undisturbed: boolean = false;
  private stoppedOnBreakpoint: boolean = false;
  private wantsInterruptsHeld: boolean = false;
  private readonly stepper: Stepper = new Stepper(this);
  /** The client's points as of its last resume. */
  private lastPoints: readonly Point[] = [];

  constructor(
    readonly machine: Machine,
    readonly image: Image | undefined,
    private readonly options: DebuggerOptions,
  ) {
    this.cpu = machine.core.cpu;
    this.stopDetector = new StopDetector(this);
    this.tracer = new Tracer(this);
    this.history = options.historyBytes > 0 ? new History(machine, options.historyBytes) : undefined;
    this.loads = new LoadTracker(machine);
  }

  get running(): boolean {
    return this.runner.running;
  }

  /** True while the machine is in its past. */
  get replaying(): boolean {
    return this.history?.journal.replaying ?? false;
  }

  /** True during a move through history, whose states on the way are not the client's to change. */
  get travelling(): boolean {
    return this.machine.probe !== this.stopDetector;
  }

  /** DEPC, except that a breakpoint put on a delay slot shows the slot. */
  get pc(): number {
    return (this.stop.kind === 'breakpoint' ? this.cpu.pc : this.cpu.restartPc) >>> 0;
  }

  /** Set it on a machine that has just come from the same snapshot, and the next run begins as it did then. */
  get resumption(): Resumption {
    const passable = this.passable?.pc === this.cpu.pc ? this.passable.name : undefined;
    return { ...this.stopDetector.reported, passable, typed: this.machine.terminal.unread.toString('base64') };
  }

  set resumption({ reached, restarts, passable, typed }: Resumption) {
    this.stopDetector.reported = { reached, restarts };
    this.stoppedOnBreakpoint = reached;
    this.passable = passable === undefined ? undefined : { name: passable as Trap['name'], pc: this.cpu.pc };
    this.machine.terminal.unread = Buffer.from(typed, 'base64');
  }

  setPc(value: number): void {
    const { pc, nextPc, branchPc, inDelaySlot } = this.cpu;
    if (this.viewed) this.requireChangeable();
    this.loads.wrotePc(value >>> 0);
    this.stopDetector.forgetLastStop();
    if (value >>> 0 === this.pc) return;
    this.stoppedOnBreakpoint = false;
    const back = this.leftSlot?.pc === (value | 0) ? this.leftSlot : undefined;
    if (back) this.leftSlot = undefined;
    else if (inDelaySlot && this.pc === pc >>> 0) this.leftSlot = { kind: 'jump', pc, nextPc, branchPc };
    this.change(back ?? { kind: 'jump', pc: value });
  }

  /** Changes the machine on the client's behalf. */
  change(input: Input): void {
    this.requireChangeable();
    this.undisturbed = false;
    this.machine.input(input);
    this.history?.keepToBudget();
    this.runner.wake();
  }

  /** False, with nothing written, if some of the range is unmapped. The image's metadata may be, so that `load` goes on. */
  writeMemory(vaddr: number, bytes: Uint8Array): boolean {
    if (this.machine.space.reachable(vaddr, bytes.length) < bytes.length) {
      return isMetadata(this.image?.segments ?? [], vaddr, bytes.length);
    }
    if (bytes.length === 0) return true;
    this.requireChangeable();
    this.loads.willWrite(vaddr, bytes.length, this.pc);
    this.change({ kind: 'memory', vaddr, bytes });
    return true;
  }

  addPoint(point: Point): void {
    const { points } = this.stopDetector;
    if (this.options.hardwareLimits && point.kind !== 'software' && !points.has(point)) this.requireFreeChannel();
    points.add(point);
    if (this.running) this.stopDetector.arm();
  }

  removePoint(point: Point): void {
    this.stopDetector.points.remove(point);
    this.stopDetector.forgetLastStop();
    if (this.running) this.stopDetector.arm();
  }

  protectionRegisters(): Int32Array {
    return overlaidRegisters(this.machine.core.protection, this.comparators, this.stopDetector.hit);
  }

  /** Adds a `load` that has just ended to the machine's programs. */
  recordLoad(): void {
    this.loads.finish(this.pc);
  }

  *reset(): Steps {
    this.requireChangeable();
    this.recordLoad();
    yield* resetPrograms(this.machine);
    this.history?.keepToBudget();
    this.stopDetector.forgetLastStop();
    this.passable = undefined;
    this.leftSlot = undefined;
    this.stoppedOnBreakpoint = false;
    this.stop = { kind: 'held' };
    this.runner.wake();
  }

  resume(action: Action, listener: RunListener): void {
    this.recordLoad();
    // GDB steps over a watched access with its watchpoints out. The user has yet to see the hit.
    if (this.stop.kind !== 'watchpoint' || !action.kind.startsWith('step')) this.programComparators();
    if (action.kind === 'continue-back' || action.kind === 'step-back') {
      const reverseRun = this.startReverseRun();
      this.perform(action.kind === 'step-back' ? reverseRun.stepBack() : reverseRun.continueBack(), listener);
      return;
    }
    if (this.passable?.pc === this.cpu.pc) {
      if (!this.replaying) this.machine.input({ kind: 'pass', name: this.passable.name });
      this.passable = undefined;
    }
    const offBreakpoint = this.undisturbed && this.stoppedOnBreakpoint;
    if (action.kind === 'continue') this.undisturbed = true;
    else if (!offBreakpoint && this.stop.kind !== 'watchpoint') this.undisturbed = false;
    const lifted = action.kind === 'continue' ? [] : this.liftedPoints();
    this.lastPoints = [...this.stopDetector.points, ...lifted];
    if (this.stoppedOnBreakpoint) this.stopDetector.depart();
    if (action.kind === 'step' || action.kind === 'range') {
      // The step may be GDB's way of continuing past a breakpoint, which must not delay an interrupt.
      const interrupts = this.stepInterrupts ? 'enter' : offBreakpoint ? 'serve' : 'defer';
      this.perform(this.stepper.step({ interrupts, lifted }, action.kind === 'range' ? action : undefined), listener);
      return;
    }
    this.stepper.forget();
    this.perform(action.kind === 'unattended' ? runUnattended(this, action) : runFreely(this), listener);
  }

  /** Moves to an instruction count, whatever points lie on the way. */
  goTo(count: number, listener: RunListener): void {
    const { earliest } = this.requireHistory();
    if (count < earliest) {
      throw new UserError(
        `History starts at instruction ${earliest}. Give the server a larger --history to keep more.`,
      );
    }
    this.recordLoad();
    this.perform(this.startReverseRun().goTo(count), listener);
  }

  /** Starts a run, and tells `listener` how it ends. */
  perform(run: RunInProgress, listener: RunListener): void {
    this.stopDetector.arm();
    this.stopDetector.resumedAt = this.machine.instructions;
    this.history?.begin();
    this.interruption = this.viewed = undefined;
    this.stop = { kind: 'held' };
    this.runner.start(run, {
      failed: (error) => listener.failed(error),
      stopped: (stop) => {
        this.settle(stop);
        listener.stopped(stop);
      },
    });
  }

  /** Ends the current run at the next instruction that is not a delay slot. */
  interrupt(stop: Stop = { kind: 'interrupted' }): void {
    this.interruption = stop;
    this.runner.slice();
  }

  /** For runs: runs at most `count` instructions. */
  advance(count: number): Stop | 'busy' | 'waiting' {
    const { machine, cpu, tracer, wantsInterruptsHeld: on } = this;
    const { instructions } = cpu;
    const { replaying, travelling } = this;
    if (machine.congested && !this.interruption && !(travelling && replaying)) return 'waiting';
    if (!machine.core.watchMarks.upToDate && !this.interruption) {
      machine.core.watchMarks.update();
      return 'busy';
    }
    // In the past, the journal says when interrupts were held.
    if (!replaying && cpu.interruptsHeld !== on) machine.input({ kind: 'hold-interrupts', on });
    const outcome = (this.history ?? machine).run(tracer.stepping && !travelling ? 1 : count);
    if (tracer.stepping && !travelling && cpu.instructions > instructions) tracer.afterStep();
    switch (outcome.kind) {
      case 'ran':
        return 'busy';
      case 'waiting':
        return 'waiting';
      case 'probed':
        return this.stopDetector.stop;
      case 'unhandled':
        return { kind: 'trap', trap: outcome.trap, caught: false };
      case 'exited':
        return outcome;
    }
  }

  /** For runs. */
  holdInterrupts(on: boolean): void {
    this.wantsInterruptsHeld = on;
  }

  /** Forgets what a client has set up, so that the next one starts clean. */
  release(): void {
    if (this.travelling) this.interrupt({ kind: 'held' });
    this.tracer.clear();
    this.stopDetector.points.clear();
    this.stopDetector.catches.clear();
    this.stopDetector.caughtOutput.clear();
    this.stopDetector.arm();
    this.stepInterrupts = false;
    this.comparators = [];
    this.lastPoints = [];
    this.viewed = undefined;
    if (this.stop.kind === 'breakpoint' || this.stop.kind === 'watchpoint') this.stop = { kind: 'held' };
  }

  /** Takes over what a client has set up on the machine that this one replaces. */
  inherit({ stopDetector, stepInterrupts }: Debugger): void {
    for (const name of stopDetector.catches) this.stopDetector.catches.add(name);
    this.stopDetector.caughtOutput = stopDetector.caughtOutput;
    this.stepInterrupts = stepInterrupts;
  }

  close(): void {
    this.runner.cancel();
    this.machine.close();
  }

  private requireChangeable(): void {
    if (this.travelling) throw new UserError('The program is moving through its history. Interrupt it first.');
    if (this.tracer.selected) throw new UserError('A trace frame cannot be changed. Leave it with `tfind none`.');
    if (this.viewed) throw new UserError('Interrupted code can only be read. Leave it with `tx39-interrupted off`.');
  }

  private requireHistory(): History {
    if (!this.history) throw new UserError('No history is kept. Start the server without --history 0.');
    return this.history;
  }

  private startReverseRun(): ReverseRun {
    const reverseRun = new ReverseRun(this, this.requireHistory());
    this.passable = undefined;
    this.leftSlot = undefined;
    this.undisturbed = false;
    return reverseRun;
  }

  private settle(stop: Stop): void {
    const { cpu } = this;
    this.stop = stop;
    this.stoppedOnBreakpoint = stop.kind === 'breakpoint' || this.stopDetector.points.breakpointsAt(cpu.pc).length > 0;
    if (stop.kind === 'trap' && !stop.caught && canPass(cpu, stop.trap))
      this.passable = { name: stop.trap.name, pc: cpu.pc };
  }

  /** To step off a breakpoint, GDB takes that one out. Before 7.9, it takes out every point. */
  private liftedPoints(): Point[] {
    const { points } = this.stopDetector;
    if (!this.stoppedOnBreakpoint) return [];
    if (points.isEmpty) return [...this.lastPoints];
    return this.lastPoints.filter((point) => isBreakpoint(point) && point.vaddr === this.pc && !points.has(point));
  }

  private programComparators(): void {
    const unit = this.machine.core.protection;
    const free = this.options.hardwareLimits || !firmwareUses(unit) ? freeChannels(unit) : [];
    this.comparators = assignComparators(this.stopDetector.points.hardware(), free);
    this.stopDetector.hit = undefined;
  }

  private requireFreeChannel(): void {
    if (this.stopDetector.points.hardware().length < freeChannels(this.machine.core.protection).length) return;
    throw new UserError(
      'No protection-unit channel is free. Delete a hardware breakpoint or watchpoint, or drop --hw-limits.',
    );
  }
}
