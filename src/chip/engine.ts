/** Something that executes instructions on a `Core`. Every engine gives the same state, stops and cycle counts. */
export interface Engine {
  /** Runs towards `Core.limit` for about a millisecond at most. */
  runSlice(): void;
}

export interface EngineOptions {
  readonly engine?: 'translator' | 'interpreter';
  /** How often code must be seen to run before it is translated. */
  readonly translateAfter?: number;
}

/** Hears what the interpreter runs, on behalf of an engine that will translate it. */
export interface Profiling {
  access(pc: number, vaddr: number): void;
  /** A `jr` that is not a return. */
  jump(pc: number, target: number): void;
  /** Execution has come to `pc` by a branch, taken or not. True means that the engine wants to take over there. */
  arrive(pc: number): boolean;
}
