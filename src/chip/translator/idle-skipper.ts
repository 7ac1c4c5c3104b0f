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
  /** The instruction count by which to look again. */
  nextLook: number = 0;
  private readonly loop: IdleLoop;
  private lookedAt: number = 0;
  private hasSkipped: boolean = false;
  private gap: number = SHORTEST_GAP;

  constructor(
    private readonly core: Core,
    interpreter: Interpreter,
  ) {
    this.loop = new IdleLoop(core, interpreter);
  }

  /** History can have taken the count back. */
  beginSlice(): void {
    this.lookedAt = Math.min(this.lookedAt, this.core.cpu.instructions);
    this.nextLook = this.lookedAt + this.gap;
  }

  /** Whether the firmware has been idle of late, so that a return from an exception is worth a look. */
  get wasIdle(): boolean {
    return this.gap < LONGEST_GAP && this.hasSkipped;
  }

  get isDue(): boolean {
    const { cpu, returnedAt } = this.core;
    const { instructions } = cpu;
    if (instructions >= this.nextLook) return true;
    return returnedAt === instructions && instructions > this.lookedAt && this.loop.holds(cpu.pc);
  }

  /** Returns how many instructions it skipped. Only a device's event ends an idle loop, so there must be one to come. */
  look(): number {
    const skipped = this.core.cycleLimit < LAST_SKIPPED_COUNT ? this.loop.skip() : 0;
    this.gap = skipped > 0 ? SHORTEST_GAP : Math.min(2 * this.gap, LONGEST_GAP);
    this.hasSkipped ||= skipped > 0;
    this.lookedAt = this.core.cpu.instructions;
    this.nextLook = this.lookedAt + this.gap;
    return skipped;
  }
}
