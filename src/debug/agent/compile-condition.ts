import type { CompiledCondition } from '../../chip/intercepts.js';
import { Layout, Page } from '../../chip/memory.js';
import { Bytes, Type, W } from '../../chip/wasm/encoding.js';
import { REGISTERS, RegisterNumber } from '../registers.js';
import { type Bytecode, Code } from './bytecode.js';

/** Longer conditions are left to the evaluator, which charges for its time. Each byte pushes one value at most. */
const MOST_BYTES: number = 256;

/** They follow the three parameters of a region, which a compiled condition ignores. */
const enum Local {
  Address = 3,
  Page,
  /** As in the evaluator. */
  Reconciles,
  Reconciled,
  Stack,
}

const OPERAND_BYTES: Readonly<Partial<Record<Code, number>>> = {
  [Code.Ext]: 1,
  [Code.ZeroExt]: 1,
  [Code.IfGoto]: 2,
  [Code.Goto]: 2,
  [Code.Const8]: 1,
  [Code.Const16]: 2,
  [Code.Const32]: 4,
  [Code.Const64]: 8,
  [Code.Reg]: 2,
};

const BINARY: Readonly<Partial<Record<Code, W>>> = {
  [Code.Add]: W.Add64,
  [Code.Sub]: W.Sub64,
  [Code.Mul]: W.Mul64,
  [Code.DivSigned]: W.DivS64,
  [Code.DivUnsigned]: W.DivU64,
  [Code.RemSigned]: W.RemS64,
  [Code.RemUnsigned]: W.RemU64,
  [Code.Lsh]: W.Shl64,
  [Code.RshSigned]: W.ShrS64,
  [Code.RshUnsigned]: W.ShrU64,
  [Code.BitAnd]: W.And64,
  [Code.BitOr]: W.Or64,
  [Code.BitXor]: W.Xor64,
  [Code.Equal]: W.Eq64,
  [Code.LessSigned]: W.LtS64,
  [Code.LessUnsigned]: W.LtU64,
};

interface Step {
  readonly at: number;
  readonly op: Code;
  /** The operand's bytes, as two big-endian words. */
  readonly low: number;
  readonly high: number;
}

class Unsuitable {}

function demand(condition: boolean): asserts condition {
  if (!condition) throw new Unsuitable();
}

function stepsOf(condition: Bytecode): Step[] {
  const steps: Step[] = [];
  for (let at = 0; at < condition.length; ) {
    const op: Code = condition[at];
    const end = at + 1 + (OPERAND_BYTES[op] ?? 0);
    demand(end <= condition.length);
    const operand = Buffer.concat([Buffer.alloc(8), condition.subarray(at + 1, end)]).subarray(-8);
    steps.push({ at, op, high: operand.readInt32BE(0), low: operand.readInt32BE(4) });
    at = end;
  }
  return steps;
}

/** Writes one condition. Wherever the evaluator might fail or do something rare, the code answers "maybe". */
class ConditionWriter {
  /** Undefined where the code cannot be reached. */
  private depth: number | undefined = 0;
  /** The destinations that lie ahead, nearest first. Each ends a block. */
  private ahead: number[] = [];
  private readonly depths: Map<number, number> = new Map();

  constructor(
    private readonly code: Bytes,
    private readonly pc: number,
    private readonly bigEndian: boolean,
  ) {}

  write(steps: readonly Step[]): void {
    const { code } = this;
    const jumps = steps.filter(({ op }) => op === Code.Goto || op === Code.IfGoto);
    this.ahead = [...new Set(jumps.map(({ low }) => low))].sort((a, b) => a - b);
    // A second pass takes pointers as they are, if reconciling them made a difference to the first.
    code.const(1).set(Local.Reconciles).with(W.Loop, Type.Void).const(0).set(Local.Reconciled);
    for (let n = 0; n <= this.ahead.length; n++) code.with(W.Block, Type.Void);
    for (const step of steps) {
      if (step.at === this.ahead[0]) this.arrive(this.ahead.shift() as number);
      if (this.depth !== undefined) this.writeStep(step);
    }
    demand(this.depth === undefined && this.ahead.length === 0);
    code.op(W.End).const(0).set(Local.Reconciles).get(Local.Reconciled).with(W.BrIf, 0).op(W.End);
  }

  private arrive(at: number): void {
    const depth = this.depths.get(at) ?? this.depth;
    demand((this.depth ?? depth) === depth);
    this.depth = depth;
    this.code.op(W.End);
  }

  private writeStep({ op, low, high }: Step): void {
    const { code } = this;
    switch (op) {
      case Code.Const8:
      case Code.Const16:
      case Code.Const32:
      case Code.Const64:
        code.const64(high).const64(32).op(W.Shl64).const(low).op(W.ExtendU).op(W.Or64).set(this.push());
        break;
      case Code.Reg: {
        const index = REGISTERS[low]?.index;
        demand(index !== undefined || low === RegisterNumber.pc);
        if (index === undefined) code.const(this.pc);
        else code.loadFrom(Layout.Registers + 4 * index);
        code.op(W.ExtendS).set(this.push());
        break;
      }
      case Code.Ref8:
      case Code.Ref16:
      case Code.Ref32:
        this.load(1 << (op - Code.Ref8), 0).set(this.top(0));
        break;
      case Code.Ref64:
        code.const(0).set(Local.Reconciles);
        this.load(4, this.bigEndian ? 0 : 4)
          .const64(32)
          .op(W.Shl64);
        this.load(4, this.bigEndian ? 4 : 0)
          .op(W.Or64)
          .set(this.top(0));
        break;
      case Code.Ext:
      case Code.ZeroExt:
        demand(low > 0 && low <= 64);
        code
          .get(this.top(0))
          .const64(64 - low)
          .op(W.Shl64)
          .const64(64 - low);
        code.op(op === Code.Ext ? W.ShrS64 : W.ShrU64).set(this.top(0));
        break;
      case Code.LogNot:
        code.get(this.top(0)).op(W.Eqz64).op(W.ExtendU).set(this.top(0));
        break;
      case Code.BitNot:
        code.get(this.top(0)).const64(-1).op(W.Xor64).set(this.top(0));
        break;
      case Code.Dup:
        code.get(this.top(0)).set(this.push());
        break;
      case Code.Pop:
        this.pop();
        break;
      case Code.Swap:
        code.get(this.top(0)).get(this.top(1)).set(this.top(0)).set(this.top(1));
        break;
      case Code.IfGoto:
        code.get(this.pop()).op(W.Eqz64).op(W.Eqz).with(W.BrIf, this.labelOf(low));
        break;
      case Code.Goto:
        code.with(W.Br, this.labelOf(low));
        this.depth = undefined;
        break;
      case Code.End:
        this.maybeIf(code.get(this.top(0)).op(W.Eqz64).op(W.Eqz)).with(W.Br, this.ahead.length);
        this.depth = undefined;
        break;
      default:
        this.combine(op);
    }
  }

  private combine(op: Code): void {
    const { code } = this;
    const operation = BINARY[op];
    demand(operation !== undefined);
    const b = this.pop();
    const a = this.top(0);
    // Zero is an error, and WebAssembly traps on the lowest number over -1. It takes shift counts modulo 64.
    if (op >= Code.DivSigned && op <= Code.RemUnsigned) this.maybeIf(code.get(b).const64(1).op(W.LtS64));
    if (op >= Code.Lsh && op <= Code.RshUnsigned) this.maybeIf(code.const64(63).get(b).op(W.LtU64));
    if (op === Code.Equal || op === Code.LessUnsigned || op === Code.Sub) {
      // From bit 31 up, the two forms of an address are 1 and -1.
      for (const each of [a, b]) code.get(each).const64(31).op(W.ShrS64);
      code.op(W.Mul64).const64(-1).op(W.Eq64).get(Local.Reconciles).op(W.And).with(W.If, Type.Void);
      for (const each of [a, b]) code.get(each).op(W.Wrap).op(W.ExtendU).set(each);
      code.const(1).set(Local.Reconciled).op(W.End);
    }
    code.get(a).get(b).op(operation);
    if (op >= Code.Equal) code.op(W.ExtendU);
    code.set(a);
  }

  /** Pushes what is `offset` bytes past the address on top of the stack. */
  private load(size: number, offset: number): Bytes {
    const { code } = this;
    code.get(this.top(0)).op(W.Wrap).apply(W.Add, offset).tee(Local.Address);
    code.apply(W.ShrU, Page.Shift).apply(W.Shl, 2).memory(W.Load, Layout.PageTable).tee(Local.Page).op(W.Eqz);
    this.maybeIf(
      code
        .get(Local.Address)
        .apply(W.And, size - 1)
        .op(W.Or),
    );
    code
      .get(Local.Address)
      .apply(W.And, Page.Mask)
      .apply(W.Xor, this.bigEndian ? 4 - size : 0);
    code.get(Local.Page).op(W.Add);
    return code.memory(size === 4 ? W.Load : size === 2 ? W.Load16U : W.Load8U, 0).op(W.ExtendU);
  }

  private maybeIf(code: Bytes): Bytes {
    return code.with(W.If, Type.Void).const(1).op(W.Return).op(W.End);
  }

  private labelOf(destination: number): number {
    demand(this.ahead.includes(destination) && (this.depths.get(destination) ?? this.depth) === this.depth);
    this.depths.set(destination, this.depth as number);
    return this.ahead.indexOf(destination);
  }

  /** The local of the value `below` places under the top. */
  private top(below: number): number {
    demand(this.depth !== undefined && below < this.depth);
    return Local.Stack + this.depth - 1 - below;
  }

  private push(): number {
    this.depth = (this.depth as number) + 1;
    return this.top(0);
  }

  private pop(): number {
    const local = this.top(0);
    this.depth = (this.depth as number) - 1;
    return local;
  }
}

/**
 * Compiles a breakpoint's conditions, so that translated code need not leave for a false hit. The evaluator still
 * decides the hits that get through. Undefined for what only it can do.
 */
export function compileConditions(
  conditions: readonly Bytecode[],
  pc: number,
  bigEndian: boolean,
): CompiledCondition | undefined {
  const bytes = conditions.reduce((sum, { length }) => sum + length, 0);
  if (bytes > MOST_BYTES) return undefined;
  const code = new Bytes();
  code
    .unsigned(2)
    .unsigned(Local.Stack - Local.Address)
    .op(Type.I32)
    .unsigned(bytes)
    .op(Type.I64);
  try {
    for (const condition of conditions) new ConditionWriter(code, pc, bigEndian).write(stepsOf(condition));
  } catch (error) {
    if (error instanceof Unsuitable) return undefined;
    throw error;
  }
  return code.const(0).op(W.End).finish();
}
