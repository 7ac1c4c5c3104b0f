import { Layout } from '../../memory.js';
import { Funct, isLoadOrStore, Op } from '../../opcodes.js';
import { isCached, physicalWord } from '../../segments.js';
import { destinationOf, readsRegister, usesMultiplier } from '../../timing/operands.js';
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

export const enum Trait {
  /** The register that it writes. */
  Destination = 31,
  AwaitsRefill = 1 << 5,
  AwaitsDivide = 1 << 6,
  StartsDivide = 1 << 7,
  AbandonsDivide = 1 << 8,
  HasLateResult = 1 << 9,
  /** It may stall although the cache holds it and the bus is quiet. */
  AlwaysAsks = 1 << 10,
}

/** More than one module can use. */
const SPARE_BYTES: number = 40_000 * Description.Bytes;

function traitsOf(word: number): number {
  const op: Op = word >>> 26;
  const funct: Funct = word & 63;
  let traits = destinationOf(word);
  if (op >= Op.LB || (op === Op.SPECIAL && funct === Funct.SYNC)) traits |= Trait.AwaitsRefill;
  if (!usesMultiplier(word)) return traits;
  if (op === Op.MADD || funct === Funct.MFHI || funct === Funct.MFLO) traits |= Trait.AwaitsDivide;
  else traits |= funct >= Funct.DIV ? Trait.StartsDivide : Trait.AbandonsDivide;
  return traits | Trait.AlwaysAsks | (op === Op.MADD || (funct & ~1) === Funct.MULT ? Trait.HasLateResult : 0);
}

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
      let reads = 0;
      for (const register of [(word >> 21) & 31, (word >> 16) & 31]) {
        if (register !== 0 && readsRegister(word, register)) reads |= 1 << register;
      }
      const traits = traitsOf(word) | ((reads >>> late) & 1 || !isCached(pc) ? Trait.AlwaysAsks : 0);
      this.words.set([pc, physicalWord(pc), reads, traits], this.end / 4);
      this.end += Description.Bytes;
      asks ||= (traits & Trait.AlwaysAsks) !== 0;
      late = lateResultOf(instruction);
    }
    return { offset, asks };
  }
}
