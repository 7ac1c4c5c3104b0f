import type { Cpu } from '../../chip/cpu.js';
import { Op, Reg } from '../../chip/opcodes.js';
import type { AddressSpace } from '../../machine/address-space.js';
import type { ImageSymbol } from '../../program/image.js';
import { symbolAt } from '../../program/symbols.js';

/** What a function has done to the stack by the time it reaches some address. Offsets are from the caller's sp. */
interface Layout {
  size: number;
  raOffset?: number;
  s8Offset?: number;
  /** The size when s8 was made the frame pointer, if it is one now. */
  sizeAtS8?: number;
}

/** The upper halves of `addiu sp, sp, N`, `sw ra, N(sp)`, `sw s8, N(sp)` and `lw s8, N(sp)`. */
const enum Half {
  MoveStack = 0x27bd,
  SaveRa = 0xafbf,
  SaveS8 = 0xafbe,
  RestoreS8 = 0x8fbe,
}

const S8: number = 30;
/** `move s8, sp`, spelt with `addu` and with `or`. */
const SET_S8: readonly number[] = [0x03a0f021, 0x03a0f025];
const RETURN: number = 0x03e00008;
const LONGEST_FUNCTION_BYTES: number = 0x8000;
const MOST_LAYOUTS: number = 10_000;
const DEEPEST_CHAIN: number = 256;

/**
 * Finds the stack words that lead from the present function to its callers, by reading their prologues. GDB for
 * MIPS aborts on a trace frame that has registers but lacks a return address, so such frames always get these.
 */
export class CallChain {
  private readonly layouts: Map<number, Layout | undefined> = new Map();

  constructor(
    private readonly cpu: Cpu,
    private readonly space: AddressSpace,
    private readonly symbols: readonly ImageSymbol[],
  ) {}

  *savedWords(): Generator<number> {
    const { cpu, space } = this;
    let pc: number | undefined = cpu.pc >>> 0;
    let sp = cpu.regs[Reg.sp];
    let s8 = cpu.regs[S8];
    for (let depth = 0; pc !== undefined && depth < DEEPEST_CHAIN; depth++) {
      if (this.layouts.size > MOST_LAYOUTS) this.layouts.clear();
      if (!this.layouts.has(pc)) this.layouts.set(pc, this.readLayout(pc));
      const layout = this.layouts.get(pc);
      if (!layout || (layout.raOffset === undefined && depth > 0)) return;
      const { size, raOffset, s8Offset, sizeAtS8 } = layout;
      sp = sizeAtS8 === undefined ? sp + size : s8 + sizeAtS8;
      if (s8Offset !== undefined) {
        yield (sp + s8Offset) >>> 0;
        s8 = space.readNumber((sp + s8Offset) >>> 0, 4) ?? 0;
      }
      if (raOffset !== undefined) yield (sp + raOffset) >>> 0;
      pc = raOffset === undefined ? cpu.regs[Reg.ra] >>> 0 : space.readNumber((sp + raOffset) >>> 0, 4);
    }
  }

  private readLayout(pc: number): Layout | undefined {
    const start = this.startOf(pc);
    if (start === undefined) return undefined;
    const body: Layout = { size: 0 };
    // An epilogue undoes the layout only until its function has returned.
    let now = body;
    for (let at = start, previous = 0; at < pc; at += 4) {
      const word = this.wordAt(at);
      const offset = (word << 16) >> 16;
      if (word >>> 16 === Half.MoveStack && offset > 0) now = { size: now.size - offset };
      else if (word >>> 16 === Half.MoveStack) body.size -= offset;
      else if (word >>> 16 === Half.SaveRa) body.raOffset ??= offset - body.size;
      else if (word >>> 16 === Half.SaveS8) body.s8Offset ??= offset - body.size;
      else if (word >>> 16 === Half.RestoreS8) now = { ...now, sizeAtS8: undefined };
      else if (SET_S8.includes(word)) body.sizeAtS8 ??= body.size;
      if (previous === RETURN || previous >>> 26 === Op.J) now = body;
      previous = word;
    }
    return now;
  }

  /** By its symbol, or else by the nearest instruction that makes a frame. */
  private startOf(pc: number): number | undefined {
    const symbol = symbolAt(this.symbols, pc);
    if (symbol) return pc - symbol.address < LONGEST_FUNCTION_BYTES ? symbol.address : undefined;
    for (let at = pc - 4; at >= 0 && pc - at < LONGEST_FUNCTION_BYTES; at -= 4) {
      if (this.wordAt(at) >>> 15 === 2 * Half.MoveStack + 1) return at;
      if (this.wordAt(at) === RETURN && at < pc - 4) return at + 8;
    }
    return undefined;
  }

  private wordAt(vaddr: number): number {
    return this.space.readNumber(vaddr, 4) ?? 0;
  }
}
