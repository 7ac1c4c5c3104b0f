import { Page } from '../memory.js';
import { isOnChip } from '../segments.js';
import type { TimingContext } from './context.js';
import { type Pipeline, Stall } from './pipeline.js';

export const enum BusCycle {
  /** The shortest one, in bus clocks. */
  Single = 2,
  Handover = 2,
  /** The cycles that a miss costs beyond its time on the bus. */
  MissExtra = 2,
}

const enum Ring {
  Depth = 4,
  Mask = Depth - 1,
}

/** The cycles that a region of memory takes. Its storage starts at `offset`. */
export interface RegionSpeed {
  readonly offset: number;
  readonly firstWord: number;
  readonly nextWord: number;
}

/** Times are cycle counts, and addresses are signed. */
export class BufferedWrite {
  paddr: number = 0;
  /** Of the word in memory, or 0 for a device. */
  index: number = 0;
  value: number = 0;
  /** None, if it only occupies the bus or has reached its device. */
  lanes: number = 0;
  /** What the word of memory held before. */
  old: number = 0;
  uncached: boolean = false;
  enteredAt: number = 0;
  startsAt: number = 0;
  endsAt: number = 0;
}

/**
 * The external bus and the write buffer in front of it (3901F 2.3, 4). Nothing ticks: a write is given its time on
 * the bus as it enters, and a read that goes ahead of it moves that time on.
 *
 * A store also changes `Memory` as it enters, since a read by the core would wait for it anyway. Only an external
 * master can tell, so for it the waiting stores are undone.
 */
export class BusUnit {
  /** The last four, as a ring that starts at `oldest`. Those that have not ended are in the buffer. */
  readonly writes: BufferedWrite[] = Array.from({ length: Ring.Depth }, () => new BufferedWrite());
  oldest: number = 0;
  /** How many have yet to reach a device, where they can raise an interrupt. */
  deviceWrites: number = 0;
  /** When the last read, or another master's turn, ends. */
  readEndsAt: number = 0;
  /** When that and every write have ended. */
  freeAt: number = 0;
  readonly #context: TimingContext;
  readonly #pipeline: Pipeline;
  readonly #cyclesPerClock: number;
  /** By page of storage. Page 0 stands for devices. */
  readonly #firstWordCycles: Int32Array;
  readonly #nextWordCycles: Int32Array;

  constructor(context: TimingContext, pipeline: Pipeline, halfSpeed: boolean) {
    this.#context = context;
    this.#pipeline = pipeline;
    this.#cyclesPerClock = halfSpeed ? 2 : 1;
    const pages = Math.ceil(context.memory.flags.length / Page.Words);
    this.#firstWordCycles = new Int32Array(pages);
    this.#nextWordCycles = new Int32Array(pages).fill(this.#cyclesPerClock);
    for (const { offset, firstWord, nextWord } of this.speeds) {
      this.#firstWordCycles.fill(firstWord, offset / Page.Size);
      this.#nextWordCycles.fill(nextWord, offset / Page.Size);
    }
  }

  get speeds(): RegionSpeed[] {
    return this.#context.memory.regions.map(({ offset, waitStates = 0, burstWaitStates = 0 }) => ({
      offset,
      firstWord: this.#cyclesPerClock * (BusCycle.Single + waitStates),
      nextWord: this.#cyclesPerClock * (1 + burstWaitStates),
    }));
  }

  /** The writes that are still in the buffer at `time`, oldest first. */
  waiting(time: number = this.#context.cpu.cycles): BufferedWrite[] {
    return this.writes.map((_, n) => this.entry(n)).filter(({ endsAt }) => endsAt > time);
  }

  /** Cycles from the start of a bus cycle until its first word has moved. */
  firstWordCycles(paddr: number, index: number): number {
    return index === 0 ? this.deviceCycles(paddr >>> 0) : this.#firstWordCycles[index >> (Page.Shift - 2)];
  }

  /** Cycles between the words of a burst. */
  nextWordCycles(index: number): number {
    return this.#nextWordCycles[index >> (Page.Shift - 2)];
  }

  /** Whether the whole page is known to be memory. */
  isPlain(vaddr: number): boolean {
    return this.#context.memory.pageTable[vaddr >>> Page.Shift] !== 0;
  }

  /** How many bytes of an aligned block a burst reads before any bus error. */
  reach(vaddr: number, bytes: number): number {
    return this.isPlain(vaddr) ? bytes : this.#context.decoder.reachableBytes(vaddr, bytes);
  }

  /** Hands the devices those writes that have ended by `time`. */
  advance(time: number): void {
    for (let n = 0; n < Ring.Depth && this.deviceWrites > 0; n++) {
      const write = this.entry(n);
      const { paddr, index, value, lanes, endsAt } = write;
      if (index !== 0 || lanes === 0 || endsAt > time) continue;
      write.lanes = 0;
      this.deviceWrites--;
      this.#context.decoder.writeDevice(paddr >>> 0, value, lanes);
    }
  }

  /** When the oldest write will have ended, if nothing goes ahead of it. */
  get nextWriteEnd(): number {
    return this.waiting()[0]?.endsAt ?? Number.POSITIVE_INFINITY;
  }

  /** Completes every write, in no time. */
  drain(): void {
    this.advance(this.freeAt);
    this.reset();
  }

  /** Takes a store, once there is room for it. */
  readonly post = (paddr: number, index: number, value: number, lanes: number, uncached: boolean): void => {
    const { cpu, memory } = this.#context;
    const write = this.writes[this.oldest];
    if (write.endsAt > cpu.cycles) this.#pipeline.waitUntil(write.endsAt, Stall.WriteBuffer);
    if (this.deviceWrites > 0) this.advance(cpu.cycles);
    this.oldest = (this.oldest + 1) & Ring.Mask;
    write.paddr = paddr;
    write.index = index;
    write.value = value & lanes;
    write.lanes = lanes;
    write.old = index === 0 ? 0 : memory.words[index];
    write.uncached = uncached;
    write.enteredAt = cpu.cycles + 1;
    write.startsAt = Math.max(this.freeAt, write.enteredAt);
    write.endsAt = this.freeAt = write.startsAt + this.firstWordCycles(paddr, index);
    if (lanes === 0) return;
    if (index === 0) this.deviceWrites++;
    else memory.write(index, value, lanes);
  };

  /**
   * Takes the bus for a read that lasts `cycles`. It goes ahead of writes that have not begun, except those to the
   * same words and, if it is uncached itself, those that are uncached.
   */
  readonly claim = (paddr: number, bytes: number, uncached: boolean, cycles: number): void => {
    let start = Math.max(this.#context.cpu.cycles, this.readEndsAt);
    // Of the entries, those from this one on are overtaken.
    let overtaken: number = Ring.Depth;
    for (; overtaken > 0 && this.freeAt > start; overtaken--) {
      const write = this.entry(overtaken - 1);
      if (write.startsAt < start || (write.paddr - paddr) >>> 0 < bytes || (uncached && write.uncached)) {
        start = Math.max(start, write.endsAt);
        break;
      }
    }
    if (this.deviceWrites > 0) this.advance(start);
    this.readEndsAt = this.freeAt = start + cycles;
    for (; overtaken < Ring.Depth; overtaken++) {
      const write = this.entry(overtaken);
      const length = write.endsAt - write.startsAt;
      write.startsAt = this.freeAt;
      write.endsAt = this.freeAt += length;
    }
  };

  /** Gives the bus to another master for `cycles` (3901F 4.5.1). */
  grant(cycles: number): void {
    this.claim(0, 0, false, BusCycle.Handover * this.#cyclesPerClock + cycles);
  }

  /** Coprocessor condition 0, which the instruction in hand samples in the cycle before it issues. */
  wasEmpty(): boolean {
    const time = this.#context.cpu.cycles - 1;
    return !this.writes.some(({ enteredAt, endsAt }) => enteredAt <= time && time < endsAt);
  }

  /** For the master that has the bus: a word of memory without the stores that still wait. */
  readBehind(index: number): number {
    const undo = (word: number, { old, lanes }: BufferedWrite): number => (word & ~lanes) | (old & lanes);
    return this.waitingFor(index).reduceRight(undo, this.#context.memory.words[index]);
  }

  /** And its write, which those stores will land on. */
  writeBehind(index: number, value: number): void {
    let covered = 0;
    for (const write of this.waitingFor(index)) {
      write.old = (write.old & covered) | (value & ~covered);
      covered |= write.lanes;
    }
    this.#context.memory.write(index, value, ~covered);
  }

  /** A debugger's write to memory takes the place of older stores. */
  supersede(index: number, lanes: number): void {
    for (const write of this.writes) if (write.index === index) write.lanes &= ~lanes;
  }

  reset(): void {
    this.deviceWrites = this.readEndsAt = this.freeAt = 0;
    for (const write of this.writes) write.lanes = write.startsAt = write.endsAt = 0;
  }

  /** The nth oldest of the ring. */
  private entry(n: number): BufferedWrite {
    return this.writes[(this.oldest + n) & Ring.Mask];
  }

  private waitingFor(index: number): BufferedWrite[] {
    return this.waiting(this.readEndsAt).filter((write) => write.index === index);
  }

  private deviceCycles(paddr: number): number {
    const waitStates = isOnChip(paddr) ? 0 : (this.#context.decoder.bus.waitStates?.(paddr) ?? 0);
    return this.#cyclesPerClock * (BusCycle.Single + waitStates);
  }
}
