/** WebAssembly's opcodes, as far as we use them. Arithmetic is on i32 unless the name ends in 64. */
export const enum W {
  Unreachable = 0x00,
  Block = 0x02,
  Loop = 0x03,
  If = 0x04,
  Else = 0x05,
  End = 0x0b,
  Br = 0x0c,
  BrIf = 0x0d,
  BrTable = 0x0e,
  Return = 0x0f,
  Call = 0x10,
  CallIndirect = 0x11,
  ReturnCall = 0x12,
  ReturnCallIndirect = 0x13,
  Select = 0x1b,
  Get = 0x20,
  Set = 0x21,
  Tee = 0x22,
  Load = 0x28,
  Load64 = 0x29,
  Load8S = 0x2c,
  Load8U = 0x2d,
  Load16S = 0x2e,
  Load16U = 0x2f,
  Store = 0x36,
  Store64 = 0x37,
  Store8 = 0x3a,
  Store16 = 0x3b,
  Const = 0x41,
  Const64 = 0x42,
  Eqz = 0x45,
  Eq = 0x46,
  Ne = 0x47,
  LtS = 0x48,
  LtU = 0x49,
  GtS = 0x4a,
  LeS = 0x4c,
  GeS = 0x4e,
  GeU = 0x4f,
  Eqz64 = 0x50,
  Eq64 = 0x51,
  LtS64 = 0x53,
  LtU64 = 0x54,
  Add = 0x6a,
  Sub = 0x6b,
  Mul = 0x6c,
  DivS = 0x6d,
  DivU = 0x6e,
  And = 0x71,
  Or = 0x72,
  Xor = 0x73,
  Shl = 0x74,
  ShrS = 0x75,
  ShrU = 0x76,
  Rotr = 0x78,
  Add64 = 0x7c,
  Sub64 = 0x7d,
  Mul64 = 0x7e,
  DivS64 = 0x7f,
  DivU64 = 0x80,
  RemS64 = 0x81,
  RemU64 = 0x82,
  And64 = 0x83,
  Or64 = 0x84,
  Xor64 = 0x85,
  Shl64 = 0x86,
  ShrS64 = 0x87,
  ShrU64 = 0x88,
  Wrap = 0xa7,
  ExtendS = 0xac,
  ExtendU = 0xad,
  Extend16S = 0xc1,
}

export const enum Type {
  Void = 0x40,
  I32 = 0x7f,
  I64 = 0x7e,
}

/** WebAssembly's binary encoding, written in order. */
export class Bytes {
  length: number = 0;
  private buffer: Uint8Array = new Uint8Array(1024);
  /** Those of the blocks that are open, outermost first. */
  private readonly labels: unknown[] = [];

  op(byte: number): this {
    if (this.length === this.buffer.length) this.reserve(1);
    this.buffer[this.length++] = byte;
    return this;
  }

  unsigned(value: number): this {
    let rest = value;
    for (; rest >>> 7 !== 0; rest >>>= 7) this.op((rest & 0x7f) | 0x80);
    return this.op(rest);
  }

  signed(value: number): this {
    let rest = value | 0;
    for (; rest >= 64 || rest < -64; rest >>= 7) this.op((rest & 0x7f) | 0x80);
    return this.op(rest & 0x7f);
  }

  /** An opcode with an index: of a local, a label or a function. */
  with(op: W, index: number): this {
    return this.op(op).unsigned(index);
  }

  open(op: W.Block | W.Loop | W.If, label?: unknown, type: Type = Type.Void): this {
    this.labels.push(label);
    return this.op(op).op(type);
  }

  close(): this {
    this.labels.pop();
    return this.op(W.End);
  }

  /** The index by which a branch names an open block. */
  depthOf(label: unknown): number {
    return this.labels.length - 1 - this.labels.lastIndexOf(label);
  }

  get(local: number): this {
    return this.with(W.Get, local);
  }

  set(local: number): this {
    return this.with(W.Set, local);
  }

  tee(local: number): this {
    return this.with(W.Tee, local);
  }

  const(value: number): this {
    return this.op(W.Const).signed(value);
  }

  /** The value is a 32-bit one, sign-extended. */
  const64(value: number): this {
    return this.op(W.Const64).signed(value);
  }

  /** Applies a binary operator with a constant on its right, unless that changes nothing. */
  apply(op: W, value: number): this {
    const neutral = value === 0 && (op === W.Add || op === W.Sub || (op >= W.Or && op <= W.Rotr));
    return neutral ? this : this.const(value).op(op);
  }

  memory(op: W, offset: number): this {
    return this.op(op).op(0).unsigned(offset);
  }

  /** Pushes the word at a fixed place in the arena. */
  loadFrom(offset: number): this {
    return this.const(0).memory(W.Load, offset);
  }

  storeTo(offset: number, local: number): this {
    return this.const(0).get(local).memory(W.Store, offset);
  }

  name(text: string): this {
    return this.sized(Buffer.from(text));
  }

  sized(bytes: Uint8Array): this {
    this.unsigned(bytes.length).reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  vector<T>(items: readonly T[], write: (item: T, n: number) => void): this {
    this.unsigned(items.length);
    items.forEach(write);
    return this;
  }

  finish(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.buffer.length) return;
    const larger = new Uint8Array(2 * (this.length + more));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}
