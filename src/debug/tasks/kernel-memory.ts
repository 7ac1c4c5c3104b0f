import type { Core } from '../../chip/core.js';
import type { Member } from '../../program/dwarf/types.js';

/** The kernel's data makes no sense, for now. The message says how. */
export class CorruptError extends Error {}

const MOST_NAME_BYTES: number = 64;
/** In one look at the kernel. It ends a plug-in's walk round a circular list. */
const MOST_READS: number = 1 << 19;

/** A result, and the words of memory that it was worked out from. */
interface Remembered<T> {
  readonly result: T;
  readonly addresses: Int32Array;
  readonly indexes: Int32Array;
  readonly values: Int32Array;
}

/** Reads a kernel's data from RAM and ROM, with no effect on the machine. Results are unsigned unless a type says not. */
export class KernelMemory {
  /** The address and the value of each word that has been read, while `remember` wants them. */
  private reads: number[] | undefined;
  private readCount: number = 0;

  constructor(private readonly core: Core) {}

  /**
   * Wraps a function of memory alone, so that it runs again only when a word that it read has changed. Comparing
   * those words takes a hundredth of the time, and holds through resets, snapshots and moves in history.
   */
  remember<T>(compute: () => T): () => T {
    let last: Remembered<T> | undefined;
    return () => {
      if (!last || !this.holds(last)) last = this.record(compute);
      return last.result;
    };
  }

  holdsMemory(vaddr: number): boolean {
    return vaddr >= 0 && vaddr < 2 ** 32 && this.core.memory.indexOf(vaddr) !== 0;
  }

  word(vaddr: number): number {
    if (vaddr % 4 !== 0) throw new CorruptError(`0x${vaddr.toString(16)} is not aligned`);
    if (!this.holdsMemory(vaddr)) throw new CorruptError(`there is no memory at 0x${vaddr.toString(16)}`);
    const value = this.core.peekWord(vaddr) ?? 0;
    if (this.reads && this.reads.at(-2) !== vaddr) this.reads.push(vaddr, value);
    if (this.reads && ++this.readCount > MOST_READS) throw new CorruptError('one of its lists has no end');
    return value >>> 0;
  }

  byte(vaddr: number): number {
    const lane = vaddr % 4;
    return (this.word(vaddr - lane) >>> (8 * (this.core.cpu.bigEndian ? 3 - lane : lane))) & 0xff;
  }

  /** A number or a pointer in the structure at `base`. One of 64 bits is exact up to 2^53. */
  member(base: number, { offset, type, bits }: Member): number {
    const vaddr = base + offset;
    if (!bits && type.size === 4 && vaddr % 4 === 0) return type.isSigned ? this.word(vaddr) | 0 : this.word(vaddr);
    const { start = 0, count = 8 * type.size } = bits ?? {};
    const length = Math.min(Math.ceil((start + count) / 8), 9);
    const { bigEndian } = this.core.cpu;
    let value = 0n;
    for (let n = 0; n < length; n++)
      value = (value << 8n) | BigInt(this.byte(vaddr + (bigEndian ? n : length - 1 - n)));
    value >>= BigInt(bigEndian ? Math.max(8 * length - start - count, 0) : start);
    return Number((type.isSigned ? BigInt.asIntN : BigInt.asUintN)(Math.min(count, 64), value));
  }

  /** Up to its NUL, the limit or the end of memory, so a bad pointer gives an empty one. */
  string(vaddr: number, limit: number = MOST_NAME_BYTES): string {
    const bytes: number[] = [];
    for (let at = vaddr; vaddr !== 0 && bytes.length < Math.min(limit, MOST_NAME_BYTES); at++) {
      const byte = this.holdsMemory(at) ? this.byte(at) : 0;
      if (byte === 0) break;
      bytes.push(byte);
    }
    return Buffer.from(bytes).toString();
  }

  private record<T>(compute: () => T): Remembered<T> {
    const reads: number[] = [];
    this.reads = reads;
    this.readCount = 0;
    try {
      const result = compute();
      const [addresses, indexes, values] = [0, 1, 2].map(() => new Int32Array(reads.length / 2));
      for (let n = 0; n < addresses.length; n++) {
        addresses[n] = reads[2 * n];
        indexes[n] = this.core.memory.indexOf(reads[2 * n]);
        values[n] = reads[2 * n + 1];
      }
      return { result, addresses, indexes, values };
    } finally {
      this.reads = undefined;
    }
  }

  private holds({ addresses, indexes, values }: Remembered<unknown>): boolean {
    const { core } = this;
    // With caches and a write buffer, the program may see something other than what memory holds.
    if (core.timing) return addresses.every((vaddr, n) => ((core.peekWord(vaddr >>> 0) ?? 0) | 0) === values[n]);
    const { words } = core.memory;
    for (let n = 0; n < indexes.length; n++) if (words[indexes[n]] !== values[n]) return false;
    return true;
  }
}
