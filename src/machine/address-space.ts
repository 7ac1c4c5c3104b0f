import type { Core } from '../chip/core.js';
import { Page } from '../chip/memory.js';
import { KSEG0, toPhysical } from '../chip/segments.js';

/** The room between two exception vectors. */
const VECTOR_SIZE: number = 0x80;

/** The chip's virtual addresses as bytes, seen from outside the program: reads have no effect, and writes reach ROM. */
export class AddressSpace {
  constructor(private readonly core: Core) {}

  /** The size of the RAM at physical address 0, where a board monitor would put the heap and the stack. */
  get lowRamSize(): number {
    return this.core.memory.windowAt(KSEG0)?.size ?? 0;
  }

  /** How many of the `length` bytes from `vaddr` on can be reached. */
  reachable(vaddr: number, length: number): number {
    const end = Math.min(vaddr + length, 2 ** 32);
    let at = vaddr;
    while (at < end) {
      const window = this.core.memory.windowAt(at);
      if (window) at = window.vaddr + window.size;
      else if (this.core.decoder.answers(toPhysical(at & ~3))) at += 4 - (at % 4);
      else break;
    }
    return Math.min(at, end) - vaddr;
  }

  /** The result is cut short where memory ends. */
  read(vaddr: number, length: number): Buffer {
    const skip = vaddr % 4;
    const size = this.reachable(vaddr, length);
    const words = new Int32Array(size === 0 ? 0 : Math.ceil((skip + size) / 4));
    for (let n = 0; n < words.length; ) {
      const at = vaddr - skip + 4 * n;
      // With caches, each word has to be looked up.
      const count = this.core.timing ? 0 : this.plainWords(at, words.length - n);
      const index = this.core.memory.indexOf(at);
      if (count > 1) words.set(this.core.memory.words.subarray(index, index + count), n);
      else words[n] = this.core.peekWord(at, this.lanes(n, skip, skip + size)) ?? 0;
      n += Math.max(count, 1);
    }
    return this.swapped(words).subarray(skip, skip + size);
  }

  /** An unsigned number of 1, 2 or 4 bytes in the chip's byte order, or undefined if it cannot be reached. */
  readNumber(vaddr: number, size: number): number | undefined {
    const { bigEndian } = this.core.cpu;
    const skip = vaddr % 4;
    if (skip + size > 4) {
      const bytes = this.read(vaddr, size);
      return bytes.length < size ? undefined : bytes[bigEndian ? 'readUIntBE' : 'readUIntLE'](0, size);
    }
    const lanes = this.lanes(0, skip, skip + size);
    const word = this.core.peekWord(vaddr - skip, lanes);
    return word === undefined ? undefined : (word & lanes) >>> (8 * (bigEndian ? 4 - skip - size : skip));
  }

  /** The whole range must be reachable. */
  write(vaddr: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    const skip = vaddr % 4;
    const end = skip + bytes.length;
    const words = new Int32Array(Math.ceil(end / 4));
    new Uint8Array(words.buffer).set(bytes, skip);
    this.swapped(words);
    for (let n = 0; n < words.length; ) {
      const at = vaddr - skip + 4 * n;
      const count = 4 * n < skip ? 0 : this.plainWords(at, (end >> 2) - n);
      if (count > 1) this.core.pokeWords(at, words.subarray(n, n + count));
      else this.core.pokeWord(at, words[n], this.lanes(n, skip, end));
      n += Math.max(count, 1);
    }
  }

  /** The bytes before the first NUL, or undefined if there is none within `limit` reachable bytes. */
  readString(vaddr: number, limit: number): Buffer | undefined {
    const bytes = this.read(vaddr, limit);
    const end = bytes.indexOf(0);
    return end < 0 ? undefined : bytes.subarray(0, end);
  }

  /** Whether this range holds anything but a repeated byte: zeros, erased flash or the board's fill. */
  holdsCode(vaddr: number, size: number = VECTOR_SIZE): boolean {
    const { memory } = this.core;
    const first = memory.indexOf(vaddr);
    if (first === 0) return false;
    for (let index = first; index < first + size / 4; index++)
      if (memory.words[index] !== Math.imul(memory.words[index] & 0xff, 0x01010101)) return true;
    return false;
  }

  /** How many words from `vaddr` on, up to `most`, lie in one page of plain memory. */
  private plainWords(vaddr: number, most: number): number {
    const { memory } = this.core;
    if (memory.indexOf(vaddr) === 0 || memory.pageTable[vaddr >>> Page.Shift] === 0) return 0;
    return Math.min(most, (Page.Size - (vaddr & Page.Mask)) / 4);
  }

  /** Turns host-order words into the chip's byte order, or back, in place. */
  private swapped(words: Int32Array): Buffer {
    const bytes = Buffer.from(words.buffer);
    return this.core.cpu.bigEndian ? bytes.swap32() : bytes;
  }

  /** The part of word `n` that lies between the byte offsets `start` and `end`. */
  private lanes(n: number, start: number, end: number): number {
    const from = Math.max(start - 4 * n, 0);
    const to = Math.min(end - 4 * n, 4);
    return (-1 >>> (32 - 8 * (to - from))) << (8 * (this.core.cpu.bigEndian ? 4 - to : from));
  }
}
