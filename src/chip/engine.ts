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
