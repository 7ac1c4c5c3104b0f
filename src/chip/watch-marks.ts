import { Flag, type Memory } from './memory.js';
import { physicalSpans } from './segments.js';

export interface WatchedRange {
  readonly vaddr: number;
  readonly size: number;
  readonly read: boolean;
  readonly write: boolean;
}

/** Word indexes, from `start` up to `end`. */
interface Interval {
  start: number;
  end: number;
  readonly flag: Flag;
}

/** Marks are brought up to date in blocks of this many words. */
const BLOCK_WORDS: number = 1 << 20;

function merged(intervals: Interval[]): Interval[] {
  const result: Interval[] = [];
  for (const interval of intervals.sort((a, b) => a.flag - b.flag || a.start - b.start)) {
    const last = result.at(-1);
    if (last?.flag === interval.flag && interval.start <= last.end) last.end = Math.max(last.end, interval.end);
    else result.push(interval);
  }
  return result;
}

function areSame(ours: readonly Interval[] = [], theirs: readonly Interval[] = []): boolean {
  const isSame = ({ start, end, flag }: Interval, n: number): boolean =>
    start === theirs[n].start && end === theirs[n].end && flag === theirs[n].flag;
  return ours.length === theirs.length && ours.every(isSame);
}

/**
 * Keeps the watch flags of memory in line with a set of ranges. A range can cover all of a large board, so
 * overlaps are marked once, and only blocks whose ranges have changed are marked again, one at a time.
 */
export class WatchMarks {
  private readonly marked: Map<number, Interval[]> = new Map();
  private wanted: Map<number, Interval[]> = new Map();
  private staleBlocks: number[] = [];

  constructor(private readonly memory: Memory) {}

  get upToDate(): boolean {
    return this.staleBlocks.length === 0;
  }

  set(ranges: readonly WatchedRange[]): void {
    const wanted = new Map<number, Interval[]>();
    for (const { start, end, flag } of merged(this.intervalsOf(ranges))) {
      for (let block = Math.floor(start / BLOCK_WORDS); block * BLOCK_WORDS < end; block++) {
        const first = block * BLOCK_WORDS;
        const parts = wanted.get(block) ?? [];
        parts.push({ start: Math.max(start, first), end: Math.min(end, first + BLOCK_WORDS), flag });
        wanted.set(block, parts);
      }
    }
    const blocks = new Set([...this.marked.keys(), ...wanted.keys()]);
    this.wanted = wanted;
    this.staleBlocks = [...blocks].filter((block) => !areSame(this.marked.get(block), wanted.get(block)));
  }

  /** Brings one more block up to date. */
  update(): void {
    const block = this.staleBlocks.pop();
    if (block === undefined) return;
    const wanted = this.wanted.get(block) ?? [];
    for (const { start, end, flag } of this.marked.get(block) ?? []) this.memory.changeFlags(start, end, flag, 0);
    for (const { start, end, flag } of wanted) this.memory.changeFlags(start, end, 0, flag);
    this.marked.set(block, wanted);
  }

  private intervalsOf(ranges: readonly WatchedRange[]): Interval[] {
    const intervals: Interval[] = [];
    for (const { vaddr, size, read, write } of ranges) {
      for (const span of physicalSpans(vaddr, size)) {
        for (const window of this.memory.windows) {
          const from = Math.max(span.vaddr, window.vaddr) - window.vaddr + window.offset;
          const to = Math.min(span.vaddr + span.size, window.vaddr + window.size) - window.vaddr + window.offset;
          if (from >= to) continue;
          const start = from >> 2;
          const end = Math.ceil(to / 4);
          if (read) intervals.push({ start, end, flag: Flag.ReadWatched });
          if (write) intervals.push({ start, end, flag: Flag.WriteWatched });
        }
      }
    }
    return intervals;
  }
}
