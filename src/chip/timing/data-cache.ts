import { INVALID } from './instruction-cache.js';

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

/** 1 KB in two ways, with lines of one word. It writes through, and a store that misses allocates nothing (7.2). */
export class DataCache {
  /** By slot, which is 2 × index + way: the physical address over 4, or `INVALID`. */
  readonly tags: Int32Array;
  readonly data: Int32Array;
  /** By index: the R bit names the way to replace next, and the L bit locks the other (Fig 7-3). */
  readonly replace: Int32Array;
  readonly lock: Int32Array;
  hits: number = 0;
  misses: number = 0;

  constructor(arena: ArrayBuffer) {
    this.tags = new Int32Array(arena, DataArray.Tags, 2 * Shape.Indexes).fill(INVALID);
    this.data = new Int32Array(arena, DataArray.Data, 2 * Shape.Indexes);
    this.replace = new Int32Array(arena, DataArray.Replace, Shape.Indexes);
    this.lock = new Int32Array(arena, DataArray.Lock, Shape.Indexes);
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

  /** A use. Once an index has a lock, its bits stay as they are (7.2.1). */
  touch(slot: number, autoLock: boolean): void {
    if (this.lock[slot >> 1] === 1) return;
    this.replace[slot >> 1] = ~slot & 1;
    if (autoLock) this.lock[slot >> 1] = 1;
  }

  /** A store that hits. False if it goes no further, because the way is locked. */
  write(slot: number, value: number, lanes: number, autoLock: boolean): boolean {
    this.data[slot] = (this.data[slot] & ~lanes) | (value & lanes);
    if (this.isLocked(slot)) return false;
    this.touch(slot, autoLock);
    return true;
  }

  fill(paddr: number, value: number, autoLock: boolean): void {
    const found = this.find(paddr);
    const slot = found >= 0 ? found : 2 * dataIndexOf(paddr) + this.replace[dataIndexOf(paddr)];
    if (!this.isLocked(slot)) {
      this.tags[slot] = paddr >>> 2;
      this.data[slot] = value;
    }
    this.touch(slot, autoLock);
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
