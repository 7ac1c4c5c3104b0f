import type { Trap } from '../chip/exceptions.js';
import type { Machine, Probe } from '../machine/machine.js';
import { type Point, Points } from './points.js';
import type { Stop } from './stop.js';

/** The questions about one instruction, in the order in which the machine asks them. */
const enum Stage {
  Breakpoint,
  Access,
}

/** Decides where a forward run stops. */
export class Sentry implements Probe {
  readonly points: Points = new Points();
  /** The exceptions that stop the program although firmware handles them. */
  readonly catches: Set<string> = new Set();
  /** Why the machine last came back `probed`. */
  stop: Stop = { kind: 'held' };
  /** The point behind that stop. */
  hit: Point | undefined;
  /** The instruction count and stage of the last stop, which the next resume goes past. */
  private passAt: number = -1;
  private passStage: Stage = Stage.Breakpoint;
  /** The traps that the instruction at this count has stopped at already. */
  private caught: { readonly at: number; readonly traps: Set<string> } = { at: -1, traps: new Set() };

  constructor(private readonly machine: Machine) {
    machine.probe = this;
  }

  /** Tells the machine about points that have changed. GDB takes them all out and puts them back at each stop. */
  arm(): void {
    if (!this.points.index()) return;
    this.machine.setBreakpoints(this.points.breakpointAddresses());
    this.machine.core.watch(this.points.watchedRanges());
  }

  /** After this, a breakpoint at the PC fires at once, as `jump *$pc` expects. */
  forgetLastStop(): void {
    this.passAt = -1;
  }

  breakpoint(pc: number): boolean {
    if (this.passes(Stage.Breakpoint)) return false;
    const point = this.points.breakpointsAt(pc)[0];
    if (!point) return false;
    return this.stopAt(Stage.Breakpoint, { kind: 'breakpoint', hardware: point.kind === 'hardware' }, point);
  }

  access(vaddr: number, size: number, write: boolean): boolean {
    const hit = this.points.watchpointHit(vaddr, size, write);
    return hit !== undefined && !this.passes(Stage.Access) && this.stopAt(Stage.Access, hit.stop, hit.point);
  }

  trap(trap: Trap): boolean {
    const at = this.machine.instructions;
    if (!this.catches.has(trap.name === 'LostStore' ? 'DBE' : trap.name)) return false;
    if (this.caught.at !== at) this.caught = { at, traps: new Set() };
    const key = `${trap.name} ${trap.vaddr}`;
    if (this.caught.traps.has(key)) return false;
    this.caught.traps.add(key);
    return this.stopAt(
      trap.stale?.cache === 'data' ? Stage.Access : Stage.Breakpoint,
      { kind: 'trap', trap, caught: true },
      undefined,
    );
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
