import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { printable } from '../../common/printable.js';
import { UserError } from '../../common/user-error.js';
import type { Kernel } from './plugin-types.js';

/** A script that starts from V8's code cache cannot use `import()`, so cli/launch.ts lends the command its own. */
declare const launcherImport: ((url: string) => Promise<unknown>) | undefined;

/** A plug-in's exports. */
interface Plugin {
  readonly kernel: Kernel;
}

/** By path. Settings cross to worker threads as plain data, so they name a plug-in and each thread loads it. */
const loaded: Map<string, Plugin> = new Map();

/** One line, of whatever a plug-in has thrown. */
export function describeThrown(thrown: unknown): string {
  const text = thrown instanceof Error ? String(thrown.message) : typeof thrown === 'string' ? thrown : 'it threw';
  return printable(text.split('\n')[0].slice(0, 300)).replace(/\.$/, '');
}

/** Returns the path for `TaskSettings.plugin`. */
export async function loadPlugin(file: string): Promise<string> {
  const path = resolve(file);
  let plugin: Partial<Plugin> & { readonly default?: Partial<Plugin> };
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error('there is no such file');
    const url = pathToFileURL(path).href;
    plugin = (await (typeof launcherImport === 'function' ? launcherImport(url) : import(url))) as typeof plugin;
  } catch (error) {
    throw new UserError(
      `Cannot load the plug-in ${file}: ${describeThrown(error)}. Name a JavaScript module, such as kernel.mjs.`,
    );
  }
  // Node does not find every named export of a CommonJS module.
  const kernel = plugin.kernel ?? plugin.default?.kernel;
  if (typeof kernel?.tasks !== 'function' || typeof kernel.running !== 'function') {
    throw new UserError(`The plug-in ${file} must export \`kernel\`, an object with the functions running and tasks.`);
  }
  loaded.set(path, { kernel });
  return path;
}

export function loadedPlugin(path: string): Plugin | undefined {
  return loaded.get(path);
}
