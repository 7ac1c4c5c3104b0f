// Starts the bundled command from V8's code cache, which saves more time than a short run takes. V8 ignores a
// cache that another version of it has made. This file is built as CommonJS.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';

const SCRIPT: string = join(__dirname, 'cli.cjs');
const CACHE: string = join(__dirname, 'cli.cache');

/** Runs the command. The result saves a new cache, with the functions that this run has compiled. */
export async function launch(argv: readonly string[]): Promise<() => void> {
  // The build checks that the bundle is ASCII, which this decodes faster than UTF-8 does.
  const script = new Script(`(function (module, require, scriptUrl) {${readFileSync(SCRIPT, 'latin1')}\n})`, {
    filename: SCRIPT,
    cachedData: existsSync(CACHE) ? readFileSync(CACHE) : undefined,
  });
  const bundle = { exports: {} as typeof import('./main.js') };
  script.runInThisContext()(bundle, require, pathToFileURL(SCRIPT).href);
  await bundle.exports.main(argv);
  return () => writeFileSync(CACHE, script.createCachedData());
}
