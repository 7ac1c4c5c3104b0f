import type { Core } from '../core.js';
import type { Interpreter } from '../interpreter.js';
import { IdleLoop } from './idle-loop.js';

/** After a look has failed, the next comes twice as many instructions later as the last did. */
const SHORTEST_GAP: number = 1000;
const LONGEST_GAP: number = 6_000_000;
/** Skipping could soon use up the counts that a number holds exactly, so it ends while months of running are left. */
const LAST_SKIPPED_COUNT: number = 2 ** 50;

/** Decides when to look for an idle loop: on each return to the last one, and otherwise ever more seldom. */
export class IdleSkipper {
  private readonly loop: IdleLoop;
  private lookedAt: number = 0;
  private gap: number = SHORTEST_GAP;

  constructor(
    private readonly core: Core,
    interpreter: Interpreter,
  ) {
    this.loop = new IdleLoop(core, interpreter);
  }

  /** The instruction count of the next look. Only a device's event ends an idle loop, so without one there is none. */
  get nextLook(): number {
    const { cpu, cycleLimit } = this.core;
    // History can have taken the count back.
    this.lookedAt = Math.min(this.lookedAt, cpu.instructions);
    return cycleLimit < LAST_SKIPPED_COUNT ? this.lookedAt + this.gap : Number.POSITIVE_INFINITY;
  }

  get isDue(): boolean {
    const { cpu, returnedAt, cycleLimit } = this.core;
    if (cpu.instructions >= this.nextLook) return true;
    const hasReturned = returnedAt === cpu.instructions && returnedAt > this.lookedAt;
    return hasReturned && cycleLimit < LAST_SKIPPED_COUNT && this.loop.holds(cpu.pc);
  }

  /** Returns how many instructions it skipped. */
  look(): number {
    const skipped = this.loop.skip();
    this.gap = skipped > 0 ? SHORTEST_GAP : Math.min(2 * this.gap, LONGEST_GAP);
    this.lookedAt = this.core.cpu.instructions;
    return skipped;
  }
}
