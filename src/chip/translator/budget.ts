/** Rough costs, in nanoseconds. They are counted and not timed, so that every run makes the same choices. */
export const enum Cost {
  BaselineInstruction = 3,
  HostInstruction = 10,
  HostCall = 60,
  IdleCheck = 1000,
  TranslatedInstruction = 4000,
  Module = 200_000,
  Slice = 1_500_000,
}

/** Enough for the hot loops of a small program. */
const FIRST_CREDIT: number = 4_000_000;
/** What translation may spend for each nanosecond of interpreting, in a run that is still short and in a longer one. */
const SHORT_RUN_SHARE: number = 1 / 8;
const LONG_RUN_SHARE: number = 4;
/** V8 makes many small modules dear, so the interpreting between two grows with each. */
const PAUSE_PER_MODULE: number = 100_000;
const LONGEST_PAUSE: number = 5_000_000;

/** Keeps the time spent on translating in proportion to the time that interpreting has cost. */
export class TranslationBudget {
  private credit: number = FIRST_CREDIT;
  private pause: number = 0;
  private modules: number = 0;

  /** How many instructions may be translated now. */
  get instructions(): number {
    return this.pause > 0 || this.credit < Cost.Module ? 0 : this.credit / Cost.TranslatedInstruction;
  }

  earn(cost: number, isShortRun: boolean): void {
    this.credit += cost * (isShortRun ? SHORT_RUN_SHARE : LONG_RUN_SHARE);
    this.pause -= cost;
  }

  /** Pays for a module, and returns what it cost. */
  pay(instructions: number): number {
    const cost = Cost.Module + instructions * Cost.TranslatedInstruction;
    this.credit -= cost;
    this.pause = Math.min(++this.modules * PAUSE_PER_MODULE, LONGEST_PAUSE);
    return cost;
  }
}
