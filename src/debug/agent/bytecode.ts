/** GDB's agent bytecodes, from the appendix "Agent Expressions" of its manual. GDB makes no floating-point ones. */
export const enum Code {
  Add = 0x02,
  Sub = 0x03,
  Mul = 0x04,
  DivSigned = 0x05,
  DivUnsigned = 0x06,
  RemSigned = 0x07,
  RemUnsigned = 0x08,
  Lsh = 0x09,
  RshSigned = 0x0a,
  RshUnsigned = 0x0b,
  Trace = 0x0c,
  TraceQuick = 0x0d,
  LogNot = 0x0e,
  BitAnd = 0x0f,
  BitOr = 0x10,
  BitXor = 0x11,
  BitNot = 0x12,
  Equal = 0x13,
  LessSigned = 0x14,
  LessUnsigned = 0x15,
  Ext = 0x16,
  Ref8 = 0x17,
  Ref16 = 0x18,
  Ref32 = 0x19,
  Ref64 = 0x1a,
  IfGoto = 0x20,
  Goto = 0x21,
  Const8 = 0x22,
  Const16 = 0x23,
  Const32 = 0x24,
  Const64 = 0x25,
  Reg = 0x26,
  End = 0x27,
  Dup = 0x28,
  Pop = 0x29,
  ZeroExt = 0x2a,
  Swap = 0x2b,
  GetV = 0x2c,
  SetV = 0x2d,
  TraceV = 0x2e,
  TraceNz = 0x2f,
  Trace16 = 0x30,
  Pick = 0x32,
  Rot = 0x33,
  Printf = 0x34,
}

export type Bytecode = Buffer;

/** An expression that cannot be evaluated. The message completes "it ...". */
export class BytecodeError extends Error {}

/** One that has followed a bad pointer. */
export class UnreadableMemory extends BytecodeError {}

function unsigned(value: bigint): bigint {
  return BigInt.asUintN(64, value);
}

function divisor(value: bigint): bigint {
  if (value === 0n) throw new BytecodeError('divides by zero');
  return value;
}

/** The operations on two signed 64-bit values. The caller cuts the result to size. */
export function combine(code: Code, a: bigint, b: bigint): bigint {
  switch (code) {
    case Code.Add:
      return a + b;
    case Code.Sub:
      return a - b;
    case Code.Mul:
      return a * b;
    case Code.DivSigned:
      return a / divisor(b);
    case Code.DivUnsigned:
      return unsigned(a) / unsigned(divisor(b));
    case Code.RemSigned:
      return a % divisor(b);
    case Code.RemUnsigned:
      return unsigned(a) % unsigned(divisor(b));
    case Code.Lsh:
      return unsigned(b) < 64n ? a << b : 0n;
    case Code.RshSigned:
      return a >> (unsigned(b) < 64n ? b : 63n);
    case Code.RshUnsigned:
      return unsigned(b) < 64n ? unsigned(a) >> b : 0n;
    case Code.BitAnd:
      return a & b;
    case Code.BitOr:
      return a | b;
    case Code.BitXor:
      return a ^ b;
    case Code.Equal:
      return a === b ? 1n : 0n;
    case Code.LessSigned:
      return a < b ? 1n : 0n;
    case Code.LessUnsigned:
      return unsigned(a) < unsigned(b) ? 1n : 0n;
    default:
      throw new BytecodeError(`has the unknown bytecode 0x${code.toString(16)}`);
  }
}

const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

/** GDB sends a format as the user typed it. */
export function unescapeFormat(format: string): string {
  return format.replace(/\\([0-7]{1,3}|.)/gs, (_all, code: string) =>
    /[0-7]/.test(code) ? String.fromCharCode(Number.parseInt(code, 8) & 0xff) : (ESCAPES[code] ?? code),
  );
}
