import { hex32 } from '../common/hex.js';
import { UserError } from '../common/user-error.js';
import type { Segment } from './image.js';

export const ADDRESS_SPACE: number = 2 ** 32;

/** A section this large is left where it is in its file, since copying it would hold up a server. */
const LARGE_BYTES: number = 1 << 20;

/** Bytes that arrived in address order: `length` of them, from `offset` in the pool. */
interface Run {
  readonly address: number;
  readonly offset: number;
  length: number;
}

/** Gathers records or sections, in any order, into sorted segments that do not overlap. Only large ones touch. */
export class SegmentBuilder {
  private readonly name: string;
  private readonly runs: Run[] = [];
  /** One buffer for all, because a file may hold millions of 16-byte records. */
  private pool: Uint8Array = new Uint8Array(4096);
  private used: number = 0;
  private readonly large: Segment[] = [];

  constructor(name: string) {
    this.name = name;
  }

  add(address: number, bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    if (address + bytes.length > ADDRESS_SPACE) {
      throw new UserError(
        `${this.name}: ${bytes.length} bytes at ${hex32(address)} run past the end of the address space; place them lower`,
      );
    }
    if (bytes.length < LARGE_BYTES) this.addToPool(address, bytes);
    else this.large.push({ address, bytes, size: bytes.length });
  }

  /** Bytes given twice are accepted if they agree. */
  build(): Segment[] {
    const apart: Segment[] = [];
    for (const segment of this.large) {
      const meets = (address: number, size: number): boolean =>
        address < segment.address + segment.size && segment.address < address + size;
      const overlaps =
        this.runs.some(({ address, length }) => meets(address, length)) ||
        this.large.some((other) => other !== segment && meets(other.address, other.size));
      if (overlaps) this.addToPool(segment.address, segment.bytes);
      else apart.push(segment);
    }
    return [...this.mergeRuns(), ...apart].sort((a, b) => a.address - b.address);
  }

  private addToPool(address: number, bytes: Uint8Array): void {
    if (this.used + bytes.length > this.pool.length) {
      const larger = new Uint8Array(Math.max(this.pool.length * 2, this.used + bytes.length));
      larger.set(this.pool);
      this.pool = larger;
    }
    this.pool.set(bytes, this.used);
    const last = this.runs.at(-1);
    if (last !== undefined && last.address + last.length === address) last.length += bytes.length;
    else this.runs.push({ address, offset: this.used, length: bytes.length });
    this.used += bytes.length;
  }

  private mergeRuns(): Segment[] {
    const output = new Uint8Array(this.used);
    const merged: Run[] = [];
    let written = 0;
    for (const { address, offset, length } of this.runs.toSorted((a, b) => a.address - b.address)) {
      let current = merged.at(-1);
      if (current === undefined || address > current.address + current.length) {
        current = { address, offset: written, length: 0 };
        merged.push(current);
      }
      const start = current.offset + (address - current.address);
      const repeated = Math.min(length, written - start);
      for (let i = 0; i < repeated; i++) {
        if (output[start + i] !== this.pool[offset + i]) {
          throw new UserError(
            `${this.name} gives two different values for ${hex32(address + i)}; link its parts so that they do not overlap`,
          );
        }
      }
      output.set(this.pool.subarray(offset + repeated, offset + length), written);
      written += length - repeated;
      current.length += length - repeated;
    }
    return merged.map(({ address, offset, length }) => ({
      address,
      bytes: output.subarray(offset, offset + length),
      size: length,
    }));
  }
}

export function inKseg0or1(vaddr: number): boolean {
  return vaddr >>> 30 === 2;
}

/** kseg0 and kseg1 are two views of the same memory: this picks the first, so that addresses compare. */
export function unalias(vaddr: number): number {
  return inKseg0or1(vaddr) ? (vaddr & ~0x20000000) >>> 0 : vaddr;
}

export function overlap(a: Segment, b: Segment): boolean {
  return unalias(a.address) < unalias(b.address) + b.size && unalias(b.address) < unalias(a.address) + a.size;
}

/** Whether it has code or data, and is not only cleared or only metadata. */
export function hasContents({ bytes, metadata }: Segment): boolean {
  return bytes.length > 0 && !metadata;
}

/** Whether the image supplies the byte at `vaddr`, directly or through its alias. */
export function covers(segments: readonly Segment[], vaddr: number): boolean {
  return segments.some(({ address, bytes }) => {
    const offset = unalias(vaddr) - unalias(address);
    return offset >= 0 && offset < bytes.length;
  });
}

/** Whether these bytes all lie in one section that only describes the file. */
export function isMetadata(segments: readonly Segment[], vaddr: number, length: number): boolean {
  return segments.some(
    ({ address, size, metadata }) => metadata && vaddr >= address && vaddr + length <= address + size,
  );
}
