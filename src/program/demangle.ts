import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** What wasm-bindgen has written for the library. */
interface Bindings {
  __wbg_set_wasm(exports: WebAssembly.Exports): void;
  demangle_any(name: string): string;
}

let library: Bindings | undefined;
const demangled: Map<string, string> = new Map();

/** The package's entry point needs a bundler, so this does the same by hand. */
function loadLibrary(): Bindings {
  const require = createRequire(import.meta.url);
  const bindings: Bindings = require('gecko-profiler-demangle/index_bg.js');
  const code = new WebAssembly.Module(readFileSync(require.resolve('gecko-profiler-demangle/index_bg.wasm')));
  const { exports } = new WebAssembly.Instance(code, {
    './index_bg.js': bindings as unknown as WebAssembly.ModuleImports,
  });
  bindings.__wbg_set_wasm(exports);
  (exports.__wbindgen_start as () => void)();
  return bindings;
}

function demangleAnew(name: string): string {
  library ??= loadLibrary();
  try {
    const text = library.demangle_any(name);
    // A name that the library cannot read comes back without its underscore.
    return text === name.slice(1) ? name : text;
  } catch {
    // A trap leaves its memory in no state to go on.
    library = undefined;
    return name;
  }
}

/** A C++ symbol as the source spells it, and any other as it is. The library is loaded for the first C++ symbol. */
export function demangle(name: string): string {
  if (!name.startsWith('_Z')) return name;
  if (!demangled.has(name)) demangled.set(name, demangleAnew(name));
  return demangled.get(name) as string;
}

/** Whether `text` names a C++ symbol, with or without its parameters. Spaces do not matter. */
export function isDemangledName(text: string, symbol: string): boolean {
  if (!symbol.startsWith('_Z')) return false;
  const [wanted, full] = [text, demangle(symbol)].map((name) => name.replaceAll(' ', ''));
  return wanted !== '' && (full === wanted || full.startsWith(`${wanted}(`) || full.startsWith(`${wanted}[`));
}
