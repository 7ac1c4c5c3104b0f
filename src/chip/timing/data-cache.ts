import { INVALID } from './instruction-cache.js';
import { Field, type ModelState } from './state.js';

const enum Shape {
  Indexes = 128,
}

/** Where its parts are in the arena. */
export const enum DataArray {
  Tags = 0x16000,
  Data = Tags + 0x400,
  Replace = Data + 0x400,
  Lock = Replace + 0x200,
}

export function dataIndexOf(paddr: number): number {
  return (paddr >>> 2) & (Shape.Indexes - 1);
}

/** 1 KB in two ways, with lines of one word. Loads and stores change it by `rules/data.ts`. */
export class DataCache {
  /** By slot, which is 2 × index + way: the physical address over 4, or `INVALID`. */
  readonly tags: Int32Array;
  readonly data: Int32Array;
  /** By index: the R bit names the way to replace next, and the L bit locks the other (Fig 7-3). */
  readonly replace: Int32Array;
  readonly lock: Int32Array;

  constructor(private readonly state: ModelState) {
    const arena = state.words.buffer;
    this.tags = new Int32Array(arena, DataArray.Tags, 2 * Shape.Indexes).fill(INVALID);
    this.data = new Int32Array(arena, DataArray.Data, 2 * Shape.Indexes);
    this.replace = new Int32Array(arena, DataArray.Replace, Shape.Indexes);
    this.lock = new Int32Array(arena, DataArray.Lock, Shape.Indexes);
  }

  get hits(): number {
    return this.state.get(Field.DataHits);
  }

  get misses(): number {
    return this.state.get(Field.DataMisses);
  }

  /** The slot that holds `paddr`, or -1. */
  find(paddr: number): number {
    const slot = 2 * dataIndexOf(paddr);
    if (this.tags[slot] === paddr >>> 2) return slot;
    return this.tags[slot + 1] === paddr >>> 2 ? slot + 1 : -1;
  }

  isLocked(slot: number): boolean {
    return this.lock[slot >> 1] === 1 && this.replace[slot >> 1] !== (slot & 1);
  }

  /** CACHE's HitInvalidate, which does not spare locked data. */
  invalidate(paddr: number): void {
    const slot = this.find(paddr);
    if (slot < 0) return;
    this.tags[slot] = INVALID;
    if (this.lock[slot >> 1] === 0) this.replace[slot >> 1] = slot & 1;
  }

  /** Another bus master has written here (7.5). */
  snoop(paddr: number): void {
    const slot = this.find(paddr);
    if (slot >= 0 && !this.isLocked(slot)) this.invalidate(paddr);
  }

  reset(): void {
    this.tags.fill(INVALID);
    this.replace.fill(0);
    this.lock.fill(0);
  }
}
