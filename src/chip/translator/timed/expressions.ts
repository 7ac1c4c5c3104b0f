import { Bytes, Type, W } from '../wasm.js';

// WebAssembly as nested expressions on 32-bit integers, for code that has to read like the TypeScript it mirrors.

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
    emit(emit(code, [condition]).with(W.If, Type.Void), yes);
    if (no.length > 0) emit(code.op(W.Else), no);
    code.op(W.End);
  };
}

export function repeat(condition: Value, body: readonly Statement[]): Statement {
  return (code) => {
    when(condition, [...body, () => code.with(W.Br, 1)])(code.with(W.Loop, Type.Void));
    code.op(W.End);
  };
}

export function call(index: number, ...values: Value[]): Value {
  return (code) => emit(code, values).with(W.Call, index);
}

export function byte(offset: number, bytes: Value): Value {
  return (code) => emit(code, [bytes]).memory(W.Load8U, offset);
}

export function functionBody(locals: number, statements: readonly Statement[], result: Value): Uint8Array {
  const code = new Bytes().unsigned(1).unsigned(locals).op(Type.I32);
  return emit(code, [...statements, result])
    .op(W.End)
    .finish();
}
