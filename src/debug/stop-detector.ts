import type { Trap } from '../chip/exceptions.js';
import type { CompiledCondition } from '../chip/intercepts.js';
import { Reg } from '../chip/opcodes.js';
import type { Machine } from '../machine/machine.js';
import type { ConsoleProbe, Probe } from '../machine/probe.js';
import type { Resumption } from '../machine/snapshot/resumption.js';
import { BytecodeError } from './agent/bytecode.js';
import { compileConditions } from './agent/compile-condition.js';
import type { Evaluator } from './agent/evaluator.js';
import type { Tracer } from './agent/tracer.js';
import type { CpuView } from './cpu-view.js';
import { OutputCatches } from './output-catches.js';
import type { OutputWait } from './output-wait.js';
import { type Hit, type Point, Points } from './points.js';
import type { Stop } from './stop.js';

/** The questions about one instruction, in the order in which the machine asks them. */
const enum Stage {
  /** Backwards: whether to undo the instruction before this one. */
  Undo,
  Breakpoint,
  Access,
}

/** Where a run that the server makes for its own purposes ends. It is asked before any of the client's points. */
export interface Goal {
  readonly addresses: readonly number[];
  /** Asked at each of those. */
  reached(): boolean;
  /** Asked before each exception that firmware handles. */
  trap(trap: Trap): boolean;
}

export const GOAL_REACHED: Stop = { kind: 'stepped' };

function breakpointStop(point: Point, problem?: string): Hit {
  return { point, stop: { kind: 'breakpoint', hardware: point.kind === 'hardware', problem } };
}

/** An expression that fails stops the program, so that the user hears of it. */
function failure(point: Point, what: string, error: unknown): Hit {
  if (!(error instanceof BytecodeError)) throw error;
  return breakpointStop(point, `The ${what} ${error.message}.`);
}

/**
 * Decides where a forward run stops, and runs `dprintf` and tracepoints on the way. The machine asks it, as its
 * `Probe`, before each instruction that has a breakpoint, each watched access and each exception.
 *
 * A stop comes before the instruction takes effect, so on resuming the machine asks the same questions again. The
 * detector remembers what it has reported at this instruction count, and so reports each hit exactly once.
 */
export class StopDetector implements Probe {
  readonly points: Points = new Points();
  /** The exceptions that stop the program although firmware handles them. */
  readonly catches: Set<string> = new Set();
  caughtOutput: OutputCatches = new OutputCatches();
  /** Set during a run that waits for a line. */
  outputWait: OutputWait | undefined;
  /** The count of the last stop at a printed line, which a move back from there goes past. */
  lineReportedAt: number = -1;
  /** Why the machine last came back `probed`. */
  stop: Stop = { kind: 'held' };
  /** The count from which the program was last resumed. */
  resumedAt: number = -1;
  private readonly machine: Machine;
  private armed: boolean = true;
  /** The instruction count and stage of the last stop, which the next resume goes past. */
  private passAt: number = -1;
  private passStage: Stage = Stage.Breakpoint;
  /** Where `runActions` last ran. After a stop, the machine asks about the same instruction again. */
  private actedAt: number = -1;
  private actedPc: number = 0;
  /** The traps that the instruction at this count has stopped at already. */
  private caught: { readonly at: number; readonly traps: Set<string> } = { at: -1, traps: new Set() };

  private goal: Goal | undefined;
  /** The last time that the program went on from a breakpoint whose hit the client had seen. */
  private leftBreakpoint: { readonly at: number; readonly pc: number } | undefined;
  /** Such hits, by PC and stack, whose instruction was interrupted. When it starts again, that is no new hit. */
  private readonly restarts: Set<string> = new Set();

  constructor(
    private readonly view: Pick<CpuView, 'machine' | 'hit'>,
    private readonly evaluator: Evaluator,
    private readonly tracer: Pick<Tracer, 'addresses' | 'reach' | 'abandonSteps'>,
  ) {
    this.machine = view.machine;
    this.machine.probe = this;
  }

  /** The point behind the last stop. */
  get hit(): Point | undefined {
    return this.view.hit;
  }

  set hit(point: Point | undefined) {
    this.view.hit = point;
  }

  /** Whether the last stop was at a watched access that a move back was about to undo. */
  get reportedUndo(): boolean {
    return this.passAt === this.machine.instructions && this.passStage === Stage.Undo;
  }

  get console(): ConsoleProbe | undefined {
    if (this.outputWait) return this.outputWait;
    if (this.caughtOutput.patterns.size === 0) return undefined;
    const printed = (lines: readonly string[]): boolean => {
      const line = lines.find((each) => this.caughtOutput.matches(each));
      if (line === undefined) return false;
      this.stop = { kind: 'output', line };
      this.lineReportedAt = this.machine.instructions;
      return true;
    };
    return { printed, reading: () => false };
  }

  /** Tells the machine about points that have changed. GDB takes them all out and puts them back at each stop. */
  arm(): void {
    if (!this.points.index() && this.armed) return;
    this.armed = true;
    const traced = [...this.tracer.addresses, ...(this.goal?.addresses ?? [])];
    const conditions = this.conditions();
    for (const pc of traced) conditions.delete(pc | 0);
    this.machine.setBreakpoints([...this.points.breakpointAddresses(), ...traced], conditions);
    this.machine.core.watch(this.points.watchedRanges());
  }

  /** Makes the next `arm` tell the machine again, although the client's points are the same. */
  invalidate(): void {
    this.armed = false;
  }

  setGoal(goal: Goal | undefined): void {
    this.goal = goal;
    this.invalidate();
    this.arm();
  }

  /** The program is about to go on from a breakpoint. */
  leaveBreakpoint(): void {
    this.leftBreakpoint = { at: this.machine.instructions, pc: this.machine.core.cpu.pc };
  }

  /** Makes the return of interrupted code to a breakpoint count as a hit after all. False if it would have anyway. */
  forgetRestart(pc: number, sp: number): boolean {
    return this.restarts.delete(restartKey(pc, sp));
  }

  /** Undoes `forgetRestart`. */
  expectRestart(pc: number, sp: number): void {
    this.restarts.add(restartKey(pc, sp));
  }

  disarm(): void {
    this.armed = false;
    this.machine.setBreakpoints([]);
    this.machine.core.watch([]);
  }

  /** After this, a breakpoint at the PC fires at once, as `jump *$pc` expects. */
  forgetLastStop(): void {
    this.passAt = -1;
  }

  /** The hits that the client has seen, and must not see again. */
  get reported(): Pick<Resumption, 'reached' | 'restarts'> {
    return { reached: this.passes(Stage.Breakpoint), restarts: [...this.restarts] };
  }

  set reported({ reached, restarts }: Pick<Resumption, 'reached' | 'restarts'>) {
    if (reached) this.stopAt(Stage.Breakpoint, this.stop, undefined);
    for (const context of restarts) this.restarts.add(context);
  }

  /** A move through history has ended with this stop. */
  reverseRunEnded(stop: Stop): void {
    const at = this.machine.instructions;
    this.passAt = this.actedAt = -1;
    this.leftBreakpoint = undefined;
    this.restarts.clear();
    this.caught = { at, traps: new Set(stop.kind === 'trap' ? [keyOf(stop.trap)] : []) };
    this.tracer.abandonSteps();
    this.lineReportedAt = stop.kind === 'output' ? at : -1;
    if (stop.kind === 'watchpoint') this.stopAt(Stage.Undo, stop, this.hit);
    else if (stop.kind === 'breakpoint' || stop.kind === 'trap') this.stopAt(Stage.Breakpoint, stop, this.hit);
  }

  breakpoint(pc: number): boolean {
    const { core } = this.machine;
    if (this.restarts.size > 0 && core.returnedAt === core.cpu.instructions && this.restarts.delete(this.context)) {
      this.leaveBreakpoint();
      this.passAt = this.actedAt = core.cpu.instructions;
      this.passStage = Stage.Breakpoint;
      this.actedPc = pc;
    }
    if (this.goal?.addresses.some((address) => (address | 0) === pc) && this.goal.reached()) return this.reachGoal();
    const hit = this.runActions(pc) ?? (this.passes(Stage.Breakpoint) ? undefined : this.breakpointHit(pc));
    return hit !== undefined && this.stopAt(Stage.Breakpoint, hit.stop, hit.point);
  }

  /** The breakpoint at `pc` that stops the program as it is now. */
  breakpointHit(pc: number): Hit | undefined {
    for (const point of this.points.breakpointsAt(pc)) {
      const { conditions, commands } = point;
      if (commands) continue;
      try {
        if (conditions?.some((each) => this.evaluator.mayHold(each)) ?? true) return breakpointStop(point);
      } catch (error) {
        return failure(point, "breakpoint's condition", error);
      }
    }
    return undefined;
  }

  /** Collects for tracepoints and prints for `dprintf`, once for each arrival at `pc`. A hit means an error. */
  runActions(pc: number): Hit | undefined {
    const { evaluator, tracer } = this;
    const { cpu } = this.machine.core;
    if (this.actedAt === cpu.instructions && this.actedPc === pc) return undefined;
    this.actedAt = cpu.instructions;
    this.actedPc = pc;
    tracer.reach(pc);
    for (const point of this.points.breakpointsAt(pc)) {
      const { conditions, commands } = point;
      if (!commands) continue;
      try {
        if (conditions?.some((each) => evaluator.holds(each)) ?? true) for (const each of commands) evaluator.run(each);
      } catch (error) {
        return failure(point, 'dprintf', error);
      }
    }
    return undefined;
  }

  access(vaddr: number, size: number, write: boolean): boolean {
    const hit = this.points.watchpointHit(vaddr, size, write);
    return hit !== undefined && !this.passes(Stage.Access) && this.stopAt(Stage.Access, hit.stop, hit.point);
  }

  isCaught({ name }: Trap): boolean {
    return this.catches.size > 0 && this.catches.has(name === 'LostStore' ? 'DBE' : name);
  }

  /** A replay stops again at a trap that the user has once gone past, such as an `sdbbp` in the program. */
  trap(trap: Trap, passed: boolean): boolean {
    const at = this.machine.instructions;
    if (this.goal?.trap(trap)) return this.reachGoal();
    if (trap.name === 'Int') this.noteRestart();
    if (passed ? at === this.resumedAt : !this.isCaught(trap)) return false;
    if (this.caught.at !== at) this.caught = { at, traps: new Set() };
    if (this.caught.traps.has(keyOf(trap))) return false;
    this.caught.traps.add(keyOf(trap));
    const stage = trap.stale?.cache === 'data' ? Stage.Access : Stage.Breakpoint;
    return this.stopAt(stage, { kind: 'trap', trap, caught: !passed }, undefined);
  }

  /**
   * Compiles the conditions at each address where every breakpoint has some. Compiled code reads memory directly, so
   * none is made while the caches are modelled.
   */
  private conditions(): Map<number, CompiledCondition> {
    const conditions = new Map<number, CompiledCondition>();
    for (const pc of this.machine.core.timing ? [] : this.points.breakpointAddresses()) {
      const lists = this.points.breakpointsAt(pc).map(({ conditions }) => conditions ?? []);
      const condition =
        lists.every(({ length }) => length > 0) && compileConditions(lists.flat(), pc, this.machine.core.cpu.bigEndian);
      if (condition) conditions.set(pc, condition);
    }
    return conditions;
  }

  private reachGoal(): true {
    this.stop = GOAL_REACHED;
    return true;
  }

  private get context(): string {
    const { cpu } = this.machine.core;
    return restartKey(cpu.restartPc, cpu.regs[Reg.sp]);
  }

  /** An interrupt is about to be taken. One in a delay slot makes the branch run again too. */
  private noteRestart(): void {
    const { cpu } = this.machine.core;
    const { leftBreakpoint } = this;
    if (leftBreakpoint?.pc === cpu.restartPc && cpu.instructions - leftBreakpoint.at === Number(cpu.inDelaySlot)) {
      this.restarts.add(this.context);
    }
  }

  private passes(stage: Stage): boolean {
    return this.passAt === this.machine.instructions && stage <= this.passStage;
  }

  private stopAt(stage: Stage, stop: Stop, hit: Point | undefined): true {
    this.passAt = this.machine.instructions;
    this.passStage = stage;
    this.stop = stop;
    this.hit = hit;
    return true;
  }
}

function restartKey(pc: number, sp: number): string {
  return `${pc | 0} ${sp | 0}`;
}

function keyOf({ name, vaddr }: Trap): string {
  return `${name} ${vaddr}`;
}
