/**
 * What WebAssembly calls in TypeScript. Each takes the budget that is left, and returns the one to go on with. None
 * unwinds the translated callers, unless it returns -1.
 */
export interface Host {
  /** Does what the baseline interpreter cannot, until the core is ready for that again. See `Scratch`. */
  step(budget: number, returnPc: number, depth: number, pc: number): number;
  /** Runs a `Kind.Hosted` instruction. Here -1 means that it is not what was expected, and that nothing has been done. */
  runInPlace(budget: number, word: number, pc: number, branchPc: number): number;
  /** Hears of some arrivals at a PC. If there is now a region for it, the result is inverted. */
  sampleArrival(budget: number, pc: number): number;
  /** Hears of some uses of an exit. */
  sampleExit(budget: number, exit: number): number;
}

/** The functions of the dispatcher's module, by number. The host's come first. */
export const enum Callee {
  Step,
  SampleArrival,
  SampleExit,
  Dispatch,
  Interpret,
  Leave,
}
