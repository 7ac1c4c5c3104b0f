// Starts the bundled command from V8's code cache, which saves more time than a short run takes. This file is
// built as CommonJS.
import { accessSync, constants, existsSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';

const SCRIPT: string = join(__dirname, 'cli.cjs');

/**
 * V8 accepts a cache from another Node release with nearly the same V8, and then crashes. So each Node executable
 * has a cache of its own, which it makes at its first run, and none is shipped.
 */
function cachePath(): string {
  const { version, arch, execPath } = process;
  return join(__dirname, `cli-${version}-${arch}-${statSync(execPath, { throwIfNoEntry: false })?.size}.cache`);
}

/** It appears whole or not at all. Where the package is read-only, the command starts without one. */
function saveCache(script: Script, path: string): void {
  const draft = `${path}.${process.pid}`;
  try {
    accessSync(__dirname, constants.W_OK);
    writeFileSync(draft, script.createCachedData());
    renameSync(draft, path);
  } catch {
    if (existsSync(draft)) rmSync(draft);
  }
}

export async function launch(argv: readonly string[]): Promise<void> {
  const cache = cachePath();
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  // The build checks that the bundle is ASCII, which this decodes faster than UTF-8 does.
  const source = `(function (module, require, scriptUrl, launcherImport) {${readFileSync(SCRIPT, 'latin1')}\n})`;
  const script = new Script(source, { filename: SCRIPT, cachedData });
  const bundle = { exports: {} as typeof import('./main.js') };
  script.runInThisContext()(bundle, require, pathToFileURL(SCRIPT).href, (url: string) => import(url));
  await bundle.exports.main(argv);
  // A cache holds the functions that have been used, so it comes from a run that has had firmware.
  if (!cachedData && argv[0] === 'run' && process.exitCode === 0) saveCache(script, cache);
}
