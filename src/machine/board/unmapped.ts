import type { UnmappedAccess } from '../../chip/ports.js';
import { toPhysical } from '../../chip/segments.js';

/** What firmware has done at one address where nothing answers. */
export interface UnmappedAddress {
  readonly paddr: number;
  /** As the first access spelt it. */
  readonly vaddr: number;
  readonly firstPc: number;
  reads: number;
  writes: number;
  /** The last one written, or given by the open bus. */
  value: number | undefined;
  /** The instruction count at the last read. */
  readAt: number;
  /** How many reads have come in close succession, up to the last. */
  polls: number;
}

/** This many of the first addresses are kept, and as many of the latest, so that a sweep hides neither. */
const KEPT: number = 512;
/** Firmware waits on an address that it has read this often, with at most this many instructions between reads. */
const FEWEST_POLLS: number = 16;
const LONGEST_POLL_GAP: number = 100_000;
/** A write this near is taken to go to the same device, so the reads around it are a transfer and not a wait. */
const DEVICE_BYTES: number = 64;

/** A tally of the loads and stores that nothing answered. Like console output, it does not go back with history. */
export class UnmappedAccesses {
  /** True once some addresses have been dropped. */
  overflowed: boolean = false;
  /** The address of the last load that ended in a bus error. */
  lastBusError: UnmappedAddress | undefined;
  private readonly first: Map<number, UnmappedAddress> = new Map();
  private readonly latest: Map<number, UnmappedAddress> = new Map();
  private notedAt: number = -1;
  private lastWrite: { readonly paddr: number; readonly at: number } = { paddr: 0, at: -1 };

  /** In address order. */
  get addresses(): UnmappedAddress[] {
    return [...this.first.values(), ...this.latest.values()].sort((a, b) => a.paddr - b.paddr);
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

  private add(paddr: number, vaddr: number, firstPc: number): UnmappedAddress {
    const entry = { paddr, vaddr, firstPc, reads: 0, writes: 0, value: undefined, readAt: 0, polls: 0 };
    if (this.latest.size === KEPT) {
      const [oldest] = this.latest.keys();
      this.latest.delete(oldest);
      this.overflowed = true;
    }
    (this.first.size < KEPT ? this.first : this.latest).set(paddr, entry);
    return entry;
  }
}
