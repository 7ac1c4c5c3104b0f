import type { Cpu } from '../chip/cpu.js';
import type { Trap } from '../chip/exceptions.js';
import { Bcond, Cop0Funct, Funct, Op, Reg } from '../chip/opcodes.js';
import type { Observer } from '../chip/ports.js';
import { hex32 } from '../common/hex.js';
import type { ImageSymbol } from '../program/image.js';
import { symbolAt } from '../program/symbols.js';
import { CallTree, type TreeNode } from './call-tree.js';

/** A call in progress. */
interface Frame {
  readonly caller: Frame | undefined;
  readonly node: TreeNode;
  readonly returnPc: number;
  /** As it was at the call. */
  readonly sp: number;
  readonly depth: number;
}

/** A range of signed addresses with one name: a function, or code that has no symbol. */
interface CodeRange {
  readonly name: string;
  readonly first: number;
  readonly last: number;
}

const enum Transfer {
  None,
  Call,
  Jump,
  /** A `jr ra`. */
  Return,
}

/** Deeper calls count as the function that made them, and so do those past what a viewer can draw. */
const DEEPEST_STACK: number = 1000;
/** Firmware that calls and never returns must not use up memory. */
const MOST_FRAMES: number = 1_000_000;
const MOST_SUSPENDED: number = 4096;
const MOST_PLACES: number = 100_000;
const NO_RETURN: number = 1;

function transferOf(word: number): Transfer {
  const op: Op = word >>> 26;
  if (op === Op.JAL || (op === Op.BCOND && (word >> 16) & Bcond.Link)) return Transfer.Call;
  if (op !== Op.SPECIAL || (word & 62) !== Funct.JR) return op === Op.J ? Transfer.Jump : Transfer.None;
  if ((word & 63) === Funct.JALR && ((word >> 11) & 31) !== 0) return Transfer.Call;
  return ((word >> 21) & 31) === Reg.ra ? Transfer.Return : Transfer.Jump;
}

function endsHandler(word: number): boolean {
  return word >>> 25 === 2 * Op.COP0 + 1 && [Cop0Funct.RFE, Cop0Funct.DERET].includes(word & 63);
}

/**
 * Gives every cycle to the call stack that took it, by following calls and returns. A handler starts a stack of its
 * own. The one that it interrupted is found again by its stack pointer, so that tasks keep theirs across a switch.
 */
export class Profiler implements Observer {
  readonly tree: CallTree = new CallTree();
  private top: Frame;
  private readonly suspended: Map<number, Frame[]> = new Map();
  private suspendedCount: number = 0;
  /** The branch whose slot comes next, and where it would return to. */
  private transfer: Transfer = Transfer.None;
  private returnPc: number = 0;
  private leavesHandler: boolean = false;
  /** The function at the PC. */
  private current: CodeRange = { name: '', first: 0, last: -1 };
  private readonly places: Map<number, CodeRange> = new Map();
  private cycles: number;
  private slept: number;

  constructor(
    private readonly cpu: Cpu,
    private readonly symbols: readonly ImageSymbol[],
  ) {
    ({ cycles: this.cycles, slept: this.slept } = cpu);
    this.top = this.bottom(this.tree.root);
  }

  ran(_pc: number, word: number): void {
    const { cpu } = this;
    this.charge();
    this.leavesHandler ||= endsHandler(word);
    if (cpu.inDelaySlot) {
      this.transfer = transferOf(word);
      this.returnPc = (cpu.branchPc + 8) | 0;
    } else if (this.leavesHandler) this.resume();
    else this.arrive();
  }

  served(): void {
    this.charge();
    this.transfer = Transfer.Return;
    this.arrive();
  }

  entered({ name }: Trap): void {
    const sp = this.cpu.regs[Reg.sp];
    this.charge();
    if (++this.suspendedCount > MOST_SUSPENDED) {
      this.suspended.clear();
      this.suspendedCount = 1;
    }
    if (!this.suspended.get(sp)?.push(this.top)) this.suspended.set(sp, [this.top]);
    this.top = this.bottom(this.tree.child(this.tree.root, `(exception ${name})`));
    this.transfer = Transfer.None;
    this.leavesHandler = false;
  }

  /** Accounts for the cycles since the last instruction. */
  charge(): void {
    const { cycles, slept } = this.cpu;
    if (slept > this.slept) this.tree.child(this.top.node, '(asleep)').cycles += slept - this.slept;
    this.top.node.cycles += cycles - this.cycles - (slept - this.slept);
    this.cycles = cycles;
    this.slept = slept;
  }

  private arrive(): void {
    const { transfer, returnPc, top } = this;
    const { pc, regs } = this.cpu;
    this.transfer = Transfer.None;
    // A linking branch that is not taken, or that only reads the PC, is no call.
    if (transfer === Transfer.Call && pc !== returnPc) {
      this.locate();
      const node = top.depth < DEEPEST_STACK ? this.tree.child(top.node, this.current.name) : top.node;
      const depth = top.depth + 1;
      this.top =
        depth > MOST_FRAMES ? this.bottom(this.tree.root) : { caller: top, node, returnPc, sp: regs[Reg.sp], depth };
      return;
    }
    if (transfer !== Transfer.None && pc === top.returnPc) this.top = top.caller ?? top;
    else if (transfer === Transfer.Return || (transfer === Transfer.Jump && this.isInsideAnother())) this.unwind();
    this.follow();
  }

  /** A tail call goes to the start of a function, and a `longjmp` into its middle. */
  private isInsideAnother(): boolean {
    this.locate();
    return this.current.name !== this.top.node.name && this.cpu.pc !== this.current.first;
  }

  /** After a `longjmp`, the calls that were made with this much stack or more are over. */
  private unwind(): void {
    const sp = this.cpu.regs[Reg.sp] >>> 0;
    while (this.top.caller && this.top.sp >>> 0 <= sp) this.top = this.top.caller;
  }

  private resume(): void {
    const sp = this.cpu.regs[Reg.sp];
    const waiting = this.suspended.get(sp);
    const frame = waiting?.pop();
    if (frame) this.suspendedCount--;
    if (waiting?.length === 0) this.suspended.delete(sp);
    this.top = frame ?? this.bottom(this.tree.root);
    this.transfer = Transfer.None;
    this.leavesHandler = false;
    this.follow();
  }

  /** Execution that gets into another function without a call, as by a tail call, takes the place of the last. */
  private follow(): void {
    const { top, tree } = this;
    this.locate();
    if (this.current.name === top.node.name || top.depth > DEEPEST_STACK) return;
    this.top = { ...top, node: tree.child(top.node.parent ?? tree.root, this.current.name) };
  }

  private bottom(parent: TreeNode): Frame {
    this.locate();
    return {
      caller: undefined,
      node: this.tree.child(parent, this.current.name),
      returnPc: NO_RETURN,
      sp: 0,
      depth: 0,
    };
  }

  /** Code without a symbol goes by its 4 KB page. */
  private locate(): void {
    const { pc } = this.cpu;
    if (pc >= this.current.first && pc <= this.current.last) return;
    let code = this.places.get(pc);
    if (!code) {
      const symbol = symbolAt(this.symbols, pc);
      const first = symbol?.size ? symbol.address | 0 : pc;
      code = { name: symbol?.name ?? hex32(pc & ~0xfff), first, last: first + (symbol?.size || 1) - 1 };
      if (this.places.size >= MOST_PLACES) this.places.clear();
      this.places.set(pc, code);
    }
    this.current = code;
  }
}
