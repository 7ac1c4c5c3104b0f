import { Bytes, Type } from './wasm.js';

/** A region takes the first three, and the dispatcher all four. Both return the budget that is left, or -1. */
export const enum Param {
  /** How many more instructions may run. */
  Budget,
  /** The guest address at which the caller expects to go on. */
  ReturnPc,
  /** How many more calls may nest. */
  Depth,
  Pc,
}

export const enum Signature {
  Region,
  Dispatcher,
}

/** In a module of regions, the dispatcher is imported as function 0 and the regions follow. */
export const DISPATCHER: number = 0;

export interface WasmFunction {
  /** Its locals and its code. */
  readonly body: Uint8Array;
  /** The offsets in `body` of branches that are seldom taken. */
  readonly unlikely: readonly number[];
}

const enum Section {
  Custom = 0,
  Type = 1,
  Import = 2,
  Function = 3,
  Export = 7,
  Code = 10,
}

const enum Extern {
  Function,
  Table,
  Memory,
}

const MAGIC_AND_VERSION: readonly number[] = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const FUNCTION_TYPE: number = 0x60;
const FUNCTION_REFERENCE: number = 0x70;

/**
 * Encodes a module that exports its functions by number. It imports `host.arena`, and `host.link`: the table
 * for the dispatcher's module, and the dispatcher for any other.
 */
export function encodeModule(signature: Signature, functions: readonly WasmFunction[]): Uint8Array {
  const module = new Bytes();
  const section = (id: Section, write: (out: Bytes) => void): void => {
    const contents = new Bytes();
    write(contents);
    module.op(id).sized(contents.finish());
  };
  const first = signature === Signature.Region ? DISPATCHER + 1 : 0;
  for (const byte of MAGIC_AND_VERSION) module.op(byte);
  section(Section.Type, (out) =>
    out.vector([Param.Pc, Param.Pc + 1], (count) => {
      out.op(FUNCTION_TYPE).sized(new Uint8Array(count).fill(Type.I32)).sized(Uint8Array.of(Type.I32));
    }),
  );
  section(Section.Import, (out) => {
    out.unsigned(2).name('host').name('arena').op(Extern.Memory).op(0).unsigned(1).name('host').name('link');
    if (signature === Signature.Region) out.op(Extern.Function).unsigned(Signature.Dispatcher);
    else out.op(Extern.Table).op(FUNCTION_REFERENCE).op(0).unsigned(1);
  });
  section(Section.Function, (out) => out.vector(functions, () => out.unsigned(signature)));
  section(Section.Export, (out) =>
    out.vector(functions, (_, n) =>
      out
        .name(`${n}`)
        .op(Extern.Function)
        .unsigned(first + n),
    ),
  );
  section(Section.Custom, (out) =>
    out.name('metadata.code.branch_hint').vector(functions, ({ unlikely }, n) => {
      out.unsigned(first + n).vector(unlikely, (offset) => out.unsigned(offset).op(1).op(0));
    }),
  );
  section(Section.Code, (out) => out.vector(functions, ({ body }) => out.sized(body)));
  return module.finish();
}

/** Compiles a module, and returns its functions. */
export function instantiate(bytes: Uint8Array, arena: WebAssembly.Memory, link: WebAssembly.ImportValue): unknown[] {
  const module = new WebAssembly.Module(bytes as Uint8Array<ArrayBuffer>);
  return Object.values(new WebAssembly.Instance(module, { host: { arena, link } }).exports);
}
