import type { Sink } from '../machine/console.js';
import type { Coverage } from '../reports/coverage.js';

/** What a test is given while it runs. */
export interface TestRun {
  readonly path: string;
  readonly output: Sink;
  /** Its reason starts a sentence, as "Timed out after 5 s" does. */
  readonly signal: AbortSignal;
}

export interface Failure {
  /** One line. */
  readonly message: string;
  readonly details?: string;
}

export interface TestResult {
  readonly path: string;
  readonly seconds: number;
  readonly failure?: Failure;
  readonly output: string;
  readonly warnings: readonly string[];
  readonly coverage?: Coverage;
}
