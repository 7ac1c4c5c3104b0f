import type { Cpu } from '../chip/cpu.js';
import type { Input } from './inputs.js';
import type { HostResult } from './semihosting/errno.js';

/** Cycles tell apart the moments of one sleep, which share an instruction count. */
export interface Moment {
  readonly instructions: number;
  readonly cycles: number;
}

/** A place in the journal. */
export interface JournalMark {
  readonly inputs: number;
  readonly answers: number;
  readonly prints: number;
}

interface Entry<Value> extends Moment {
  readonly value: Value;
}

/** What V8 takes for an entry, and for a byte array beside its contents, rounded up. */
const ENTRY_BYTES: number = 192;
const ARRAY_BYTES: number = 256;

function roughSize(data: unknown): number {
  if (typeof data !== 'object' || data === null) return typeof data === 'string' ? 16 + 2 * data.length : 16;
  if (ArrayBuffer.isView(data)) return ARRAY_BYTES + data.byteLength;
  const parts = data instanceof Map || data instanceof Set ? [...data] : Object.values(data);
  return parts.reduce<number>((sum, part) => sum + roughSize(part), 32);
}

function sizeOf({ value }: Entry<Input | HostResult>): number {
  const bytes = 'bytes' in value && value.bytes ? ARRAY_BYTES + value.bytes.length : 0;
  if ('changes' in value) return ENTRY_BYTES + ARRAY_BYTES + roughSize(value.changes);
  return ENTRY_BYTES + bytes + ('values' in value ? 8 * (value.values?.length ?? 0) : 0);
}

/** Entries in order, with a cursor that keeps its meaning when the oldest are dropped. */
class Tape<Value extends Input | HostResult> {
  cursor: number = 0;
  bytes: number = 0;
  private readonly entries: Entry<Value>[] = [];
  private dropped: number = 0;

  get next(): Entry<Value> | undefined {
    return this.entries.at(this.cursor - this.dropped);
  }

  append({ instructions, cycles }: Moment, value: Value): void {
    const entry = { instructions, cycles, value };
    this.entries.push(entry);
    this.bytes += sizeOf(entry);
    this.cursor++;
  }

  dropFuture(): void {
    this.release(this.entries.splice(this.cursor - this.dropped));
  }

  dropBefore(cursor: number): void {
    this.release(this.entries.splice(0, cursor - this.dropped));
    this.dropped = cursor;
  }

  private release(entries: readonly Entry<Value>[]): void {
    for (const entry of entries) this.bytes -= sizeOf(entry);
  }
}

/** All that has come into a machine from outside, so that a stretch of its run can be repeated exactly. */
export class Journal {
  /** The furthest that the run has been, as of the last move back from there. */
  private frontier: Moment = { instructions: 0, cycles: 0 };
  private readonly inputs: Tape<Input> = new Tape();
  private readonly answers: Tape<HostResult> = new Tape();
  private prints: number = 0;
  private printsMade: number = 0;

  constructor(private readonly cpu: Cpu) {}

  get bytes(): number {
    return this.inputs.bytes + this.answers.bytes;
  }

  /** True while the machine is in its past. */
  get replaying(): boolean {
    return this.cpu.cycles < this.frontier.cycles;
  }

  /** The highest instruction count that the run has reached. */
  get latest(): number {
    return Math.max(this.frontier.instructions, this.cpu.instructions);
  }

  /** How far a replay can run before an input is due, or the past ends. */
  get horizon(): Moment | undefined {
    return this.replaying ? (this.inputs.next ?? this.frontier) : undefined;
  }

  get mark(): JournalMark {
    return { inputs: this.inputs.cursor, answers: this.answers.cursor, prints: this.prints };
  }

  /** Call this just before the machine is put back as it was at the mark. */
  moveTo({ inputs, answers, prints }: JournalMark): void {
    if (!this.replaying) this.frontier = { instructions: this.cpu.instructions, cycles: this.cpu.cycles };
    this.inputs.cursor = inputs;
    this.answers.cursor = answers;
    this.prints = prints;
  }

  dropBefore({ inputs, answers }: JournalMark): void {
    this.inputs.dropBefore(inputs);
    this.answers.dropBefore(answers);
  }

  /** An input in the past starts a new future. */
  record(input: Input): void {
    if (this.replaying) {
      this.inputs.dropFuture();
      this.answers.dropFuture();
      this.printsMade = this.prints;
      this.frontier = { instructions: 0, cycles: 0 };
    }
    this.inputs.append(this.cpu, input);
  }

  /** The next recorded input, if this is its moment. */
  takeDue(): Input | undefined {
    const { next } = this.inputs;
    if (!next || next.cycles > this.cpu.cycles) return undefined;
    this.inputs.cursor++;
    return next.value;
  }

  /** Asks the host once, and repeats its answer ever after. The `usual` one takes no room. */
  answer(question: () => HostResult | undefined, usual: HostResult | undefined): HostResult | undefined {
    const { answers, cpu } = this;
    if (cpu.instructions >= this.frontier.instructions) {
      const answer = question();
      if (answer && answer !== usual) answers.append(cpu, answer);
      return answer;
    }
    const { next } = answers;
    if (next?.instructions !== cpu.instructions) return usual;
    answers.cursor++;
    return next.value;
  }

  /** Counts a piece of output. False if it has been made before. */
  isNewPrint(): boolean {
    if (++this.prints <= this.printsMade) return false;
    this.printsMade = this.prints;
    return true;
  }
}
