import type { Cpu } from '../../chip/cpu.js';
import type { Trap } from '../../chip/exceptions.js';
import type { ConsoleProbe, Probe } from '../../machine/probe.js';
import type { Point } from '../points.js';
import type { Stop } from '../stop.js';
import type { StopDetector } from '../stop-detector.js';

/** The questions that can be put to the stop detector without changing what it remembers. */
type StopRules = Readonly<
  Pick<StopDetector, 'points' | 'breakpointHit' | 'isCaught' | 'caughtOutput' | 'lineReportedAt' | 'reportedUndo'>
>;

/** Watches a replay without stopping it, and notes the last place at which a run backwards would stop. */
export class LastHitFinder implements Probe {
  found: { readonly at: number; readonly stop: Stop; readonly point?: Point } | undefined;
  /** The count at which the client has been told of a watched access already. */
  private readonly reportedAt: number;

  constructor(
    private readonly cpu: Cpu,
    private readonly rules: StopRules,
  ) {
    this.reportedAt = rules.reportedUndo ? cpu.instructions : -1;
  }

  get console(): ConsoleProbe | undefined {
    const { cpu, rules } = this;
    if (rules.caughtOutput.patterns.size === 0) return undefined;
    const printed = (lines: readonly string[]): boolean => {
      const line = lines.findLast((each) => rules.caughtOutput.matches(each));
      const at = cpu.instructions;
      if (line !== undefined && at !== rules.lineReportedAt) this.found = { at, stop: { kind: 'output', line } };
      return false;
    };
    return { printed, reading: () => false };
  }

  breakpoint(pc: number): boolean {
    const hit = this.rules.breakpointHit(pc);
    if (hit) this.found = { at: this.cpu.instructions, ...hit };
    return false;
  }

  /** Backwards, the stop comes before the access is undone. GDB then steps back over it, and compares. */
  access(vaddr: number, size: number, write: boolean): boolean {
    const hit = this.rules.points.watchpointHit(vaddr, size, write);
    const at = this.cpu.instructions + 1;
    if (hit && at !== this.reportedAt) this.found = { at, ...hit };
    return false;
  }

  trap(trap: Trap, passed: boolean): boolean {
    const { cpu, rules } = this;
    if (passed || rules.isCaught(trap))
      this.found = { at: cpu.instructions, stop: { kind: 'trap', trap, caught: !passed } };
    return false;
  }
}
