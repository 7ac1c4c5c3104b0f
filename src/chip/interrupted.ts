import type { Cpu } from './cpu.js';

export const enum Frame {
  /** The register file comes first. */
  Pc = 34,
  Words,
}

const MOST_FRAMES: number = 8;

/**
 * The registers of the code that each exception interrupted, until its RFE. The chip has nothing like this: it is
 * what lets a debugger look behind a handler, wherever that has put them.
 */
export class Interrupted {
  depth: number = 0;
  private readonly words: Int32Array = new Int32Array(MOST_FRAMES * Frame.Words);

  push({ regs, restartPc }: Cpu): void {
    if (this.depth === MOST_FRAMES) this.words.copyWithin(0, Frame.Words);
    else this.depth++;
    const at = (this.depth - 1) * Frame.Words;
    this.words.set(regs, at);
    this.words[at + Frame.Pc] = restartPc;
  }

  pop(): void {
    this.depth = Math.max(this.depth - 1, 0);
  }

  /** Level 1 is the innermost. */
  frame(level: number): Int32Array {
    const at = (this.depth - level) * Frame.Words;
    return this.words.slice(at, at + Frame.Words);
  }

  save(): number[] {
    return Array.from(this.words.subarray(0, this.depth * Frame.Words));
  }

  restore(words: readonly number[]): void {
    this.depth = Math.min(Math.floor(words.length / Frame.Words), MOST_FRAMES);
    this.words.set(words.slice(0, this.words.length));
  }
}
