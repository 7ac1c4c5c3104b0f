export const INVALID: number = -1;
const LINES: number = 256;

/** 4 KB, direct-mapped, in lines of four words (7.1). Stores never reach it. */
export class InstructionCache {
  /** For each line, its physical address over 16, or `INVALID`. */
  readonly tags: Int32Array = new Int32Array(LINES).fill(INVALID);
  readonly data: Int32Array = new Int32Array(4 * LINES);
  hits: number = 0;
  misses: number = 0;

  /** The index in `data` of the word at `paddr`, or -1 for a miss. */
  find(paddr: number): number {
    return this.tags[(paddr >>> 4) & 0xff] === paddr >>> 4 ? (paddr >>> 2) & 0x3ff : -1;
  }

  /** Takes the words of a burst in order. A line is valid once its last word has come. */
  fill(paddr: number, value: number): void {
    this.data[(paddr >>> 2) & 0x3ff] = value;
    this.tags[(paddr >>> 4) & 0xff] = (paddr & 0xc) === 0xc ? paddr >>> 4 : INVALID;
  }

  invalidateIndex(paddr: number): void {
    this.tags[(paddr >>> 4) & 0xff] = INVALID;
  }

  reset(): void {
    this.tags.fill(INVALID);
  }
}
