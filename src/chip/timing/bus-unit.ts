import { Page } from '../memory.js';
import type { TimingContext } from './context.js';
import type { Model } from './model.js';
import type { RegionSpeed } from './rules/terms.js';
import { Field, type ModelState, Ring } from './state.js';

/** The address is signed. */
export interface BufferedWrite {
  readonly paddr: number;
  readonly value: number;
  readonly lanes: number;
}

const ENTRIES: readonly number[] = [0, 1, 2, 3];

/**
 * The write buffer as devices, another master and a debugger meet it. Its times come from `rules/bus.ts`.
 *
 * A store changes `Memory` as it enters, since a read by the core would wait for it anyway. Only an external
 * master can tell, so for it the waiting stores are undone.
 */
export class BusUnit {
  constructor(
    private readonly context: TimingContext,
    private readonly state: ModelState,
    private readonly model: Model,
    readonly speeds: readonly RegionSpeed[],
  ) {}

  get deviceWrites(): number {
    return this.state.words[Field.DeviceWrites];
  }

  get readEndsAt(): number {
    return this.state.get(Field.ReadEndsAt);
  }

  get freeAt(): number {
    return this.state.get(Field.FreeAt);
  }

  /** When the oldest write will have ended, if nothing goes ahead of it. */
  get nextWriteEnd(): number {
    const [first] = this.entriesAt(this.context.cpu.cycles);
    return first === undefined ? Number.POSITIVE_INFINITY : this.state.get(Field.WriteEndsAt + first);
  }

  /** The writes that are still in the buffer, oldest first. */
  waiting(): BufferedWrite[] {
    const { words } = this.state;
    return this.entriesAt(this.context.cpu.cycles).map((entry) => ({
      paddr: words[Field.WritePaddr + entry],
      value: words[Field.WriteValue + entry],
      lanes: words[Field.WriteLanes + entry],
    }));
  }

  /** Cycles from the start of a bus cycle until its first word has moved. */
  firstWordCycles(paddr: number, index: number): number {
    return this.model.firstWordCycles(0, paddr, index);
  }

  /** Whether the whole page is known to be memory. */
  isPlain(vaddr: number): boolean {
    return this.context.memory.pageTable[vaddr >>> Page.Shift] !== 0;
  }

  /** How many bytes of an aligned block a burst reads before any bus error. */
  reach(vaddr: number, bytes: number): number {
    return this.isPlain(vaddr) ? bytes : this.context.decoder.reachableBytes(vaddr, bytes);
  }

  /** Hands the devices those writes that have ended by `time`. */
  advance(time: number): void {
    const { state } = this;
    const { words } = state;
    for (let n = 0; n < Ring.Depth && words[Field.DeviceWrites] > 0; n++) {
      const entry = this.nthOldest(n);
      const lanes = words[Field.WriteLanes + entry];
      if (words[Field.WriteIndex + entry] !== 0 || lanes === 0 || state.get(Field.WriteEndsAt + entry) > time) continue;
      words[Field.WriteLanes + entry] = 0;
      words[Field.DeviceWrites]--;
      this.context.decoder.writeDevice(words[Field.WritePaddr + entry] >>> 0, words[Field.WriteValue + entry], lanes);
    }
  }

  /** Completes every write, in no time. */
  drain(): void {
    this.advance(this.freeAt);
    this.reset();
  }

  /** Gives the bus to another master for `cycles` (3901F 4.5.1). */
  grant(cycles: number): void {
    this.model.grant(this.state.now(), cycles);
  }

  /** Coprocessor condition 0, which the instruction in hand samples in the cycle before it issues. */
  wasEmpty(): boolean {
    const time = this.context.cpu.cycles - 1;
    return this.entriesAt(time).every((entry) => this.state.get(Field.WriteEnteredAt + entry) > time);
  }

  /** For the master that has the bus: a word of memory without the stores that still wait. */
  readBehind(index: number): number {
    const { words } = this.state;
    const undo = (word: number, entry: number): number => {
      const lanes = words[Field.WriteLanes + entry];
      return (word & ~lanes) | (words[Field.WriteOld + entry] & lanes);
    };
    return this.waitingFor(index).reduceRight(undo, words[index]);
  }

  /** And its write, which those stores will land on. */
  writeBehind(index: number, value: number): void {
    const { words } = this.state;
    let covered = 0;
    for (const entry of this.waitingFor(index)) {
      words[Field.WriteOld + entry] = (words[Field.WriteOld + entry] & covered) | (value & ~covered);
      covered |= words[Field.WriteLanes + entry];
    }
    this.context.memory.write(index, value, ~covered);
  }

  /** A debugger's write to memory takes the place of older stores. */
  supersede(index: number, count: number, lanes: number): void {
    const { words } = this.state;
    for (const entry of ENTRIES) {
      if ((words[Field.WriteIndex + entry] - index) >>> 0 < count) words[Field.WriteLanes + entry] &= ~lanes;
    }
  }

  reset(): void {
    for (const field of [Field.DeviceWrites, Field.ReadEndsAt, Field.FreeAt]) this.state.set(field, 0);
    for (const field of [Field.WriteLanes, Field.WriteStartsAt, Field.WriteEndsAt]) {
      for (const entry of ENTRIES) this.state.set(field + entry, 0);
    }
  }

  private nthOldest(n: number): number {
    return (this.state.words[Field.Oldest] + n) & Ring.Mask;
  }

  /** Those that have not ended by `time`, oldest first. */
  private entriesAt(time: number): number[] {
    return ENTRIES.map((n) => this.nthOldest(n)).filter((entry) => this.state.get(Field.WriteEndsAt + entry) > time);
  }

  private waitingFor(index: number): number[] {
    return this.entriesAt(this.readEndsAt).filter((entry) => this.state.words[Field.WriteIndex + entry] === index);
  }
}
