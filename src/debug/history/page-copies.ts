import { type Memory, Page } from '../../chip/memory.js';
import type { Steps } from '../../common/steps.js';

/** A copy of a page, by its place in the copier's slabs. */
type Copy = number;

/** Pages by their numbers, as they were at some time. */
export type PageCopies = Map<number, Copy>;

/** A copy's bytes, and what V8 and the allocator take to keep track of them. */
export const BYTES_PER_COPY: number = Page.Size + 384;

export const PAGES_PER_STEP: number = 512;

/** Stands for every page that has never been written. */
const BLANK: Copy = -1;
const ZEROS: Buffer = Buffer.alloc(Page.Size);
const COPIES_PER_SLAB: number = 64;

interface Slab {
  readonly number: number;
  readonly bytes: Buffer;
  readonly free: Copy[];
}

/** Makes copies of pages. They lie in slabs, since a buffer for each would cost the garbage collector long pauses. */
export class PageCopier {
  private readonly arena: Buffer;
  private readonly slabs: (Slab | undefined)[] = [];
  private readonly partlyUsed: Set<Slab> = new Set();
  private readonly unused: Set<Slab> = new Set();
  private filling: Slab | undefined;
  private slabCount: number = 0;
  private inUse: number = 0;

  constructor(private readonly memory: Memory) {
    this.arena = Buffer.from(memory.arena.buffer);
  }

  get bytes(): number {
    return this.inUse * BYTES_PER_COPY;
  }

  copy(page: number): Copy {
    if (!this.memory.usedPages.has(page)) return BLANK;
    const slab = this.filling?.free.length ? this.filling : this.nextSlab();
    const copy = slab.free.pop() as Copy;
    this.arena.copy(slab.bytes, (copy % COPIES_PER_SLAB) * Page.Size, page * Page.Size, (page + 1) * Page.Size);
    this.inUse++;
    return copy;
  }

  matches(page: number, copy: Copy): boolean {
    return this.arena.compare(this.bytesOf(copy), 0, Page.Size, page * Page.Size, (page + 1) * Page.Size) === 0;
  }

  *putBack(copies: PageCopies): Steps {
    let done = 0;
    for (const [page, copy] of copies) {
      if (++done % PAGES_PER_STEP === 0) yield 'busy';
      if (this.matches(page, copy)) continue;
      const { buffer, byteOffset } = this.bytesOf(copy);
      this.memory.writePage(page, new Int32Array(buffer, byteOffset, Page.Words));
    }
  }

  release(copy: Copy): void {
    if (copy === BLANK) return;
    const slab = this.slabOf(copy);
    const free = slab.free.push(copy);
    this.inUse--;
    if (slab === this.filling) return;
    if (free === 1) this.partlyUsed.add(slab);
    else if (free === COPIES_PER_SLAB && this.partlyUsed.delete(slab)) this.unused.add(slab);
  }

  releaseAll(copies: PageCopies): void {
    for (const copy of copies.values()) this.release(copy);
    copies.clear();
  }

  /** Lets go of unused slabs until the rest fit in `bytes`. */
  shrinkTo(bytes: number): void {
    for (const slab of this.unused) {
      if (this.slabCount * COPIES_PER_SLAB * BYTES_PER_COPY <= bytes) return;
      this.unused.delete(slab);
      this.slabs[slab.number] = undefined;
      this.slabCount--;
    }
  }

  private nextSlab(): Slab {
    const [slab = this.newSlab()] = this.partlyUsed.size > 0 ? this.partlyUsed : this.unused;
    this.partlyUsed.delete(slab);
    this.unused.delete(slab);
    this.filling = slab;
    return slab;
  }

  private newSlab(): Slab {
    const number = this.slabCount++ < this.slabs.length ? this.slabs.indexOf(undefined) : this.slabs.length;
    const free = Array.from({ length: COPIES_PER_SLAB }, (_, n) => (number + 1) * COPIES_PER_SLAB - 1 - n);
    const slab = { number, bytes: Buffer.allocUnsafeSlow(COPIES_PER_SLAB * Page.Size), free };
    this.slabs[number] = slab;
    return slab;
  }

  private slabOf(copy: Copy): Slab {
    return this.slabs[Math.floor(copy / COPIES_PER_SLAB)] as Slab;
  }

  private bytesOf(copy: Copy): Buffer {
    const start = (copy % COPIES_PER_SLAB) * Page.Size;
    return copy === BLANK ? ZEROS : this.slabOf(copy).bytes.subarray(start, start + Page.Size);
  }
}
