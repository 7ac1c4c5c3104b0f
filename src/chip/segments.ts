/** The fixed mapping from virtual to physical addresses (5.2). Results are unsigned. */

export const KSEG0: number = 0x80000000;
export const KSEG1: number = 0xa0000000;
export const KSEG2: number = 0xc0000000;
const KSEG_SIZE: number = 0x20000000;
const KUSEG_OFFSET: number = 0x40000000;

export function toPhysical(vaddr: number): number {
  const address = vaddr >>> 0;
  if (address < KSEG0) return address + KUSEG_OFFSET;
  return address < KSEG2 ? address & (KSEG_SIZE - 1) : address;
}

/** The physical address of the word at `vaddr`, as a signed number, which V8 keeps unboxed. */
export function physicalWord(vaddr: number): number {
  const word = vaddr & ~3;
  if (word >= 0) return (word + KUSEG_OFFSET) | 0;
  return word < (KSEG2 | 0) ? word & (KSEG_SIZE - 1) : word;
}

export function isCached(vaddr: number): boolean {
  const top = vaddr >>> 24;
  return top < 0x7f || (top >= 0x80 && top < 0xa0) || (top >= 0xc0 && top < 0xff);
}

/** A run of virtual addresses that maps onto consecutive physical ones. */
export interface Span {
  readonly vaddr: number;
  readonly paddr: number;
  readonly size: number;
}

const SEGMENTS: readonly Span[] = [
  { vaddr: 0, paddr: KUSEG_OFFSET, size: KSEG0 },
  { vaddr: KSEG0, paddr: 0, size: KSEG_SIZE },
  { vaddr: KSEG1, paddr: 0, size: KSEG_SIZE },
  { vaddr: KSEG2, paddr: KSEG2, size: 2 * KSEG_SIZE },
];

/** Every way in which software can reach a physical range. */
export function virtualSpans(paddr: number, size: number): Span[] {
  return SEGMENTS.flatMap((segment) => {
    const start = Math.max(paddr, segment.paddr);
    const end = Math.min(paddr + size, segment.paddr + segment.size);
    return start < end ? [{ vaddr: start - segment.paddr + segment.vaddr, paddr: start, size: end - start }] : [];
  });
}

/** The physical ranges behind a virtual one. */
export function physicalSpans(vaddr: number, size: number): Span[] {
  return SEGMENTS.flatMap((segment) => {
    const start = Math.max(vaddr, segment.vaddr);
    const end = Math.min(vaddr + size, segment.vaddr + segment.size);
    return start < end ? [{ vaddr: start, paddr: toPhysical(start), size: end - start }] : [];
  });
}

/** The windows of the protection unit and the debug support unit, which the chip answers itself (3901F 2.1.2). */
export const ON_CHIP_WINDOWS: readonly { readonly paddr: number; readonly size: number }[] = [
  { paddr: 0xff000000, size: 0x10000 },
  { paddr: 0xff200000, size: 0x200000 },
];

export function isOnChip(paddr: number): boolean {
  if (paddr >>> 24 !== 0xff) return false;
  return ON_CHIP_WINDOWS.some((window) => paddr >= window.paddr && paddr < window.paddr + window.size);
}
