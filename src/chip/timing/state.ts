import type { Cpu } from '../cpu.js';

export const enum Ring {
  /** The entries of the write buffer. */
  Depth = 4,
  Mask = Depth - 1,
}

/** The model's numbers, as indexes of words in the arena. Those named `Write` have a word for each entry of the ring. */
export const enum Field {
  /** The result of a load that hit, or of a multiply, comes one cycle late. */
  LateRegister = 0x17000 / 4,
  LateCause,
  LoadRegister,
  /** The last instruction refill: the address that streams from it next, and the cycles between its words. */
  StreamPc,
  BurstPace,
  /** The ring holds the last four writes and starts here. Those that have not ended are in the buffer. */
  Oldest,
  /** How many have yet to reach a device, where they can raise an interrupt. */
  DeviceWrites,
  WritePaddr,
  /** Of the word in memory, or 0 for a device. */
  WriteIndex = WritePaddr + 4,
  WriteValue = WriteIndex + 4,
  /** None, if it only occupies the bus or has reached its device. */
  WriteLanes = WriteValue + 4,
  /** What the word of memory held before. */
  WriteOld = WriteLanes + 4,
  WriteUncached = WriteOld + 4,

  // Times. Those named `Until` are when a waiting instruction can issue.
  LateUntil = WriteUncached + 4,
  /** The one outstanding load: its word comes first, and the rest of its refill later. */
  LoadUntil,
  RefillUntil,
  DivideUntil,
  /** When the word at `StreamPc`, and the last one of its burst, can issue. */
  StreamAt,
  BurstLastAt,
  /** When the last read, or another master's turn, ends. */
  ReadEndsAt,
  /** When that and every write have ended. */
  FreeAt,
  WriteEnteredAt,
  WriteStartsAt = WriteEnteredAt + 4,
  WriteEndsAt = WriteStartsAt + 4,

  // Counts.
  FetchHits = WriteEndsAt + 4,
  FetchMisses,
  DataHits,
  DataMisses,
  /** One for each `Stall`. */
  Stalls,
  End = Stalls + 8,
}

/** Further from the epoch than any time that can still matter. */
export const FAR: number = 2 ** 30;
const EPOCH_CYCLES: number = 2 ** 28;
const FIRST_TIME: Field = Field.LateUntil;
const FIRST_COUNT: Field = Field.FetchHits;

/**
 * The rules work on 32-bit numbers, so times and counts in the arena are from an epoch, which moves now and then.
 * `get` and `set` deal in whole cycle counts and totals.
 */
export class ModelState {
  /** While this is set, a rule is under way and holds times of its own, so the epoch must stay. */
  pinned: boolean = false;
  private epoch: number = 0;
  /** The counts up to the epoch, and the times that are `FAR` from it. */
  private readonly wide: Float64Array = new Float64Array(Field.End - FIRST_TIME);

  constructor(
    private readonly cpu: Cpu,
    readonly words: Int32Array,
  ) {}

  /** The present cycle, as the rules count time. */
  now(): number {
    if (Math.abs(this.cpu.cycles - this.epoch) > EPOCH_CYCLES && !this.pinned) this.moveEpoch();
    return (this.cpu.cycles - this.epoch) | 0;
  }

  /** Stalls the core until a time that a rule has reached. */
  stallUntil(time: number): void {
    this.cpu.stalls += time - ((this.cpu.cycles - this.epoch) | 0);
  }

  cyclesAt(time: number): number {
    return this.epoch + time;
  }

  get(field: Field): number {
    const value = this.words[field];
    if (field < FIRST_TIME) return value;
    if (field >= FIRST_COUNT) return this.wide[field - FIRST_TIME] + value;
    return Math.abs(value) === FAR ? this.wide[field - FIRST_TIME] : this.epoch + value;
  }

  set(field: Field, value: number): void {
    if (field < FIRST_TIME) this.words[field] = value;
    else {
      this.wide[field - FIRST_TIME] = value;
      this.words[field] = field >= FIRST_COUNT ? 0 : Math.max(-FAR, Math.min(value - this.epoch, FAR));
    }
  }

  private moveEpoch(): void {
    const values = this.wide.map((_, n) => this.get(FIRST_TIME + n));
    this.epoch = this.cpu.cycles;
    for (const [n, value] of values.entries()) this.set(FIRST_TIME + n, value);
  }
}
