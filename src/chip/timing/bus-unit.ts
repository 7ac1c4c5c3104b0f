import type { Core } from '../core.js';
import { Page } from '../memory.js';
import { isOnChip } from '../segments.js';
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

/** Times are cycle counts, and addresses are signed. */
export interface BufferedWrite {
  paddr: number;
  /** Of the word in memory, or 0 for a device. */
  index: number;
  value: number;
  lanes: number;
  /** What the word of memory held before. */
  old: number;
  uncached: boolean;
  enteredAt: number;
}

const IDLE: BufferedWrite = { paddr: 0, index: 0, value: 0, lanes: 0, old: 0, uncached: false, enteredAt: 0 };

/**
 * The external bus and the write buffer in front of it (3901F 2.3, 4). Nothing ticks: `advance` works out what
 * the bus has done since it was last asked.
 *
 * A store changes `Memory` as it enters the buffer, since a read by the core would wait for it anyway. Only an
 * external master can tell, so for it the waiting stores are undone.
 */
export class BusUnit {
  /** A ring, of which `count` from `head` on are waiting. */
  readonly writes: BufferedWrite[] = Array.from({ length: Ring.Depth }, () => ({ ...IDLE }));
  head: number = 0;
  count: number = 0;
  /** How many are not to memory. Any of them can raise an interrupt as it lands. */
  deviceWrites: number = 0;
  /** The oldest write is on the bus, until `freeAt`. */
  writing: boolean = false;
  freeAt: number = 0;
  lastWriteEndedAt: number = 0;
  readonly #core: Core;
  readonly #pipeline: Pipeline;
  readonly #cyclesPerClock: number;
  /** By page of storage. Page 0 stands for devices. */
  readonly #firstWordCycles: Int32Array;
  readonly #nextWordCycles: Int32Array;

  constructor(core: Core, pipeline: Pipeline, halfSpeed: boolean) {
    this.#core = core;
    this.#pipeline = pipeline;
    this.#cyclesPerClock = halfSpeed ? 2 : 1;
    const pages = Math.ceil(core.memory.flags.length / Page.Words);
    this.#firstWordCycles = new Int32Array(pages);
    this.#nextWordCycles = new Int32Array(pages).fill(this.#cyclesPerClock);
    for (const { offset, waitStates = 0, burstWaitStates = 0 } of core.memory.regions) {
      this.#firstWordCycles.fill(this.#cyclesPerClock * (BusCycle.Single + waitStates), offset / Page.Size);
      this.#nextWordCycles.fill(this.#cyclesPerClock * (1 + burstWaitStates), offset / Page.Size);
    }
  }

  /** The nth oldest write. */
  waiting(n: number): BufferedWrite {
    return this.writes[(this.head + n) & Ring.Mask];
  }

  /** Cycles from the start of a bus cycle until its first word has moved. */
  firstWordCycles(paddr: number, index: number): number {
    return index === 0 ? this.deviceCycles(paddr >>> 0) : this.#firstWordCycles[index >> (Page.Shift - 2)];
  }

  /** Cycles between the words of a burst. */
  nextWordCycles(index: number): number {
    return this.#nextWordCycles[index >> (Page.Shift - 2)];
  }

  /** How many bytes of an aligned block a burst reads before any bus error. */
  reach(vaddr: number, bytes: number): number {
    return this.#core.memory.pageTable[vaddr >>> Page.Shift] === 0 ? this.#core.reachableBytes(vaddr, bytes) : bytes;
  }

  advance(now: number): void {
    while (this.count > 0) {
      if (!this.writing) {
        if (this.freeAt >= now || this.writes[this.head].enteredAt >= now) return;
        this.freeAt = this.oldestEnd();
        this.writing = true;
      }
      if (this.freeAt > now) return;
      this.finishOldest();
    }
  }

  /** When the oldest write will have ended, if nothing goes ahead of it. */
  get nextWriteEnd(): number {
    return this.count === 0 ? Number.POSITIVE_INFINITY : this.writing ? this.freeAt : this.oldestEnd();
  }

  /** Completes the oldest `count` writes, however long that takes. */
  drain(count: number = this.count): void {
    for (let n = 0; n < count && this.count > 0; n++) {
      if (!this.writing) this.freeAt = this.oldestEnd();
      this.finishOldest();
    }
  }

  /** Takes a store, once there is room for it. With no `lanes`, it only occupies the bus. */
  readonly post = (paddr: number, index: number, value: number, lanes: number, uncached: boolean): void => {
    const { cpu, memory } = this.#core;
    this.advance(cpu.cycles);
    if (this.count === Ring.Depth) {
      this.drain(1);
      this.#pipeline.waitUntil(this.lastWriteEndedAt, Stall.WriteBuffer);
    }
    const write = this.waiting(this.count++);
    write.paddr = paddr;
    write.index = index;
    write.value = value;
    write.lanes = lanes;
    write.old = index === 0 ? 0 : memory.words[index];
    write.uncached = uncached;
    write.enteredAt = cpu.cycles + 1;
    if (index === 0) this.deviceWrites++;
    else if (lanes !== 0) memory.write(index, value, lanes);
  };

  /**
   * Takes the bus for a read that lasts `cycles`, and so ends at `freeAt`. It goes ahead of waiting writes,
   * except those to the same words and, if it is uncached itself, those that are uncached.
   */
  readonly claim = (paddr: number, bytes: number, uncached: boolean, cycles: number): void => {
    const now = this.#core.cpu.cycles;
    this.advance(now);
    let ahead = this.writing ? 1 : 0;
    for (let n = ahead; n < this.count; n++) {
      const write = this.waiting(n);
      if ((write.paddr - paddr) >>> 0 < bytes || (uncached && write.uncached)) ahead = n + 1;
    }
    if (ahead > 0) this.drain(ahead);
    this.freeAt = Math.max(now, this.freeAt) + cycles;
  };

  /** Gives the bus to another master for `cycles` (3901F 4.5.1). */
  grant(cycles: number): void {
    this.claim(0, 0, false, BusCycle.Handover * this.#cyclesPerClock + cycles);
  }

  /** Coprocessor condition 0, which the instruction in hand samples in the cycle before it issues. */
  wasEmpty(): boolean {
    const now = this.#core.cpu.cycles;
    this.advance(now);
    const justEmptied = now > 0 && this.lastWriteEndedAt >= now;
    return !justEmptied && (this.count === 0 || this.waiting(0).enteredAt >= now);
  }

  /** A word of memory without the stores that still wait. */
  readBehind(index: number): number {
    const undo = (word: number, { old, lanes }: BufferedWrite): number => (word & ~lanes) | (old & lanes);
    return this.waitingFor(index).reduceRight(undo, this.#core.memory.words[index]);
  }

  /** Writes a word of memory, for the stores that still wait to land on. */
  writeBehind(index: number, value: number): void {
    let covered = 0;
    for (const write of this.waitingFor(index)) {
      write.old = (write.old & covered) | (value & ~covered);
      covered |= write.lanes;
    }
    this.#core.memory.write(index, value, ~covered);
  }

  /** A debugger's write to memory takes the place of older stores. */
  supersede(index: number, lanes: number): void {
    for (const write of this.waitingFor(index)) write.lanes &= ~lanes;
  }

  reset(): void {
    this.count = this.deviceWrites = this.freeAt = this.lastWriteEndedAt = 0;
    this.writing = false;
  }

  private waitingFor(index: number): BufferedWrite[] {
    return Array.from({ length: this.count }, (_, n) => this.waiting(n)).filter((write) => write.index === index);
  }

  private deviceCycles(paddr: number): number {
    const waitStates = isOnChip(paddr) ? 0 : (this.#core.bus.waitStates?.(paddr) ?? 0);
    return this.#cyclesPerClock * (BusCycle.Single + waitStates);
  }

  /** Of a write that has not begun. */
  private oldestEnd(): number {
    const { paddr, index, enteredAt } = this.writes[this.head];
    return Math.max(this.freeAt, enteredAt) + this.firstWordCycles(paddr, index);
  }

  private finishOldest(): void {
    const write = this.writes[this.head];
    this.head = (this.head + 1) & Ring.Mask;
    this.count--;
    this.writing = false;
    this.lastWriteEndedAt = this.freeAt;
    if (write.index === 0) this.reachDevice(write);
  }

  private reachDevice({ paddr, value, lanes }: BufferedWrite): void {
    this.deviceWrites--;
    if (lanes !== 0) this.#core.writeDevice(paddr >>> 0, value, lanes);
  }
}
