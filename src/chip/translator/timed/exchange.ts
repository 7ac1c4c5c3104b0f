import type { Core } from '../../core.js';
import { FAR, Field } from '../../timing/state.js';
import type { Timing } from '../../timing/timing.js';

/** The model's time at which the budget runs out. Translated code counts time from there, so its times are below 0. */
export const DEADLINE: number = 4 * Field.End;
/** Before this time of translated code, an instruction has to ask the model although it hits the cache and depends on nothing. */
export const BUSY_UNTIL: number = DEADLINE + 4;
/** Where the last load or store is in the arena, or 0 if the interpreter has to do it. */
export const FOUND: number = BUSY_UNTIL + 4;
export const ALWAYS: number = FAR;

/** Lends the clock to translated code, and takes it back. The model's state is in the arena for both engines. */
export class Exchange {
  private stalledBefore: number = 0;

  constructor(
    private readonly core: Core,
    private readonly timing: Timing,
  ) {}

  lend(budget: number): void {
    const { state } = this.timing;
    state.words[DEADLINE / 4] = state.now() + budget;
    state.words[BUSY_UNTIL / 4] = ALWAYS;
    this.stalledBefore = this.stalled();
  }

  /** Takes how many cycles have passed, and returns how many instructions that was. */
  takeBack(cycles: number): number {
    const stalls = this.stalled() - this.stalledBefore;
    this.core.cpu.stalls += stalls;
    // Translated code takes every fetch for a hit, and counts down for those that are not.
    this.timing.countHits(cycles - stalls);
    return cycles - stalls;
  }

  private stalled(): number {
    const { words } = this.timing.state;
    let sum = 0;
    for (let field = Field.Stalls; field < Field.End; field++) sum = (sum + words[field]) | 0;
    return sum;
  }
}
