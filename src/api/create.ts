import { fileURLToPath } from 'node:url';
import { UserError } from '../common/user-error.js';
import { DEFAULT_HISTORY_BYTES } from '../debug/history/history.js';
import { loadPlugin } from '../debug/load-plugin.js';
import { RTOS_CHOICES } from '../debug/tasks/task.js';
import { findBoard } from '../machine/board/built-in.js';
import { imageFrom, LibraryMachine, snapshotFrom } from './machine.js';
import type { Machine, MachineOptions } from './types.js';

/** Makes a machine, held at the entry point of its image if it has one. */
export async function createMachine(options: MachineOptions = {}): Promise<Machine> {
  const { timing, endian, loadAddress, args, root, devices = [], historyBytes = DEFAULT_HISTORY_BYTES } = options;
  const choices = { timing: ['fast', 'accurate'], endian: ['big', 'little'], rtos: [...RTOS_CHOICES] };
  for (const [name, words] of Object.entries<string[]>(choices)) {
    const value = options[name as keyof typeof choices];
    if (value !== undefined && !words.includes(value))
      throw new UserError(`${name} is ${words.join(' or ')}, not "${value}".`);
  }
  const snapshot = options.snapshot === undefined ? undefined : await snapshotFrom(options.snapshot);
  const board = snapshot?.board ?? (await findBoard(options.board ?? 'default'));
  const file = options.plugin instanceof URL ? fileURLToPath(options.plugin) : options.plugin;
  const plugin = file === undefined ? undefined : await loadPlugin(file);
  const settings = {
    board,
    snapshot,
    timing,
    endian,
    loadAddress,
    args,
    root,
    historyBytes,
    rtos: options.rtos,
    plugin,
  };
  const image = options.image === undefined ? undefined : imageFrom(options.image, settings);
  return new LibraryMachine(settings, image, devices);
}
