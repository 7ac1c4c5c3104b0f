import type { Trap } from '../../chip/exceptions.js';
import type { ConsoleProbe, Probe } from '../../machine/probe.js';
import type { Debugger } from '../debugger.js';
import type { Point } from '../points.js';
import type { Stop } from '../stop.js';

/** Watches a replay without stopping it, and notes the last place at which a run backwards would stop. */
export class LastHitFinder implements Probe {
  found: { readonly at: number; readonly stop: Stop; readonly point?: Point } | undefined;
  /** The count at which the client has been told of a watched access already. */
  private readonly reportedAt: number;

  constructor(private readonly target: Debugger) {
    this.reportedAt = target.stopDetector.reportedUndo ? target.cpu.instructions : -1;
  }

  get console(): ConsoleProbe | undefined {
    const { cpu, stopDetector } = this.target;
    if (stopDetector.caughtOutput.patterns.size === 0) return undefined;
    const printed = (lines: readonly string[]): boolean => {
      const line = lines.findLast((each) => stopDetector.caughtOutput.matches(each));
      const at = cpu.instructions;
      if (line !== undefined && at !== stopDetector.lineReportedAt) this.found = { at, stop: { kind: 'output', line } };
      return false;
    };
    return { printed, reading: () => false };
  }

  breakpoint(pc: number): boolean {
    const hit = this.target.stopDetector.breakpointHit(pc);
    if (hit) this.found = { at: this.target.cpu.instructions, ...hit };
    return false;
  }

  /** Backwards, the stop comes before the access is undone. GDB then steps back over it, and compares. */
  access(vaddr: number, size: number, write: boolean): boolean {
    const hit = this.target.stopDetector.points.watchpointHit(vaddr, size, write);
    const at = this.target.cpu.instructions + 1;
    if (hit && at !== this.reportedAt) this.found = { at, ...hit };
    return false;
  }

  trap(trap: Trap, passed: boolean): boolean {
    const { cpu, stopDetector } = this.target;
    if (passed || stopDetector.isCaught(trap))
      this.found = { at: cpu.instructions, stop: { kind: 'trap', trap, caught: !passed } };
    return false;
  }
}
