import { type Span, virtualSpans } from './segments.js';

/** Where things lie in the arena, the one WebAssembly.Memory that both engines work on. In bytes. */
export const enum Layout {
  Registers = 0,
  Cp0 = 0x100,
  Protection = 0x180,
  /** The bits in which Cause.IP differs from the pins. */
  DisguisedLines = 0x1fc,
  // From 0x200 to the page table is the translator's, but for the accurate model: `InstructionArray`, `DataArray`, `Field`.
  /** For each virtual page of plain memory that `indexOf` has met, the arena offset of its storage; else 0. */
  PageTable = 0x100000,
  /** Those of `ExecutionCounts`. */
  Counters = 0x500000,
  /** Of instructions that are translated for the accurate model. */
  Descriptions = 0x700000,
  Storage = 0xb00000,
}

export const enum Page {
  Shift = 12,
  Size = 1 << Shift,
  Mask = Size - 1,
  Words = Size / 4,
}

/** One byte for each word of storage. A store takes the fast path only if the byte is exactly `Open`. */
export const enum Flag {
  /** RAM whose page has changed since it was sealed. */
  Open = 1,
  Code = 2,
  WriteWatched = 4,
  ReadWatched = 8,
  /** A report wants to hear of its changes. */
  Tracked = 16,
  /** The supervisor may want to be asked before it is fetched. */
  Intercepted = 32,
}

export interface RegionSpec {
  readonly name: string;
  /** The physical address, then those of any mirrors. */
  readonly bases: readonly number[];
  readonly size: number;
  readonly writable: boolean;
  /** ROM can be `writable` all the same, as in GDB's simulator. */
  readonly rom: boolean;
  /** Bus clocks added to a cycle's first word, and to each later word of a burst. */
  readonly waitStates?: number;
  readonly burstWaitStates?: number;
}

export interface Region extends RegionSpec {
  /** Of its storage in the arena. */
  readonly offset: number;
}

/** A span of virtual addresses with consecutive storage behind it. */
export interface Window extends Span {
  readonly offset: number;
  readonly region: Region;
}

/** Room for the translator's tables. The host commits only the pages that get used. */
const TABLES_BYTES: number = 8 << 20;
const EMPTY_WORD_SLOTS: number = 251;
const WASM_PAGE: number = 0x10000;
const ANNOUNCED: number = Flag.Code | Flag.Tracked;
const OPEN_FOUR_WORDS: number = Flag.Open * 0x01010101;

function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

/**
 * RAM and ROM. Storage holds host-order words whatever the chip's byte order, so a word access needs
 * no swap, and narrower ones XOR their address (`Cpu.byteSwizzle`).
 */
export class Memory {
  readonly arena: WebAssembly.Memory;
  readonly bytes: Uint8Array;
  readonly halves: Uint16Array;
  readonly words: Int32Array;
  /** Indexed like `words`. */
  readonly flags: Uint8Array;
  readonly pageTable: Int32Array;
  /** The arena offset of the translator's tables, which follow the flags. */
  readonly tablesAt: number;
  readonly regions: readonly Region[];
  readonly windows: readonly Window[];
  /** Called with a page's number just before its first change since it was sealed. */
  beforePageChange: ((page: number) => void) | undefined;
  /** Called with the index of a word marked `Flag.Code` that has changed. */
  onCodeChange: ((index: number) => void) | undefined;
  /** The same for `Flag.Tracked`, with the value that the word had. */
  onTrackedChange: ((index: number, old: number) => void) | undefined;
  private readonly flagWords: Int32Array;
  /** Some virtual words, as addresses over 4, that are known to hold no memory. A device can share its page with RAM. */
  private readonly emptyWords: Int32Array = new Int32Array(EMPTY_WORD_SLOTS).fill(-1);
  /** Those that can change without a call of `beforePageChange`. */
  readonly openPages: Set<number> = new Set();
  /** Every page that may hold something other than zeros. */
  readonly usedPages: Set<number> = new Set();
  /** The regions for which a device answers reads at present, as flash does while it is busy. */
  readonly diverted: Region[] = [];
  /** Where the last address outside the page table was. A driver polls one busy flash many times. */
  private lastWindow: Window | undefined;
  /** For each region that has ever been diverted, its runs of the page table, by their first pages. */
  private readonly tableRuns: Map<Region, [number, Int32Array][]> = new Map();

  constructor(specs: readonly RegionSpec[]) {
    let end: number = Layout.Storage;
    this.regions = specs.map((spec) => {
      const offset = end;
      end += roundUp(spec.size, Page.Size);
      return { ...spec, offset };
    });
    // Translated code reads flags four at a time, so there must be room past the last.
    this.tablesAt = roundUp(end + end / 4 + 4, WASM_PAGE);
    const size = (this.tablesAt + TABLES_BYTES) / WASM_PAGE;
    this.arena = new WebAssembly.Memory({ initial: size, maximum: size });
    const { buffer } = this.arena;
    this.bytes = new Uint8Array(buffer);
    this.halves = new Uint16Array(buffer);
    this.words = new Int32Array(buffer);
    this.flags = new Uint8Array(buffer, end, end / 4);
    this.flagWords = new Int32Array(buffer, end, end / 16);
    this.pageTable = new Int32Array(buffer, Layout.PageTable, 2 ** (32 - Page.Shift));
    this.windows = this.regions.flatMap((region) =>
      region.bases.flatMap((base) =>
        virtualSpans(base, region.size).map((span) => ({ ...span, region, offset: region.offset + span.paddr - base })),
      ),
    );
  }

  windowAt(vaddr: number): Window | undefined {
    for (const window of this.windows) if ((vaddr - window.vaddr) >>> 0 < window.size) return window;
    return undefined;
  }

  /** The index in `words` of the word at `vaddr`, or 0 if no memory is there. */
  indexOf(vaddr: number): number {
    const page = this.pageTable[vaddr >>> Page.Shift];
    if (page !== 0) return (page + (vaddr & Page.Mask)) >> 2;
    return this.emptyWords[(vaddr >>> 2) % EMPTY_WORD_SLOTS] === vaddr >>> 2 ? 0 : this.findIndex(vaddr);
  }

  private findIndex(vaddr: number): number {
    const last = this.lastWindow;
    const window = last && (vaddr - last.vaddr) >>> 0 < last.size ? last : this.windowAt(vaddr);
    if (!window) {
      this.emptyWords[(vaddr >>> 2) % EMPTY_WORD_SLOTS] = vaddr >>> 2;
      return 0;
    }
    this.lastWindow = window;
    const at = (vaddr - window.vaddr) >>> 0;
    const start = at - (vaddr & Page.Mask);
    const whole = start % Page.Size === 0 && start + Page.Size <= window.size;
    if (whole && !this.diverted.includes(window.region)) this.pageTable[vaddr >>> Page.Shift] = window.offset + start;
    return (window.offset + at) >> 2;
  }

  indexOfPhysical(paddr: number): number {
    const window = this.windows.find((each) => paddr >= each.paddr && paddr < each.paddr + each.size);
    return window ? (window.offset + paddr - window.paddr) >> 2 : 0;
  }

  regionOf(index: number): Region {
    let n = 0;
    while (n + 1 < this.regions.length && this.regions[n + 1].offset <= index * 4) n++;
    return this.regions[n];
  }

  /** The physical address of a word, which is not that of a mirror. */
  physicalOf(index: number): number {
    const { bases, offset } = this.regionOf(index);
    return bases[0] + 4 * index - offset;
  }

  isDiverted(index: number): boolean {
    for (const { offset, size } of this.diverted) if (4 * index >= offset && 4 * index < offset + size) return true;
    return false;
  }

  /**
   * Takes a region of whole pages out of the page table, so that no read of it has a fast path, or puts it back.
   * All of it goes back at once, since code that was translated from it counts on its entries.
   */
  divertReads(region: Region, diverted: boolean): void {
    if (diverted === this.diverted.includes(region)) return;
    if (diverted) this.diverted.push(region);
    else this.diverted.splice(this.diverted.indexOf(region), 1);
    for (const [first, entries] of this.tableRunsOf(region)) {
      if (diverted) this.pageTable.fill(0, first, first + entries.length);
      else this.pageTable.set(entries, first);
    }
  }

  private tableRunsOf(region: Region): [number, Int32Array][] {
    const runs =
      this.tableRuns.get(region) ??
      this.windows
        .filter((window) => window.region === region)
        .map(({ vaddr, size, offset }): [number, Int32Array] => [
          vaddr >>> Page.Shift,
          Int32Array.from({ length: size / Page.Size }, (_, n) => offset + n * Page.Size),
        ]);
    this.tableRuns.set(region, runs);
    return runs;
  }

  /** Changes the byte lanes of a word that `mask` selects, in RAM or ROM. */
  write(index: number, value: number, mask: number): void {
    const { words, flags } = this;
    if ((flags[index] & Flag.Open) === 0) this.open(index >> (Page.Shift - 2));
    const old = words[index];
    words[index] = (old & ~mask) | (value & mask);
    if (flags[index] & ANNOUNCED && words[index] !== old) this.announce(index, old);
  }

  /** Writes whole words from `index` on, within one page. */
  writeWords(index: number, values: Int32Array): void {
    const { words, flags } = this;
    this.open(index >> (Page.Shift - 2));
    for (let n = 0; n < values.length; n++, index++) {
      const old = words[index];
      if (old === values[n]) continue;
      words[index] = values[n];
      if (flags[index] & ANNOUNCED) this.announce(index, old);
    }
  }

  /** `writeWords` for a whole page, and much quicker if it holds no code. */
  writePage(page: number, values: Int32Array): void {
    const first = page * Page.Words;
    let flags = 0;
    for (let n = first / 4; n < (first + Page.Words) / 4; n++) flags |= this.flagWords[n];
    this.open(page);
    if (flags & (ANNOUNCED * 0x01010101)) this.writeWords(first, values);
    else this.words.set(values, first);
  }

  pageWords(page: number): Int32Array {
    return this.words.subarray(page * Page.Words, (page + 1) * Page.Words);
  }

  /** Clears and then sets flags of the words from `start` up to `end`. */
  changeFlags(start: number, end: number, clear: number, set: number): void {
    const { flags, flagWords } = this;
    for (; start < end && start % 4 !== 0; start++) flags[start] = (flags[start] & ~clear) | set;
    for (; start < end && end % 4 !== 0; end--) flags[end - 1] = (flags[end - 1] & ~clear) | set;
    const keepFour = ~(clear * 0x01010101);
    const setFour = set * 0x01010101;
    for (let n = start >> 2; n < end >> 2; n++) flagWords[n] = (flagWords[n] & keepFour) | setFour;
  }

  private announce(index: number, old: number): void {
    if (this.flags[index] & Flag.Tracked) this.onTrackedChange?.(index, old);
    if (this.flags[index] & Flag.Code) this.onCodeChange?.(index);
  }

  private open(page: number): void {
    if (this.openPages.has(page)) return;
    this.beforePageChange?.(page);
    this.openPages.add(page);
    this.usedPages.add(page);
    if (!this.regionOf(page * Page.Words).writable) return;
    const first = (page * Page.Words) / 4;
    for (let n = first; n < first + Page.Words / 4; n++) this.flagWords[n] |= OPEN_FOUR_WORDS;
  }

  /** Has the page's next change announced by `beforePageChange`. */
  seal(page: number): void {
    if (!this.openPages.delete(page)) return;
    const first = (page * Page.Words) / 4;
    for (let n = first; n < first + Page.Words / 4; n++) this.flagWords[n] &= ~OPEN_FOUR_WORDS;
  }
}
