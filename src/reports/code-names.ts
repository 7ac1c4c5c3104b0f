import { hex32 } from '../common/hex.js';
import { UserError } from '../common/user-error.js';
import type { CodePiece } from '../program/code-pieces.js';
import { demangle } from '../program/demangle.js';
import type { Image, ImageSymbol } from '../program/image.js';
import { readSourceMap, type SourceMap } from '../program/source-map.js';
import { symbolAt } from '../program/symbols.js';
import type { SourcePlaces } from './call-tree.js';
import type { ResidentCode } from './resident-code.js';

/** A range of signed addresses with one name: a function, or code that has no symbol. */
export interface CodeRange {
  /** No other function has it: the second `poll` that runs is `poll#2`. */
  readonly name: string;
  readonly symbol: ImageSymbol | undefined;
  /** Where the symbol starts, as seen through the same alias. */
  readonly start: number;
  readonly first: number;
  readonly last: number;
}

const MOST_RANGES: number = 100_000;
const NOWHERE: CodeRange = { name: '', symbol: undefined, start: 0, first: 0, last: -1 };

/** Names the code that is at an address now. */
export class CodeNames {
  private current: CodeRange = NOWHERE;
  private readonly ranges: Map<number, CodeRange> = new Map();
  private readonly named: Map<ImageSymbol, { readonly name: string; readonly piece?: CodePiece }> = new Map();
  private readonly namesakes: Map<string, number> = new Map();

  constructor(
    private readonly resident: ResidentCode,
    private readonly image: Image | undefined,
  ) {
    this.onChange(() => {
      this.current = NOWHERE;
      this.ranges.clear();
    });
  }

  /** Calls `listener` whenever an address may get another name. */
  onChange(listener: () => void): void {
    this.resident.listeners.push(listener);
  }

  /** Code without a symbol goes by its 4 KB page. */
  at(pc: number): CodeRange {
    if (pc >= this.current.first && pc <= this.current.last) return this.current;
    let range = this.ranges.get(pc);
    if (!range) {
      range = this.find(pc);
      if (this.ranges.size >= MOST_RANGES) this.ranges.clear();
      this.ranges.set(pc, range);
    }
    this.current = range;
    return range;
  }

  /** For each name that has been given out. With no line tables, functions only lack their source. */
  sourcePlaces(): SourcePlaces {
    let map: SourceMap | undefined;
    try {
      map = readSourceMap(this.image);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
    return new Map(
      [...this.named].map(([symbol, { name, piece }]) => {
        const { file = '', line = 0 } = (piece && map?.pieces.get(piece)?.[0].start) ?? {};
        return [name, { functionName: demangle(symbol.name), file, line }];
      }),
    );
  }

  private find(pc: number): CodeRange {
    const { resident } = this;
    const index = resident.memory.indexOf(pc);
    const piece = resident.ownerOf(index);
    // Code can also run from a section of data.
    const symbol = resident.expectsCodeAt(index) ? piece?.symbol : symbolAt(this.image?.symbols ?? [], pc);
    if (!symbol) return { name: hex32(pc & ~0xfff), symbol, start: pc, first: pc, last: pc };
    const aliasOffset = piece ? (pc & ~3) - piece.address - 4 * (index - resident.memory.indexOf(piece.address)) : 0;
    const start = (symbol.address + aliasOffset) | 0;
    const first = symbol.size > 0 ? start : pc;
    return { name: this.nameOf(symbol, piece), symbol, start, first, last: first + (symbol.size || 1) - 1 };
  }

  private nameOf(symbol: ImageSymbol, piece: CodePiece | undefined): string {
    const known = this.named.get(symbol);
    if (known) return known.name;
    const plain = demangle(symbol.name);
    const count = (this.namesakes.get(plain) ?? 0) + 1;
    const name = count === 1 ? plain : `${plain}#${count}`;
    this.namesakes.set(plain, count);
    this.named.set(symbol, { name, piece });
    return name;
  }
}
