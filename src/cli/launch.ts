/**
 * Starts the bundled command from V8's code cache, which saves more time than a short run takes. V8 ignores a
 * cache that another version of it has made. Importing built-in modules would load more of them than is used.
 */
const { readFileSync, writeFileSync, existsSync } = process.getBuiltinModule('node:fs');
const { createRequire } = process.getBuiltinModule('node:module');
const { Script } = process.getBuiltinModule('node:vm');

const SCRIPT: URL = new URL('cli.cjs', import.meta.url);
const CACHE: URL = new URL('cli.cache', import.meta.url);

/** Runs the command. The result saves a new cache, with the functions that this run has compiled. */
export async function launch(argv: readonly string[]): Promise<() => void> {
  const script = new Script(`(function (module, require, scriptUrl) {${readFileSync(SCRIPT, 'utf8')}\n})`, {
    filename: SCRIPT.href,
    cachedData: existsSync(CACHE) ? readFileSync(CACHE) : undefined,
  });
  const bundle = { exports: {} as typeof import('./main.js') };
  script.runInThisContext()(bundle, createRequire(SCRIPT), SCRIPT.href);
  await bundle.exports.main(argv);
  return () => writeFileSync(CACHE, script.createCachedData());
}
