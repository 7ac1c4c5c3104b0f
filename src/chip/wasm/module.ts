import { Bytes, Type } from './encoding.js';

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

/** In a module of regions, the dispatcher is function 0. Any helpers follow, then earlier regions, then its own. */
export const DISPATCHER: number = 0;

export interface Imports {
  readonly arena: WebAssembly.Memory;
  readonly table: WebAssembly.Table | undefined;
  readonly functions: readonly unknown[];
  /** How many of those, from the first on, have the dispatcher's signature. */
  readonly wide?: number;
}

const enum Section {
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

/** Encodes a module that exports its functions by number. */
function encode(signature: Signature, functions: readonly Uint8Array[], imports: Imports): Uint8Array {
  const module = new Bytes();
  const section = (id: Section, write: (out: Bytes) => void): void => {
    const contents = new Bytes();
    write(contents);
    module.op(id).sized(contents.finish());
  };
  const first = imports.functions.length;
  for (const byte of MAGIC_AND_VERSION) module.op(byte);
  section(Section.Type, (out) =>
    out.vector([Param.Pc, Param.Pc + 1], (count) => {
      out.op(FUNCTION_TYPE).sized(new Uint8Array(count).fill(Type.I32)).sized(Uint8Array.of(Type.I32));
    }),
  );
  section(Section.Import, (out) => {
    out.unsigned(first + (imports.table ? 2 : 1));
    out.name('host').name('arena').op(Extern.Memory).op(0).unsigned(1);
    if (imports.table) out.name('host').name('table').op(Extern.Table).op(FUNCTION_REFERENCE).op(0).unsigned(1);
    for (let n = 0; n < first; n++) {
      out.name('functions').name(`${n}`).op(Extern.Function);
      out.unsigned(n < (imports.wide ?? 0) ? Signature.Dispatcher : Signature.Region);
    }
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
  section(Section.Code, (out) => out.vector(functions, (body) => out.sized(body)));
  return module.finish();
}

/** Compiles a module, and returns its functions. */
export function compile(signature: Signature, functions: readonly Uint8Array[], imports: Imports): unknown[] {
  const module = new WebAssembly.Module(encode(signature, functions, imports) as Uint8Array<ArrayBuffer>);
  const linked = { host: imports, functions: imports.functions } as unknown as WebAssembly.Imports;
  return Object.values(new WebAssembly.Instance(module, linked).exports);
}
