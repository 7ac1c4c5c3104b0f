import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { printable } from '../common/printable.js';
import { UserError } from '../common/user-error.js';
import type { Device } from '../machine/devices/user-device.js';
import type { Kernel } from './tasks/plugin-types.js';

/** A script that starts from V8's code cache cannot use `import()`, so cli/launch.ts lends the command its own. */
declare const launcherImport: ((url: string) => Promise<unknown>) | undefined;

/** A plug-in's exports. */
interface Plugin {
  readonly kernel: Kernel | undefined;
  readonly devices: readonly Device[];
}

/** By path. Settings cross to worker threads as plain data, so they name a plug-in and each thread loads it. */
const loaded: Map<string, Plugin> = new Map();

/** One line, of whatever a plug-in has thrown. */
export function describeThrown(thrown: unknown): string {
  const text = thrown instanceof Error ? String(thrown.message) : typeof thrown === 'string' ? thrown : 'it threw';
  return printable(text.split('\n')[0].slice(0, 300)).replace(/\.$/, '');
}

function isDevice(device: Partial<Device> | undefined): boolean {
  const isPlaced = Number.isInteger(device?.address) && Number.isInteger(device?.size);
  return isPlaced && typeof device?.name === 'string' && typeof device.read === 'function';
}

/** Nothing, as from a `switch` that lacks the offset, reads as 0. A promise or a string would too, in silence. */
function requireNumber<Result>(result: Result, call: string): Result {
  if (result == null || typeof result === 'number' || typeof result === 'boolean') return result;
  throw new Error(
    `${call} must return a number, not ${result instanceof Promise ? 'a promise' : `a value of type ${typeof result}`}`,
  );
}

/** What a plug-in's device throws is the user's mistake, and no bug of ours. */
function guarded(device: Device, file: string): Device {
  const guard =
    <Args extends unknown[], Result>(call: (...args: Args) => Result) =>
    (...args: Args): Result => {
      try {
        return call(...args);
      } catch (error) {
        throw new UserError(`The device "${device.name}" failed: ${describeThrown(error)}. Correct ${file}.`);
      }
    };
  const { name, address, size, state, read, write, update, interrupt } = device;
  return {
    name,
    address,
    size,
    state,
    read: guard((...args) => requireNumber(read.apply(device, args), 'read')),
    write: write && guard((...args) => write.apply(device, args)),
    update: update && guard((...args) => requireNumber(update.apply(device, args), 'update')),
    interrupt: interrupt && { pin: interrupt.pin, asserted: guard((current) => interrupt.asserted(current)) },
  };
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
  const devices = plugin.devices ?? plugin.default?.devices;
  const isKernel = typeof kernel?.tasks === 'function' && typeof kernel.running === 'function';
  if (!isKernel && (kernel !== undefined || devices === undefined)) {
    throw new UserError(
      `The plug-in ${file} must export \`kernel\`, an object with the functions running and tasks, or \`devices\`.`,
    );
  }
  if (devices !== undefined && !(Array.isArray(devices) && devices.every(isDevice))) {
    throw new UserError(
      `The \`devices\` of ${file} must be an array, each with a name, an address, a size, a state and read.`,
    );
  }
  loaded.set(path, { kernel, devices: (devices ?? []).map((device) => guarded(device, file)) });
  return path;
}

/** The plug-in that `TaskSettings.plugin` names, if it names one. */
export function loadedPlugin(path: string | undefined): Plugin | undefined {
  if (path !== undefined && !loaded.has(path)) throw new Error(`${path} has not been loaded in this thread`);
  return path === undefined ? undefined : loaded.get(path);
}
