import { UserError } from '../common/user-error.js';

const MAX_PATTERNS: number = 16;
const MAX_PATTERN_LENGTH: number = 256;
/** Only this much of a line is searched. */
const MAX_LINE_LENGTH: number = 4096;

/** A pattern as a user has typed it. `what` is the flag or command that it belongs to. */
export function parsePattern(source: string, what: string): RegExp {
  try {
    return new RegExp(source);
  } catch (error) {
    throw new UserError(
      `${what}: ${(error as Error).message}. Put a backslash before any of \\ ^ $ . * + ? ( ) [ { | that is plain text.`,
    );
  }
}

/** The patterns of `monitor catch output`. They run in V8's linear-time engine, so that none can stall the service. */
export class OutputCatches {
  readonly patterns: Map<string, RegExp> = new Map();

  add(source: string): void {
    if (this.patterns.size >= MAX_PATTERNS || source.length > MAX_PATTERN_LENGTH) {
      throw new UserError(
        `There can be ${MAX_PATTERNS} patterns of ${MAX_PATTERN_LENGTH} characters. \`monitor catch none\` removes them.`,
      );
    }
    parsePattern(source, 'catch output');
    // Loading this module takes milliseconds, which start-up should not pay.
    process.getBuiltinModule('node:v8').setFlagsFromString('--enable-experimental-regexp-engine');
    try {
      this.patterns.set(source, new RegExp(source, 'l'));
    } catch {
      throw new UserError(
        'catch output takes no back-references, look-arounds or counts over 16. Use a simpler pattern.',
      );
    }
  }

  clear(): void {
    this.patterns.clear();
  }

  matches(line: string): boolean {
    const start = line.slice(0, MAX_LINE_LENGTH);
    return [...this.patterns.values()].some((pattern) => pattern.test(start));
  }
}
