import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { UserError } from '../common/user-error.js';
import type { Board } from '../machine/board/board.js';
import { findBoard } from '../machine/board/built-in.js';
import { readSnapshot } from '../machine/snapshot/file.js';
import { snapshotFileName } from '../machine/snapshot/names.js';
import type { Snapshot } from '../machine/snapshot/snapshot.js';
import type { Invocation } from './command.js';
import type { MACHINE_FLAGS } from './shared-flags.js';

/** What makes two boards the same to firmware. */
function hardwareOf({ clockHz, regions, devices }: Board): string {
  const memory = regions.map(({ bases, size, flash }) => [bases, size, flash]);
  return JSON.stringify([clockHz, memory, devices.map(({ name, type, paddr }) => [name, type, paddr])]);
}

/** Reads `--snapshot`, by its path or by the name that it was saved under. Other flags may only agree with it. */
export async function openSnapshot(flags: Invocation<typeof MACHINE_FLAGS>): Promise<Snapshot> {
  const { snapshot: given = '', root = '.', args } = flags;
  const file = snapshotFileName(given);
  const snapshot = await readSnapshot([given, file, resolve(root, file)].find(existsSync) ?? given);
  const board = flags.board ? await findBoard(flags.board) : snapshot.board;
  const clashes = {
    '--board': hardwareOf(board) !== hardwareOf(snapshot.board),
    '--endian': (flags.endian ?? snapshot.endian) !== snapshot.endian,
    '--semihosting': (flags.semihosting ?? snapshot.semihosting) !== snapshot.semihosting,
    '--sdbbp': (flags.sdbbp ?? snapshot.sdbbp) !== snapshot.sdbbp,
  };
  const [flag] = Object.entries(clashes).find(([, clash]) => clash) ?? [];
  if (flag)
    throw new UserError(`${snapshot.name} was saved with another ${flag}, and holds its own. Leave the flag out.`);
  const argv = args.length > 0 ? [snapshot.argv[0], ...args] : snapshot.argv;
  const openBus = board.openBus ?? snapshot.board.openBus;
  return { ...snapshot, board: { ...board, openBus, contents: [], images: [] }, argv };
}
