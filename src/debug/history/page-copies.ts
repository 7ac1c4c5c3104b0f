import { type Memory, Page } from '../../chip/memory.js';
import type { Steps } from '../../machine/steps.js';

/** Pages by their numbers, as they were at some time. */
export type PageCopies = Map<number, Buffer>;

/** A copy's bytes, and what V8 and the allocator take to keep track of them. */
export const BYTES_PER_COPY: number = Page.Size + 384;

export const PAGES_PER_STEP: number = 512;

/** Stands for every page that has never been written. */
const BLANK: Buffer = Buffer.alloc(Page.Size);

/** Makes copies of pages. Their buffers are used again, since the garbage collector would fall far behind. */
export class PageCopier {
  private readonly arena: Buffer;
  private readonly spare: Buffer[] = [];
  private inUse: number = 0;

  constructor(private readonly memory: Memory) {
    this.arena = Buffer.from(memory.arena.buffer);
  }

  get bytes(): number {
    return this.inUse * BYTES_PER_COPY;
  }

  copy(page: number): Buffer {
    if (!this.memory.usedPages.has(page)) return BLANK;
    const copy = this.spare.pop() ?? Buffer.allocUnsafeSlow(Page.Size);
    this.arena.copy(copy, 0, page * Page.Size, (page + 1) * Page.Size);
    this.inUse++;
    return copy;
  }

  matches(page: number, copy: Buffer): boolean {
    return this.arena.compare(copy, 0, Page.Size, page * Page.Size, (page + 1) * Page.Size) === 0;
  }

  *putBack(copies: PageCopies): Steps {
    let done = 0;
    for (const [page, copy] of copies) {
      if (++done % PAGES_PER_STEP === 0) yield 'busy';
      if (!this.matches(page, copy)) this.memory.writePage(page, new Int32Array(copy.buffer, 0, Page.Words));
    }
  }

  release(copy: Buffer): void {
    if (copy === BLANK) return;
    this.spare.push(copy);
    this.inUse--;
  }

  releaseAll(copies: PageCopies): void {
    for (const copy of copies.values()) this.release(copy);
    copies.clear();
  }

  /** Lets go of the spare buffers that do not fit in `bytes` beside those in use. */
  shrinkTo(bytes: number): void {
    const most = Math.max(0, Math.floor(bytes / BYTES_PER_COPY) - this.inUse);
    if (this.spare.length > most) this.spare.length = most;
  }
}
