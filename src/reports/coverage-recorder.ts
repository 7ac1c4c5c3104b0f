// The core counts how often each word runs and DWARF gives its source line, so firmware needs no instrumentation.

import type { Core } from '../chip/core.js';
import { Bcond, branchTarget, Funct, jumpTarget, Op } from '../chip/opcodes.js';
import { type CodePiece, codePiecesOf, endOf } from '../program/code-pieces.js';
import { demangle } from '../program/demangle.js';
import type { Image } from '../program/image.js';
import { type Copy, type LineSpan, readSourceMap, type SourceMap } from '../program/source-map.js';
import { addBranches, addFunction, addLine, type BranchCounts, type Coverage, entryOf } from './coverage.js';
import { ResidentCode } from './resident-code.js';

/** Indexed like a piece's `words`. */
interface PieceCounts {
  readonly ran: Float64Array;
  readonly taken: Float64Array;
}

/** The codes of the `break` that a compiler puts after a division: overflow, and division by zero. */
const DIVISION_BREAKS: readonly number[] = [6, 7].map((code) => (code << 16) | Funct.BREAK);

function canGoBothWays(word: number): boolean {
  const op: Op = word >>> 26;
  const [rs, rt] = [(word >> 21) & 31, (word >> 16) & 31];
  if (op === Op.BCOND) return rs !== 0 && (rt & Bcond.Unassigned) === 0;
  // BEQ, BNE, BLEZ and BGTZ, and their likely forms.
  return (op & ~0x13) === Op.BEQ && rs !== (op & 2 ? 0 : rt);
}

/** A branch over the `break` of a division is not the programmer's. */
function isSourceBranch(words: Int32Array, n: number): boolean {
  const skipsOneWord = (words[n] & 0xffff) === 2;
  return canGoBothWays(words[n]) && !(skipsOneWord && DIVISION_BREAKS.includes(words[n + 2]));
}

function noCounts({ words }: CodePiece): PieceCounts {
  return { ran: new Float64Array(words.length), taken: new Float64Array(words.length) };
}

function branchesIn({ address, end }: LineSpan, piece: CodePiece, { ran, taken }: PieceCounts): BranchCounts[] {
  const branches: BranchCounts[] = [];
  for (let at = Math.max(address, piece.address); at < Math.min(end, endOf(piece)); at += 4) {
    const n = (at - piece.address) >> 2;
    if (isSourceBranch(piece.words, n)) branches.push([ran[n] - taken[n], taken[n]]);
  }
  return branches;
}

/** A loop can start at a function's first instruction, and its rounds are not calls. */
function callsOf({ address, words }: CodePiece, { ran, taken }: PieceCounts): number {
  const rounds = words.reduce((sum, word, n) => {
    const pc = (address + 4 * n) | 0;
    if (word >>> 26 === Op.J) return jumpTarget(pc, word) === (address | 0) ? sum + ran[n] : sum;
    const links = word >>> 26 === Op.BCOND && (word >> 16) & Bcond.Link;
    return !links && branchTarget(pc, word) === (address | 0) ? sum + taken[n] : sum;
  }, 0);
  return Math.max(0, ran[0] - rounds);
}

function keyOf({ file, line }: Copy['start']): string {
  return `${line} ${file}`;
}

/**
 * Within a copy, a line counts as often as the most run of its statements. Its other instructions count only if it
 * has none anywhere, since an optimiser moves them to where they run without it.
 */
function addCopy(
  coverage: Coverage,
  copy: Copy,
  piece: CodePiece,
  counts: PieceCounts,
  statements: ReadonlySet<string>,
): void {
  const lines = new Map<string, { file: string; line: number; count: number; branches: BranchCounts[] }>();
  for (const span of copy.spans) {
    const { address, file, line } = span;
    const total = entryOf(lines, keyOf(span), () => ({ file, line, count: 0, branches: [] }));
    total.branches.push(...branchesIn(span, piece, counts));
    if (!span.isStatement && statements.has(keyOf(span))) continue;
    total.count = Math.max(total.count, counts.ran[(address - piece.address) >> 2] ?? 0);
  }
  for (const { file, line, count, branches } of lines.values()) {
    addLine(coverage, file, line, count);
    addBranches(coverage, file, line, branches);
  }
  if (copy.name === undefined) return;
  const all = [...lines.values()];
  const entries = copy.isInlined
    ? all.reduce((top, each) => (each.line < top.line ? each : top)).count
    : callsOf(piece, counts);
  // Code can be entered past its start.
  const count = entries || Number(all.some((each) => each.count > 0));
  addFunction(coverage, copy.start.file, demangle(copy.name), copy.start.line, count);
  // The line with the function's name has no code if the brace is on the next. gcov counts it, and LCOV 2 relies on that.
  if (!lines.has(keyOf(copy.start))) addLine(coverage, copy.start.file, copy.start.line, count);
}

/** Moves the core's counts, which go by address, to the code that was there when they were made. */
export class CoverageRecorder {
  private readonly map: SourceMap;
  private readonly counts: Map<CodePiece, PieceCounts> = new Map();

  /** It must be made before the core runs. */
  constructor(
    private readonly core: Core,
    image: Image | undefined,
    private readonly resident: ResidentCode = new ResidentCode(core.memory, codePiecesOf(image)),
  ) {
    this.map = readSourceMap(image);
    resident.listeners.push((first, end) => {
      core.executionCounts?.collect();
      this.moveCounts(first, end);
    });
  }

  get warnings(): readonly string[] {
    return this.map.warnings;
  }

  /** What has run so far. The copies of a line add up. */
  coverage(): Coverage {
    const { pieces } = this.map;
    this.core.executionCounts?.collect();
    for (const { address, words } of pieces.keys()) {
      const first = this.core.memory.indexOf(address);
      if (first !== 0) this.moveCounts(first, first + words.length);
    }
    const spans = [...pieces.values()].flat().flatMap((copy) => copy.spans);
    const statements = new Set(spans.filter(({ isStatement }) => isStatement).map(keyOf));
    const coverage: Coverage = new Map();
    for (const [piece, copies] of pieces) {
      const counts = this.counts.get(piece) ?? noCounts(piece);
      for (const copy of copies) addCopy(coverage, copy, piece, counts, statements);
    }
    return coverage;
  }

  /** Those of code that is not the image's are dropped. */
  private moveCounts(first: number, end: number): void {
    const { executionCounts, memory } = this.core;
    if (!executionCounts) return;
    const { counts, taken } = executionCounts;
    for (let index = first; index < end; index++) {
      const piece = counts[index] > 0 ? this.resident.ownerOf(index) : undefined;
      if (!piece) continue;
      const totals = entryOf(this.counts, piece, () => noCounts(piece));
      const n = index - memory.indexOf(piece.address);
      totals.ran[n] += counts[index];
      totals.taken[n] += taken[index];
    }
    counts.fill(0, first, end);
    taken.fill(0, first, end);
  }
}
