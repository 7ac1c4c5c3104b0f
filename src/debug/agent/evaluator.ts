import { hex32 } from '../../common/hex.js';
import { printf } from '../../machine/printf.js';
import type { CpuView } from '../cpu-view.js';
import { REGISTERS } from '../registers.js';
import { type Bytecode, BytecodeError, Code, combine, UnreadableMemory, unescapeFormat } from './bytecode.js';
import type { Variables } from './variables.js';

/** Takes what the `trace` bytecodes name. */
export interface Collector {
  memory(vaddr: number, size: number): void;
  variable(number: number): void;
}

const enum Limit {
  Stack = 256,
  /** In the units of `Machine.charge`. GDB never jumps backwards, and a packet holds 65,536 bytecodes at most. */
  WorkPerStep = 8,
  Work = 0x80000,
  PrintedString = 4096,
}

/** Evaluates agent expressions against a machine, without any effect on it. */
export class Evaluator {
  private readonly stack: BigInt64Array = new BigInt64Array(Limit.Stack);
  /** The same, as the low and high halves of each value. They spare the common bytecodes a BigInt. */
  private readonly halves: Int32Array = new Int32Array(this.stack.buffer);
  private depth: number = 0;
  private code: Bytecode = Buffer.alloc(0);
  private at: number = 0;
  private work: number = 0;
  /** Whether an address's sign-extended and zero-extended forms count as equal, and whether that has mattered. */
  private reconciles: boolean = true;
  private reconciled: boolean = false;

  constructor(
    private readonly view: CpuView,
    private readonly variables: Variables,
  ) {}

  /** For a condition that GDB checks again after a stop: true if it holds on either reading of its pointers. */
  mayHold(condition: Bytecode): boolean {
    return this.holds(condition) || (this.reconciled && this.evaluate(condition, false));
  }

  holds(condition: Bytecode): boolean {
    return this.evaluate(condition, true);
  }

  /** Runs an expression for its effects. */
  run(code: Bytecode, collector?: Collector): void {
    this.evaluate(code, true, collector);
  }

  private evaluate(code: Bytecode, reconciles: boolean, collector?: Collector): boolean {
    this.code = code;
    this.at = this.depth = 0;
    this.reconciles = reconciles;
    this.reconciled = false;
    this.work = 0;
    for (let op: Code = this.operand(1); op !== Code.End; op = this.operand(1)) {
      this.charge(Limit.WorkPerStep);
      this.execute(op, collector);
    }
    this.view.machine.charge(this.work);
    return this.depth > 0 && this.popTruth();
  }

  private charge(work: number): void {
    this.work += work;
    if (this.work > Limit.Work) throw new BytecodeError('loops, or does too much at one hit');
  }

  private execute(op: Code, collector: Collector | undefined): void {
    const { stack, halves } = this;
    switch (op) {
      case Code.Const8:
      case Code.Const16:
      case Code.Const32:
        this.push(this.operand(1 << (op - Code.Const8)), 0);
        break;
      case Code.Const64: {
        const high = this.operand(4);
        this.push(this.operand(4), high);
        break;
      }
      case Code.Reg: {
        const value = REGISTERS.at(this.operand(2))?.read(this.view);
        if (value === undefined) throw new BytecodeError('names a register that the chip does not have');
        this.push(value, value >> 31);
        break;
      }
      case Code.Ref8:
      case Code.Ref16:
      case Code.Ref32:
        this.push(this.read(this.popWord(), 1 << (op - Code.Ref8)), 0);
        break;
      case Code.Ref64: {
        const vaddr = this.popWord();
        const [low, high] = this.view.cpu.bigEndian ? [4, 0] : [0, 4];
        // With a true 64-bit value about, its high half is meant.
        this.reconciles = false;
        this.push(this.read(vaddr + low, 4), this.read(vaddr + high, 4));
        break;
      }
      case Code.Ext:
      case Code.ZeroExt:
        this.extend(this.operand(1), op === Code.Ext);
        break;
      case Code.LogNot:
        this.push(this.popTruth() ? 0 : 1, 0);
        break;
      case Code.BitNot:
        stack[this.slot(0)] ^= -1n;
        break;
      case Code.IfGoto:
      case Code.Goto: {
        const destination = this.operand(2);
        if (op === Code.Goto || this.popTruth()) this.at = destination;
        break;
      }
      case Code.Dup:
      case Code.Pick: {
        const slot = this.slot(op === Code.Dup ? 0 : this.operand(1));
        this.push(halves[2 * slot], halves[2 * slot + 1]);
        break;
      }
      case Code.Pop:
        this.popWord();
        break;
      case Code.Swap:
      case Code.Rot: {
        const bottom = this.slot(op === Code.Swap ? 1 : 2);
        const top = stack[this.slot(0)];
        stack.copyWithin(bottom + 1, bottom, this.depth - 1)[bottom] = top;
        break;
      }
      default:
        if (op <= Code.LessUnsigned && op !== Code.Trace && op !== Code.TraceQuick) this.combine(op);
        else this.reachOut(op, collector);
    }
  }

  /** The bytecodes for tracing and printing. */
  private reachOut(op: Code, collector: Collector | undefined): void {
    const { variables } = this;
    const { machine } = this.view;
    if (op === Code.GetV) {
      this.push(0, 0);
      this.stack[this.slot(0)] = variables.get(this.operand(2)) ?? 0n;
    } else if (op === Code.SetV) variables.set(this.operand(2), this.stack[this.slot(0)]);
    else if (op === Code.TraceV) {
      const number = this.operand(2);
      collector?.variable(number);
    } else if (op === Code.TraceQuick || op === Code.Trace16) {
      const size = this.operand(op === Code.Trace16 ? 2 : 1);
      collector?.memory(this.halves[2 * this.slot(0)] >>> 0, size);
    } else if (op === Code.Trace || op === Code.TraceNz) {
      const size = this.popWord();
      const vaddr = this.popWord();
      const text = op === Code.TraceNz ? machine.space.readString(vaddr, Math.min(size, 0xffff)) : undefined;
      this.charge(op === Code.TraceNz ? Math.min(size, 0xffff) : 0);
      collector?.memory(vaddr, text ? text.length + 1 : size);
    } else if (op === Code.Printf) this.print();
    else throw new BytecodeError(`has the unknown bytecode 0x${op.toString(16)}`);
  }

  /**
   * GDB's bytecode loads a pointer with zeros above it, and gives a kseg address as a constant with ones. Left
   * so, `pointer == &variable` would never hold.
   */
  private combine(op: Code): void {
    const { stack, halves } = this;
    const a = this.slot(1);
    const b = --this.depth;
    const highA = halves[2 * a + 1];
    const isMixed =
      (highA === 0 || highA === -1) && halves[2 * b + 1] === ~highA && (halves[2 * a] & halves[2 * b]) < 0;
    if (isMixed && this.reconciles && (op === Code.Equal || op === Code.LessUnsigned || op === Code.Sub)) {
      halves[2 * a + 1] = halves[2 * b + 1] = 0;
      this.reconciled = true;
    }
    stack[a] = combine(op, stack[a], stack[b]);
  }

  private extend(bits: number, signed: boolean): void {
    const { stack, halves } = this;
    const slot = this.slot(0);
    if (bits === 0 || bits > 32) {
      stack[slot] = signed ? BigInt.asIntN(bits, stack[slot]) : BigInt.asUintN(bits, stack[slot]);
      return;
    }
    const raised = halves[2 * slot] << (32 - bits);
    halves[2 * slot] = signed ? raised >> (32 - bits) : raised >>> (32 - bits);
    halves[2 * slot + 1] = signed ? raised >> 31 : 0;
  }

  /** The function and channel that `dprintf-style call` would use are on top, and mean nothing here. */
  private print(): void {
    const { machine } = this.view;
    const count = this.operand(1);
    const length = this.operand(2);
    const format = unescapeFormat(this.code.toString('latin1', this.at, this.at + length - 1));
    this.at += length;
    const args = [...this.stack.subarray(this.slot(count + 1), this.slot(1))];
    this.depth -= count + 2;
    const next = (): bigint => {
      if (args.length === 0) throw new BytecodeError('has more conversions in its format than arguments');
      return args.pop() as bigint;
    };
    const text = (vaddr: number): string => {
      this.charge(Limit.PrintedString);
      const bytes = machine.space.read(vaddr, Limit.PrintedString);
      if (bytes.length === 0) return vaddr === 0 ? '(null)' : `<cannot read ${hex32(vaddr)}>`;
      return bytes.toString('latin1').split('\0', 1)[0];
    };
    const bytes = Buffer.from(printf(format, { next, text }), 'latin1');
    this.charge(bytes.length + format.length);
    machine.terminal.print(bytes);
  }

  private read(vaddr: number, size: number): number {
    const value = this.view.machine.space.readNumber(vaddr, size);
    if (value === undefined) throw new UnreadableMemory(`reads unmapped memory at ${hex32(vaddr)}`);
    return value;
  }

  /** The next bytes of the code, as a big-endian number. */
  private operand(size: number): number {
    const { code } = this;
    if (this.at + size > code.length) throw new BytecodeError('runs past its end');
    let value = 0;
    for (let n = 0; n < size; n++) value = (value << 8) | code[this.at++];
    return value;
  }

  /** The index of the value `below` places under the top. */
  private slot(below: number): number {
    if (below >= this.depth) throw new BytecodeError('takes more from its stack than is there');
    return this.depth - 1 - below;
  }

  private push(low: number, high: number): void {
    if (this.depth === Limit.Stack) throw new BytecodeError(`overflows its stack of ${Limit.Stack} values`);
    this.halves[2 * this.depth] = low;
    this.halves[2 * this.depth++ + 1] = high;
  }

  /** Addresses come both sign-extended and not, so only the low half counts. */
  private popWord(): number {
    this.depth = this.slot(0);
    return this.halves[2 * this.depth] >>> 0;
  }

  private popTruth(): boolean {
    return this.popWord() !== 0 || this.halves[2 * this.depth + 1] !== 0;
  }
}
