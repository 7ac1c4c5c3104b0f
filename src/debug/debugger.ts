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
import { Variables } from './agent/variables.js';
import { assignComparators, type Comparator, firmwareUses, freeChannels } from './comparators.js';
import { CpuView } from './cpu-view.js';
import { Executor } from './executor.js';
import { runFreely, runUnattended } from './forward.js';
import { History } from './history/history.js';
import { ReverseRun } from './history/reverse-run.js';
import { LoadTracker } from './load-tracker.js';
import { Pacer } from './pacer.js';
import { isBreakpoint, type Point } from './points.js';
import type { RegisterTarget } from './registers.js';
import { ResumeState } from './resume-state.js';
import { type RunListener, Runner } from './runner.js';
import { Stepper } from './stepper.js';
import type { Action, RunInProgress, Stop } from './stop.js';
import { StopDetector } from './stop-detector.js';
import { FollowedTask } from './tasks/followed-task.js';
import { openTasks } from './tasks/open-tasks.js';
import type { TaskSettings, Tasks } from './tasks/task.js';

export interface DebuggerOptions extends TaskSettings {
  /** Allows only the comparators that the silicon has. */
  readonly hardwareLimits: boolean;
  /** The memory that history may take. With 0, nothing is recorded. */
  readonly historyBytes: number;
  /** Holds the board's clock to the host's. */
  readonly realtime?: boolean;
  /** Shows the user a line. */
  readonly warn?: (message: string) => void;
}

/**
 * Run control for one machine: what a client may ask for, and the order in which it is done. It assembles the parts
 * below it and hands each only what it needs, so none of them knows of this class.
 *
 * The debugger leaves no trace. Breakpoints are never written into memory, and every change that a client asks for
 * reaches the machine as an `Input`, which history can record and replay.
 */
export class Debugger implements RegisterTarget {
  readonly cpu: Cpu;
  readonly evaluator: Evaluator;
  readonly tracer: Tracer;
  readonly stopDetector: StopDetector;
  readonly history: History | undefined;
  readonly executor: Executor;
  readonly loads: LoadTracker;
  /** The last line on why the program's kernel cannot be read. */
  tasksProblem: string | undefined;
  readonly runner: Runner = new Runner();
  /** Whether a step goes into an interrupt's handler. */
  stepInterrupts: boolean = false;
  private readonly view: CpuView;
  private readonly resumeState: ResumeState;
  private readonly stepper: Stepper;
  /** The client's points as of its last resume. */
  private lastPoints: readonly Point[] = [];
  private opened: { readonly tasks: Tasks | undefined } | undefined;

  constructor(
    readonly machine: Machine,
    readonly image: Image | undefined,
    private readonly options: DebuggerOptions,
  ) {
    this.cpu = machine.core.cpu;
    this.view = new CpuView(machine);
    this.resumeState = new ResumeState(this.cpu);
    const variables = new Variables(machine.clock);
    this.evaluator = new Evaluator(this.view, variables);
    this.tracer = new Tracer(this.view, image?.symbols ?? [], this.evaluator, variables, () => this.rearm());
    this.stopDetector = new StopDetector(this.view, this.evaluator, this.tracer);
    this.history = options.historyBytes > 0 ? new History(machine, options.historyBytes) : undefined;
    const pacer = options.realtime ? new Pacer(machine, () => this.runner.wake()) : undefined;
    this.executor = new Executor(machine, this.history, this.stopDetector, this.tracer, pacer);
    this.stepper = new Stepper(this.executor, this.stopDetector, this.view);
    this.loads = new LoadTracker(machine);
  }

  /** Undefined if the program has no kernel that we can read. The first use looks, so a plain run pays nothing. */
  get tasks(): Tasks | undefined {
    this.opened ??= { tasks: this.findTasks() };
    return this.opened.tasks;
  }

  /** Each file is tried alone, since a ROM monitor can have the same symbols as the kernel that it runs. */
  private findTasks(): Tasks | undefined {
    for (const image of this.image?.parts ?? [this.image]) {
      const tasks = openTasks(this.machine, image, this.options, (message) => {
        this.tasksProblem = message;
        this.options.warn?.(message);
      });
      if (tasks) return tasks;
    }
    return undefined;
  }

  get running(): boolean {
    return this.runner.running;
  }

  /** True while the machine is in its past. */
  get replaying(): boolean {
    return this.executor.replaying;
  }

  /** True during a move through history, whose states on the way are not the client's to change. */
  get travelling(): boolean {
    return this.executor.travelling;
  }

  get pc(): number {
    return this.view.pc;
  }

  get stop(): Stop {
    return this.view.stop;
  }

  set stop(stop: Stop) {
    this.view.stop = stop;
  }

  get comparators(): readonly Comparator[] {
    return this.view.comparators;
  }

  get viewed(): Int32Array | undefined {
    return this.view.viewed;
  }

  set viewed(registers: Int32Array | undefined) {
    this.view.viewed = registers;
  }

  /** What a snapshot keeps of the present stop, so that a restored machine resumes just as this one would. */
  get resumption(): Resumption {
    const passable = this.resumeState.passableTrap;
    return { ...this.stopDetector.reported, passable, typed: this.machine.terminal.unread.toString('base64') };
  }

  set resumption({ reached, restarts, passable, typed }: Resumption) {
    this.stopDetector.reported = { reached, restarts };
    this.resumeState.restored(reached, passable as Trap['name'] | undefined);
    this.machine.terminal.unread = Buffer.from(typed, 'base64');
  }

  setPc(value: number): void {
    if (this.viewed) this.requireChangeable();
    this.loads.wrotePc(value >>> 0);
    this.stopDetector.forgetLastStop();
    if (value >>> 0 !== this.pc) this.change(this.resumeState.jumped(this.pc, value));
  }

  /** Changes the machine on the client's behalf. */
  change(input: Input): void {
    this.requireChangeable();
    this.resumeState.changed();
    this.machine.input(input);
    this.history?.keepToBudget();
    this.runner.wake();
  }

  /**
   * Writes nothing and returns false if some of the range is unmapped. An unmapped write of the image's metadata is
   * dropped but returns true, so that `load` goes on.
   */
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

  /** Whether the client has set a breakpoint here since its last resume. */
  hasNewBreakpointAt(pc: number): boolean {
    const isThere = (point: Point): boolean => isBreakpoint(point) && point.vaddr === pc;
    return [...this.stopDetector.points].some(isThere) && !this.lastPoints.some(isThere);
  }

  protectionRegisters(): Int32Array {
    return this.view.protectionRegisters();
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
    this.resumeState.reset();
    this.stop = { kind: 'held' };
    this.runner.wake();
  }

  /**
   * With a `taskId`, a step keeps to that task. Without, it follows the CPU. A client that steps off a breakpoint
   * resumes its task `alone`, so any other step of a task has no lifted points: those that are gone were deleted.
   */
  resume(action: Action, listener: RunListener, taskId?: number, alone: boolean = false): void {
    const task = taskId !== undefined && this.tasks ? new FollowedTask(this.tasks, taskId) : undefined;
    this.recordLoad();
    // GDB steps over a watched access with its watchpoints out. The user has yet to see the hit.
    if (this.stop.kind !== 'watchpoint' || !action.kind.startsWith('step')) this.programComparators();
    const lifted = action.kind.startsWith('continue') || (task && !alone) ? [] : this.liftedPoints();
    this.lastPoints = [...this.stopDetector.points, ...lifted];
    if (action.kind === 'continue-back' || action.kind === 'step-back') {
      const reverseRun = this.startReverseRun();
      const run =
        action.kind === 'step-back' ? reverseRun.stepBack(this.stepInterrupts, task) : reverseRun.continueBack();
      this.perform(run, listener);
      return;
    }
    const { executor, stopDetector } = this;
    const { passableTrap, stepPurpose, onBreakpoint } = this.resumeState;
    this.resumeState.resumed(action, this.stop);
    if (passableTrap && !this.replaying) this.machine.input({ kind: 'pass', name: passableTrap });
    if (onBreakpoint) stopDetector.leaveBreakpoint();
    if (action.kind === 'step' || action.kind === 'range') {
      // The step may be GDB's way of continuing past a breakpoint, which must not delay an interrupt.
      const interrupts = this.stepInterrupts ? 'enter' : stepPurpose === 'user-step' ? 'defer' : 'serve';
      this.perform(
        this.stepper.step({ interrupts, lifted, task }, action.kind === 'range' ? action : undefined),
        listener,
      );
      return;
    }
    this.stepper.forget();
    this.perform(
      action.kind === 'unattended' ? runUnattended(executor, stopDetector, action) : runFreely(executor),
      listener,
    );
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
    this.executor.interruption = this.viewed = undefined;
    this.stop = { kind: 'held' };
    this.runner.start(run, {
      failed: (error) => listener.failed(error),
      stopped: (stop) => {
        this.recordStop(stop);
        listener.stopped(stop);
      },
    });
  }

  /** Ends the current run at the next instruction that is not a delay slot. */
  interrupt(stop: Stop = { kind: 'interrupted' }): void {
    this.executor.interruption = stop;
    this.runner.slice();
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
    this.view.comparators = [];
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
    const reverseRun = new ReverseRun(this.executor, this.stopDetector, this.requireHistory());
    this.resumeState.reversed();
    return reverseRun;
  }

  private recordStop(stop: Stop): void {
    this.stop = stop;
    this.resumeState.stopped(stop, this.stopDetector.points.breakpointsAt(this.cpu.pc).length > 0);
  }

  /** The tracepoints have changed. A stopped machine hears of it when it is resumed. */
  private rearm(): void {
    this.stopDetector.invalidate();
    if (this.running) this.stopDetector.arm();
  }

  /** To step off a breakpoint, GDB takes that one out. Before 7.9, it takes out every point. */
  private liftedPoints(): Point[] {
    const { points } = this.stopDetector;
    if (!this.resumeState.onBreakpoint) return [];
    if (points.isEmpty) return [...this.lastPoints];
    return this.lastPoints.filter((point) => isBreakpoint(point) && point.vaddr === this.pc && !points.has(point));
  }

  private programComparators(): void {
    const unit = this.machine.core.protection;
    const free = this.options.hardwareLimits || !firmwareUses(unit) ? freeChannels(unit) : [];
    this.view.comparators = assignComparators(this.stopDetector.points.hardware(), free);
    this.view.hit = undefined;
  }

  private requireFreeChannel(): void {
    if (this.stopDetector.points.hardware().length < freeChannels(this.machine.core.protection).length) return;
    throw new UserError(
      'No protection-unit channel is free. Delete a hardware breakpoint or watchpoint, or drop --hw-limits.',
    );
  }
}
