import { Bytes, Type, W } from './encoding.js';

// WebAssembly as nested expressions on 32-bit integers, for the code that is the same for every program.

export type Statement = (code: Bytes) => void;
export type Value = number | Statement;

/** A value that can also be assigned. */
export type Variable = Statement & { set(value: Value): Statement };

function emit(code: Bytes, values: readonly Value[]): Bytes {
  for (const value of values) typeof value === 'number' ? code.const(value) : value(code);
  return code;
}

/** The operator between each value and the next. */
function operator(op: W): (first: Value, ...rest: Value[]) => Value {
  return (first, ...rest) =>
    (code) => {
      emit(code, [first]);
      for (const value of rest) emit(code, [value]).op(op);
    };
}

export const [add, sub, mul, and, or, xor, shl, shr] = [W.Add, W.Sub, W.Mul, W.And, W.Or, W.Xor, W.Shl, W.ShrU].map(
  operator,
);
export const [equal, less, lessUnsigned] = [W.Eq, W.LtS, W.LtU].map(operator);

export function not(value: Value): Value {
  return (code) => emit(code, [value]).op(W.Eqz);
}

/** Both values are worked out. */
export function choose(condition: Value, yes: Value, no: Value): Value {
  return (code) => emit(code, [yes, no, condition]).op(W.Select);
}

export function max(a: Value, b: Value): Value {
  return choose(less(a, b), b, a);
}

export function local(index: number): Variable {
  const set =
    (value: Value): Statement =>
    (code) =>
      emit(code, [value]).set(index);
  return Object.assign((code: Bytes) => void code.get(index), { set });
}

/** The word of the arena at `offset`, and `bytes` further on. */
export function word(offset: number, bytes: Value = 0): Variable {
  const set =
    (value: Value): Statement =>
    (code) =>
      emit(code, [bytes, value]).memory(W.Store, offset);
  return Object.assign((code: Bytes) => void emit(code, [bytes]).memory(W.Load, offset), { set });
}

export function increase(variable: Variable, amount: Value): Statement {
  return variable.set(add(variable, amount));
}

export function sequence(...statements: Statement[]): Statement {
  return (code) => emit(code, statements);
}

export function when(condition: Value, yes: readonly Statement[], no: readonly Statement[] = []): Statement {
  return (code) => {
    emit(emit(code, [condition]).open(W.If), yes);
    if (no.length > 0) emit(code.op(W.Else), no);
    code.close();
  };
}

export function repeat(condition: Value, body: readonly Statement[]): Statement {
  return (code) => {
    when(condition, [...body, () => code.with(W.Br, 1)])(code.open(W.Loop));
    code.close();
  };
}

export function call(index: number, ...values: Value[]): Value {
  return (code) => emit(code, values).with(W.Call, index);
}

export function tailCall(index: number, ...values: Value[]): Statement {
  return (code) => emit(code, values).with(W.ReturnCall, index);
}

export function leaveWith(value: Value): Statement {
  return (code) => emit(code, [value]).op(W.Return);
}

/** Any operator, on its operands. */
export function apply(op: W, ...operands: Value[]): Value {
  return (code) => emit(code, operands).op(op);
}

/** A load or a store of any width. */
export function access(op: W, address: Value, ...value: Value[]): Statement {
  return (code) => emit(code, [address, ...value]).memory(op, 0);
}

/** A `jump` to its label leaves it. */
export function block(label: string, ...body: Statement[]): Statement {
  return (code) => emit(code.open(W.Block, label), body).close();
}

/** A `jump` to its label starts it again. */
export function loop(label: string, ...body: Statement[]): Statement {
  return (code) => emit(code.open(W.Loop, label), body).close();
}

export function jump(label: string): Statement {
  return (code) => code.with(W.Br, code.depthOf(label));
}

export function jumpIf(condition: Value, label: string): Statement {
  return (code) => emit(code, [condition]).with(W.BrIf, code.depthOf(label));
}

/** No case may run off its end. A value without a case jumps to `otherwise`. */
export function switchOn(value: Value, cases: Readonly<Record<number, Statement>>, otherwise: string): Statement {
  return (code) => {
    const bodies = [...new Set(Object.values(cases))];
    const count = Math.max(...Object.keys(cases).map(Number)) + 1;
    for (const body of bodies.toReversed()) code.open(W.Block, body);
    emit(code, [value]).with(W.BrTable, count);
    for (let n = 0; n <= count; n++) code.unsigned(code.depthOf(cases[n] ?? otherwise));
    for (const body of bodies) body(code.close());
  };
}

export function byte(offset: number, bytes: Value): Value {
  return (code) => emit(code, [bytes]).memory(W.Load8U, offset);
}

/** One 64-bit local follows the others. */
export function functionBody(locals: number, statements: readonly Statement[], result: Value): Uint8Array {
  const code = new Bytes().unsigned(2).unsigned(locals).op(Type.I32).unsigned(1).op(Type.I64);
  return emit(code, [...statements, result])
    .op(W.End)
    .finish();
}
