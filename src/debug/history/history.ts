import type { Steps } from '../../common/steps.js';
import { Journal, type JournalMark } from '../../machine/journal.js';
import type { Machine, MachineState } from '../../machine/machine.js';
import type { Outcome } from '../../machine/outcome.js';
import { BYTES_PER_COPY, PAGES_PER_STEP, PageCopier, type PageCopies } from './page-copies.js';

interface Checkpoint {
  readonly instructions: number;
  readonly state: MachineState;
  readonly mark: JournalMark;
  /** How the pages that have changed before the next checkpoint were at this one. */
  readonly pages: PageCopies;
}

export const DEFAULT_HISTORY_BYTES: number = 256 << 20;

/** A step back repeats the run since the last checkpoint. The more pages one has to copy, the longer it waits. */
const INTERVAL_SECONDS: number = 0.003;
const INTERVAL_SECONDS_PER_PAGE: number = 12e-6;
/** A checkpoint goes once the gap that it would leave is this small a part of the gap's age. */
const FINEST_GAP: number = 1 / 4;
/** To stay within the budget, checkpoints are thinned out to this many before the oldest history is dropped. */
const FEWEST_CHECKPOINTS: number = 6;
const STATE_BYTES: number = 16 << 10;
/** A checkpoint compares and copies this many open pages at most. Others are sealed, and copied when they change. */
const MOST_OPEN_PAGES: number = 2048;

/**
 * A machine's past: a journal of its inputs, and checkpoints from which to replay them. Checkpoints only lead
 * back. Those after the present are dropped, and a replay makes them again.
 *
 * Memory is saved copy-on-write. A sealed page tells us before it first changes, and is open from then on. Each
 * checkpoint holds the old contents of the pages that changed after it, so going back undoes them newest first.
 */
export class History {
  readonly journal: Journal;
  private readonly checkpoints: Checkpoint[] = [];
  private readonly copier: PageCopier;
  /** A later moment to return to. Its `pages` are those that have changed since the machine was there. */
  private bookmark: Checkpoint | undefined;
  private secondsToGo: number = 0;
  private pagesOpenedInRun: number = 0;

  constructor(
    private readonly machine: Machine,
    readonly budget: number,
  ) {
    const { cpu, memory } = machine.core;
    this.journal = machine.journal = new Journal(cpu);
    this.copier = new PageCopier(memory);
    memory.beforePageChange = (page) => {
      if (this.bookmark && !this.bookmark.pages.has(page)) this.bookmark.pages.set(page, this.copier.copy(page));
      this.keep(page);
      if (++this.pagesOpenedInRun > PAGES_PER_STEP) machine.core.endRun();
    };
  }

  get bytes(): number {
    return this.copier.bytes + this.journal.bytes + this.checkpoints.length * STATE_BYTES;
  }

  /** The lowest instruction count that can be reached. History does not start between a branch and its slot. */
  get earliest(): number {
    const first = this.checkpoints.at(0);
    return first ? first.instructions + Number(first.state.core.cpu.branchPc % 4 === 0) : this.machine.instructions;
  }

  /** The count of the last checkpoint before `count`. */
  checkpointBefore(count: number): number {
    return this.checkpoints.findLast(({ instructions }) => instructions < count)?.instructions ?? this.earliest;
  }

  /** Starts history here, unless there is some. What a debugger does before the first run needs no record. */
  begin(): void {
    if (this.checkpoints.length === 0) this.checkpoint();
  }

  /** `Machine.run`, with a checkpoint now and then. */
  run(count: number): Outcome {
    const { machine } = this;
    const { instructions } = machine;
    const start = process.uptime();
    this.pagesOpenedInRun = 0;
    const outcome = machine.run(count);
    this.secondsToGo -= process.uptime() - start;
    // None is made in the middle of a sleep, so that a count always means the moment at which it was reached.
    if (this.secondsToGo < 0 && machine.instructions > instructions && this.sealSome()) this.checkpoint();
    this.keepToBudget();
    return outcome;
  }

  checkpoint(): void {
    const { memory } = this.machine.core;
    const { pages } = this.checkpoints.at(-1) ?? {};
    while (!this.sealSome());
    // A page that keeps changing stays open and is copied at once, which spares translated code a detour.
    for (const page of memory.openPages) {
      const copy = pages?.get(page);
      if (copy !== undefined && !this.copier.matches(page, copy)) continue;
      if (copy !== undefined) this.copier.release(copy);
      pages?.delete(page);
      memory.seal(page);
    }
    const changed = Math.max(pages?.size ?? 0, memory.openPages.size);
    this.checkpoints.push(this.capture());
    while (this.thinOut(FINEST_GAP));
    for (const page of memory.openPages) this.keep(page);
    this.secondsToGo = INTERVAL_SECONDS + changed * INTERVAL_SECONDS_PER_PAGE;
  }

  /** Goes back to the last checkpoint at or before `count`, or else to the first. */
  *rewind(count: number): Steps {
    const { checkpoints } = this;
    if (checkpoints.length === 0) return;
    while (checkpoints.length > 1 && (checkpoints.at(-1) as Checkpoint).instructions > count) {
      this.remove(checkpoints.length - 1);
      yield 'busy';
    }
    yield* this.restore(checkpoints.at(-1) as Checkpoint);
  }

  /** Remembers the present, so that `returnToBookmark` can come back from the past without a replay. */
  setBookmark(): void {
    this.clearBookmark();
    while (!this.sealSome());
    this.bookmark = this.capture();
    for (const page of this.machine.core.memory.openPages) this.bookmark.pages.set(page, this.copier.copy(page));
  }

  *returnToBookmark(): Steps {
    if (this.bookmark) yield* this.restore(this.bookmark);
  }

  clearBookmark(): void {
    if (this.bookmark) this.copier.releaseAll(this.bookmark.pages);
    this.bookmark = undefined;
  }

  /** Gives up what it must for history to fit its budget with `extra` bytes more. */
  keepToBudget(extra: number = 0): void {
    const { checkpoints, journal } = this;
    // A bookmark is brief, and a look at the past must not be what shortens it.
    const budget = this.budget + (this.bookmark?.pages.size ?? 0) * BYTES_PER_COPY - extra;
    while (this.bytes > budget && checkpoints.length > 0) {
      const thinningHelps = checkpoints.length > FEWEST_CHECKPOINTS && journal.bytes < this.budget / 2;
      if (thinningHelps && this.thinOut(Number.POSITIVE_INFINITY)) continue;
      this.copier.releaseAll((checkpoints.shift() as Checkpoint).pages);
      if (checkpoints.length > 0) journal.dropBefore(checkpoints[0].mark);
    }
    if (checkpoints.length === 0) journal.dropBefore(journal.mark);
    this.copier.shrinkTo(budget + extra - journal.bytes);
  }

  /** Seals more pages than one run can open, if too many are open. True once they are few enough. */
  private sealSome(): boolean {
    const { memory } = this.machine.core;
    const goal = Math.max(MOST_OPEN_PAGES, memory.openPages.size - 8 * PAGES_PER_STEP);
    for (const page of memory.openPages) {
      if (memory.openPages.size <= goal) break;
      memory.seal(page);
    }
    return memory.openPages.size <= MOST_OPEN_PAGES;
  }

  private capture(): Checkpoint {
    const { machine, journal } = this;
    return { instructions: machine.instructions, state: machine.save(), mark: journal.mark, pages: new Map() };
  }

  private *restore({ pages, mark, state }: Checkpoint): Steps {
    for (const step of this.copier.putBack(pages)) {
      this.sealSome();
      yield step;
    }
    this.journal.moveTo(mark);
    this.machine.restore(state);
    this.secondsToGo = INTERVAL_SECONDS + pages.size * INTERVAL_SECONDS_PER_PAGE;
  }

  /** Saves a page as it is at the last checkpoint, before it changes. */
  private keep(page: number): void {
    if (this.checkpoints.at(-1)?.pages.has(page) !== false) return;
    this.keepToBudget(BYTES_PER_COPY);
    this.checkpoints.at(-1)?.pages.set(page, this.copier.copy(page));
  }

  /** Removes the checkpoint that is least missed, if the gap over its age would be at most `limit`. */
  private thinOut(limit: number): boolean {
    const { checkpoints, machine } = this;
    let chosen = 0;
    let least = limit;
    for (let n = checkpoints.length - 2; n > 0; n--) {
      const next = checkpoints[n + 1].instructions;
      const ratio = (next - checkpoints[n - 1].instructions) / (machine.instructions - next + 1);
      if (ratio <= least) [chosen, least] = [n, ratio];
    }
    if (chosen > 0) this.remove(chosen);
    return chosen > 0;
  }

  /** The checkpoint before takes over the pages that it lacks, since they did not change in between. */
  private remove(index: number): void {
    const [{ pages }] = this.checkpoints.splice(index, 1);
    const earlier = this.checkpoints[index - 1].pages;
    for (const [page, copy] of pages) {
      if (earlier.has(page)) this.copier.release(copy);
      else earlier.set(page, copy);
    }
  }
}
