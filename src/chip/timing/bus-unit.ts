import type { Core } from '../core.js';
import { isOnChip } from '../segments.js';

export const BUFFER_DEPTH: number = 4;

/** What a miss costs beyond its time on the bus. */
export const MISS_CYCLES: number = 2;

/** Times are cycle counts, and addresses are signed. */
export interface BufferedWrite {
  paddr: number;
  /** Of the word in memory, or 0 for a device. */
  index: number;
  value: number;
  lanes: number;
  uncached: boolean;
  /** Something must hear when it lands: it is to a device, or it leaves a cached copy stale. */
  urgent: boolean;
  enteredAt: number;
  /** How long it takes on the bus. */
  cycles: number;
}

export interface BusUnitState {
  /** A ring, of which `count` from `head` on are waiting. */
  readonly writes: BufferedWrite[];
  head: number;
  count: number;
  /** The oldest write is on the bus, until `freeAt`. */
  writing: boolean;
  freeAt: number;
  lastWriteEndedAt: number;
  urgentWrites: number;
}

const IDLE: BufferedWrite = {
  paddr: 0,
  index: 0,
  value: 0,
  lanes: 0,
  uncached: false,
  urgent: false,
  enteredAt: 0,
  cycles: 0,
};
/** The shortest bus cycle, in bus clocks. */
const SINGLE_CYCLE: number = 2;

/**
 * The external bus and the write buffer in front of it (3901F 2.3, 4). Nothing ticks: `advance` works out what
 * the bus has done since it was last asked.
 */
export class BusUnit implements BusUnitState {
  readonly writes: BufferedWrite[] = Array.from({ length: BUFFER_DEPTH }, () => ({ ...IDLE }));
  head: number = 0;
  count: number = 0;
  writing: boolean = false;
  freeAt: number = 0;
  lastWriteEndedAt: number = 0;
  urgentWrites: number = 0;
  readonly #core: Core;
  readonly #cyclesPerClock: number;

  constructor(core: Core, halfSpeed: boolean) {
    this.#core = core;
    this.#cyclesPerClock = halfSpeed ? 2 : 1;
  }

  /** The nth oldest write. */
  waiting(n: number): BufferedWrite {
    return this.writes[(this.head + n) & (BUFFER_DEPTH - 1)];
  }

  /** Cycles from the start of a bus cycle until its first word has moved. */
  firstWordCycles(paddr: number, index: number): number {
    const { memory, bus } = this.#core;
    const waits =
      index !== 0 ? memory.regionOf(index).waitStates : isOnChip(paddr >>> 0) ? 0 : bus.waitStates?.(paddr >>> 0);
    return this.#cyclesPerClock * (SINGLE_CYCLE + (waits ?? 0));
  }

  /** Cycles between the words of a burst. */
  nextWordCycles(index: number): number {
    return this.#cyclesPerClock * (1 + (index === 0 ? 0 : (this.#core.memory.regionOf(index).burstWaitStates ?? 0)));
  }

  advance(now: number): void {
    while (this.count > 0) {
      if (!this.writing) {
        const { enteredAt, cycles } = this.writes[this.head];
        const start = Math.max(enteredAt, this.freeAt);
        if (start >= now) return;
        this.freeAt = start + cycles;
        this.writing = true;
      }
      if (this.freeAt > now) return;
      this.finishOldest();
    }
  }

  /** When the oldest write will have ended, if nothing goes ahead of it. */
  get nextWriteEnd(): number {
    if (this.count === 0) return Number.POSITIVE_INFINITY;
    const { enteredAt, cycles } = this.writes[this.head];
    return this.writing ? this.freeAt : Math.max(this.freeAt, enteredAt) + cycles;
  }

  /** Completes the oldest `count` writes, however long that takes. */
  drain(count: number = this.count): void {
    for (let n = 0; n < count && this.count > 0; n++) {
      this.freeAt = this.nextWriteEnd;
      this.finishOldest();
    }
  }

  /** Takes an entry for the caller to fill in. There must be room. */
  enqueue(urgent: boolean): BufferedWrite {
    const write = this.waiting(this.count++);
    write.urgent = urgent;
    if (urgent) this.urgentWrites++;
    return write;
  }

  /**
   * Takes the bus for a read that lasts `cycles`, and returns when it starts. It goes ahead of waiting writes,
   * except those to the same words and, if it is uncached itself, those that are uncached.
   */
  claim(now: number, paddr: number, bytes: number, uncached: boolean, cycles: number): number {
    this.advance(now);
    let ahead = this.writing ? 1 : 0;
    for (let n = ahead; n < this.count; n++) {
      const write = this.waiting(n);
      if ((write.paddr - paddr) >>> 0 < bytes || (uncached && write.uncached)) ahead = n + 1;
    }
    this.drain(ahead);
    const start = Math.max(now, this.freeAt);
    this.freeAt = start + cycles;
    return start;
  }

  /** Gives the bus to another master for `cycles`. The handover takes two bus clocks (3901F 4.5.1). */
  grant(now: number, cycles: number): void {
    this.claim(now, 0, 0, false, 2 * this.#cyclesPerClock + cycles);
  }

  /** Coprocessor condition 0, as it was at `time`. */
  wasEmptyAt(time: number): boolean {
    this.advance(time);
    return this.lastWriteEndedAt <= time && (this.count === 0 || this.waiting(0).enteredAt > time);
  }

  /** A word of memory as it will be once the buffer has drained. */
  settled(paddr: number, word: number): number {
    let value = word;
    for (let n = 0; n < this.count; n++) {
      const write = this.waiting(n);
      if (write.paddr === paddr && write.index !== 0) value = (value & ~write.lanes) | (write.value & write.lanes);
    }
    return value;
  }

  /** Keeps older stores from undoing a debugger's write. */
  supersede(paddr: number, lanes: number): void {
    for (let n = 0; n < this.count; n++) {
      const write = this.waiting(n);
      if (write.paddr === paddr && write.index !== 0) write.lanes &= ~lanes;
    }
  }

  reset(): void {
    this.count = this.urgentWrites = this.freeAt = this.lastWriteEndedAt = 0;
    this.writing = false;
  }

  private finishOldest(): void {
    const { paddr, index, value, lanes, urgent } = this.writes[this.head];
    this.head = (this.head + 1) & (BUFFER_DEPTH - 1);
    this.count--;
    this.writing = false;
    this.lastWriteEndedAt = this.freeAt;
    if (urgent) this.urgentWrites--;
    if (lanes === 0) return;
    if (index === 0) this.#core.writeDevice(paddr >>> 0, value, lanes);
    else this.#core.memory.write(index, value, lanes);
  }
}
