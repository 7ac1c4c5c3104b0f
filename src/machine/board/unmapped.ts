import type { UnmappedAccess } from '../../chip/ports.js';
import { toPhysical } from '../../chip/segments.js';

/** What firmware has done at one address where nothing answers, or in one range that it has swept. */
export interface UnmappedAddress {
  readonly paddr: number;
  /** The highest address of a range, and otherwise `paddr`. */
  readonly lastPaddr: number;
  /** As the first access spelt it. */
  readonly vaddr: number;
  readonly firstPc: number;
  reads: number;
  writes: number;
  /** The last one written, or given by the open bus. */
  value: number | undefined;
  /** The instruction count at the last read. */
  readAt: number;
  /** The instructions between the last two reads. */
  readGap: number;
  /** How many reads have come in close succession, up to the last. */
  polls: number;
}

/** This many of the first addresses are kept, and as many of the latest. Those in between are joined into ranges. */
const KEPT: number = 512;
const MOST_RANGES: number = 32;
/** A loop that moves on by no more than this many bytes is sweeping one range. */
export const LONGEST_STRIDE: number = 64;
/** Firmware waits on an address that it has read this often, with at most this many instructions between reads. */
const FEWEST_POLLS: number = 16;
const LONGEST_POLL_GAP: number = 100_000;
/** With fewer reads than this, not even a slow wait is suspected. */
const FEWEST_SLOW_POLLS: number = 4;
/** A write this near is taken to go to the same device, so the reads around it are a transfer and not a wait. */
const DEVICE_BYTES: number = 64;

const UNTOUCHED = { reads: 0, writes: 0, value: undefined, readAt: 0, readGap: 0, polls: 0 } as const;

/** A tally of the loads and stores that nothing answered. Like console output, it does not go back with history. */
export class UnmappedAccesses {
  /** True once some addresses have been dropped. */
  overflowed: boolean = false;
  /** The address of the last load that ended in a bus error. */
  lastBusError: UnmappedAddress | undefined;
  private readonly first: Map<number, UnmappedAddress> = new Map();
  private readonly latest: Map<number, UnmappedAddress> = new Map();
  private readonly ranges: UnmappedAddress[] = [];
  private notedAt: number = -1;
  private lastWrite: { readonly paddr: number; readonly at: number } = { paddr: 0, at: -1 };

  /** In address order. */
  get addresses(): UnmappedAddress[] {
    return [...this.first.values(), ...this.ranges, ...this.latest.values()].sort((a, b) => a.paddr - b.paddr);
  }

  note({ vaddr, write, value }: UnmappedAccess, pc: number, instructions: number): void {
    // An instruction that the debugger stopped at is tried again.
    if (instructions === this.notedAt) return;
    this.notedAt = instructions;
    const paddr = toPhysical(vaddr);
    const entry = this.first.get(paddr) ?? this.latest.get(paddr) ?? this.add(paddr, vaddr >>> 0, pc >>> 0);
    entry.value = value ?? entry.value;
    if (write) {
      entry.writes++;
      this.lastWrite = { paddr, at: instructions };
      return;
    }
    entry.reads++;
    const transfers = this.lastWrite.at > entry.readAt && Math.abs(this.lastWrite.paddr - paddr) < DEVICE_BYTES;
    entry.polls = !transfers && instructions - entry.readAt <= LONGEST_POLL_GAP ? entry.polls + 1 : 1;
    entry.readGap = instructions - entry.readAt;
    entry.readAt = instructions;
    if (value === undefined) this.lastBusError = entry;
  }

  /** The address that firmware is polling at this instruction count, if any. */
  awaited(instructions: number): UnmappedAddress | undefined {
    return this.addresses
      .filter(({ polls, readAt }) => polls >= FEWEST_POLLS && Math.abs(instructions - readAt) <= LONGEST_POLL_GAP)
      .sort((a, b) => b.readAt - a.readAt)
      .at(0);
  }

  /** The address that firmware still reads again and again, however slowly and whatever it does in between. */
  stillRead(instructions: number): UnmappedAddress | undefined {
    return [...this.first.values(), ...this.latest.values()]
      .filter(
        ({ reads, readAt, readGap }) => reads >= FEWEST_SLOW_POLLS && Math.abs(instructions - readAt) <= 2 * readGap,
      )
      .sort((a, b) => b.reads - a.reads)
      .at(0);
  }

  private add(paddr: number, vaddr: number, firstPc: number): UnmappedAddress {
    const entry = { paddr, lastPaddr: paddr, vaddr, firstPc, ...UNTOUCHED };
    if (this.latest.size === KEPT) {
      const [oldest] = this.latest.values();
      this.latest.delete(oldest.paddr);
      this.addToRange(oldest);
    }
    (this.first.size < KEPT ? this.first : this.latest).set(paddr, entry);
    return entry;
  }

  private addToRange(entry: UnmappedAddress): void {
    const { ranges } = this;
    const { paddr } = entry;
    const n = ranges.findIndex(
      (each) => paddr >= each.paddr - LONGEST_STRIDE && paddr <= each.lastPaddr + LONGEST_STRIDE,
    );
    if (n < 0) {
      if (ranges.length < MOST_RANGES) ranges.push({ ...entry, polls: 0 });
      else this.overflowed = true;
      return;
    }
    const range = ranges[n];
    const lowest = paddr < range.paddr ? entry : range;
    ranges[n] = {
      ...range,
      paddr: lowest.paddr,
      vaddr: lowest.vaddr,
      lastPaddr: Math.max(range.lastPaddr, paddr),
      reads: range.reads + entry.reads,
      writes: range.writes + entry.writes,
      value: entry.value ?? range.value,
    };
  }
}
