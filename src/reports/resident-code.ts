import { Flag, type Memory } from '../chip/memory.js';
import { Funct } from '../chip/opcodes.js';
import type { CodePiece, CodeSection } from '../program/code-pieces.js';

/** Hears, just before it happens, that the words from `first` up to `end` may change their owner. */
export type OwnerListener = (first: number, end: number) => void;

const enum Match {
  None,
  Patched,
  Exact,
}

interface Section {
  first: number;
  end: number;
  differences: number;
  isOverlay: boolean;
  /** Orders overlays by when each was last in memory whole. */
  loadedAt: number;
}

/** A piece at its place in `Memory.words`. */
interface Placed {
  readonly piece: CodePiece;
  readonly section: Section;
  readonly first: number;
  readonly end: number;
  /** How many words of memory are not the file's. */
  differences: number;
}

/** Pieces are looked up by lines of 64 words. */
const LINE_SHIFT: number = 6;
/** A piece is still itself with one word in this many changed. */
const WORDS_PER_PATCH: number = 16;

/** A breakpoint that a ROM monitor has planted is no difference. */
function differs(word: number, expected: number): number {
  const code = word & 0xfc00003f;
  return word === expected || code === Funct.BREAK || code === Funct.SDBBP ? 0 : 1;
}

function matchOf({ first, end }: Placed, differences: number): Match {
  if (differences === 0) return Match.Exact;
  return differences * WORDS_PER_PATCH <= end - first ? Match.Patched : Match.None;
}

/**
 * Knows which of an image's code is in memory now, by comparing the two as memory changes. An address alone does not
 * say: overlays share theirs, a loader puts another program there, and each word has several.
 */
export class ResidentCode {
  readonly listeners: OwnerListener[] = [];
  private readonly lines: Map<number, Placed[]> = new Map();
  private loads: number = 1;

  constructor(
    readonly memory: Memory,
    pieces: readonly CodePiece[],
  ) {
    const sections = new Map<CodeSection, Section>();
    for (const piece of pieces) {
      const first = memory.indexOf(piece.address);
      const end = first + piece.words.length;
      const isInMemory = first !== 0 && memory.indexOf(piece.address + 4 * piece.words.length - 4) === end - 1;
      if (!isInMemory || piece.symbol?.kind === 'object') continue;
      const section = sections.get(piece.section) ?? { first, end, differences: 0, isOverlay: false, loadedAt: 0 };
      sections.set(piece.section, section);
      const differences = piece.words.reduce((sum, word, n) => sum + differs(memory.words[first + n], word), 0);
      section.end = end;
      section.differences += differences;
      this.place({ piece, section, first, end, differences });
    }
    for (const section of sections.values()) if (section.differences === 0) section.loadedAt = this.loads;
    memory.onTrackedChange = (index, old) => this.update(index, old);
  }

  /** Whether the image has code for the word with this index, be it there now or not. */
  expectsCodeAt(index: number): boolean {
    return (this.memory.flags[index] & Flag.Tracked) !== 0;
  }

  /** The piece that the word belongs to now. Of two that match equally well, it is the one loaded last. */
  ownerOf(index: number): CodePiece | undefined {
    let owner: Placed | undefined;
    let best: Match = Match.None;
    for (const placed of this.lines.get(index >> LINE_SHIFT) ?? []) {
      if (index < placed.first || index >= placed.end) continue;
      const match = matchOf(placed, placed.differences);
      if (match > best || (match === best && owner && placed.section.loadedAt > owner.section.loadedAt)) {
        owner = placed;
        best = match;
      }
    }
    return owner?.piece;
  }

  private place(placed: Placed): void {
    const { first, end, section } = placed;
    this.memory.changeFlags(first, end, 0, Flag.Tracked);
    for (let line = first >> LINE_SHIFT; line <= (end - 1) >> LINE_SHIFT; line++) {
      const others = this.lines.get(line) ?? [];
      for (const other of others) {
        if (other.first < end && first < other.end) other.section.isOverlay = section.isOverlay = true;
      }
      this.lines.set(line, [...others, placed]);
    }
  }

  private update(index: number, old: number): void {
    for (const placed of this.lines.get(index >> LINE_SHIFT) ?? []) {
      if (index < placed.first || index >= placed.end) continue;
      const { piece, section, differences } = placed;
      const expected = piece.words[index - placed.first];
      const change = differs(this.memory.words[index], expected) - differs(old, expected);
      if (change === 0) continue;
      if (matchOf(placed, differences + change) !== matchOf(placed, differences)) this.announce(placed);
      placed.differences += change;
      section.differences += change;
      if (section.isOverlay && section.differences === 0) {
        this.announce(section);
        section.loadedAt = ++this.loads;
      }
    }
  }

  private announce({ first, end }: Placed | Section): void {
    for (const listener of this.listeners) listener(first, end);
  }
}
