import { Layout } from '../../memory.js';
import { isLoadOrStore } from '../../opcodes.js';
import { isCached, physicalWord } from '../../segments.js';
import { destinationOf, readsOf, Trait, traitsOf } from '../../timing/operands.js';
import type { Instruction } from '../decode.js';

/** What the model needs to know of a translated instruction: four words, by their offsets. */
export const enum Description {
  Pc = 0,
  Paddr = 4,
  /** The set of general registers that it reads. */
  Reads = 8,
  Traits = 12,
  Bytes = 16,
}

/** These are beside the `Trait` bits. */
const READS_LATE_RESULT: number = 1 << 11;
export const UNCACHED: number = 1 << 12;
/** It may stall although the cache holds it and the bus is quiet. */
export const ALWAYS_ASKS: number = READS_LATE_RESULT | UNCACHED | Trait.UsesMultiplier;

/** More than one module can use. */
const SPARE_BYTES: number = 40_000 * Description.Bytes;

/** The register that an instruction may deliver a cycle late, or 0. */
export function lateResultOf({ word }: Instruction): number {
  return isLoadOrStore(word >>> 26) || traitsOf(word) & Trait.HasLateResult ? destinationOf(word) : 0;
}

/** The descriptions in the arena. With them there, translated code needs only a short call for a run of instructions. */
export class Descriptions {
  private end: number = Layout.Descriptions;

  constructor(private readonly words: Int32Array) {}

  get full(): boolean {
    return this.end + SPARE_BYTES > Layout.Storage;
  }

  /** Places those of a run that follows `previous`, and says where, and whether any of them always asks. */
  add(run: readonly Instruction[], previous: Instruction | undefined): { offset: number; asks: boolean } {
    const offset = this.end;
    let late = previous ? lateResultOf(previous) : 0;
    let asks = false;
    for (const instruction of run) {
      const { pc, word } = instruction;
      const reads = readsOf(word);
      const traits = traitsOf(word) | ((reads >>> late) & 1 ? READS_LATE_RESULT : 0) | (isCached(pc) ? 0 : UNCACHED);
      this.words.set([pc, physicalWord(pc), reads, traits], this.end / 4);
      this.end += Description.Bytes;
      asks ||= (traits & ALWAYS_ASKS) !== 0;
      late = lateResultOf(instruction);
    }
    return { offset, asks };
  }
}
