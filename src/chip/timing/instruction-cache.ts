import { Field, type ModelState } from './state.js';

export const INVALID: number = -1;
const LINES: number = 256;

/** Where its parts are in the arena. */
export const enum InstructionArray {
  Tags = 0x14000,
  Data = Tags + 0x400,
}

/** 4 KB, direct-mapped, in lines of four words (7.1). Stores never reach it. */
export class InstructionCache {
  /** For each line, its physical address over 16, or `INVALID`. */
  readonly tags: Int32Array;
  readonly data: Int32Array;

  constructor(private readonly state: ModelState) {
    const arena = state.words.buffer;
    this.tags = new Int32Array(arena, InstructionArray.Tags, LINES).fill(INVALID);
    this.data = new Int32Array(arena, InstructionArray.Data, 4 * LINES);
  }

  get hits(): number {
    return this.state.get(Field.FetchHits);
  }

  get misses(): number {
    return this.state.get(Field.FetchMisses);
  }

  /** The index in `data` of the word at `paddr`, or -1 for a miss. */
  find(paddr: number): number {
    return this.tags[(paddr >>> 4) & 0xff] === paddr >>> 4 ? (paddr >>> 2) & 0x3ff : -1;
  }

  holds(paddr: number, word: number): boolean {
    return this.tags[(paddr >>> 4) & 0xff] === paddr >>> 4 && this.data[(paddr >>> 2) & 0x3ff] === word;
  }

  invalidateIndex(paddr: number): void {
    this.tags[(paddr >>> 4) & 0xff] = INVALID;
  }

  reset(): void {
    this.tags.fill(INVALID);
  }
}
