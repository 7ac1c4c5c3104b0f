import { existsSync, realpathSync } from 'node:fs';
import { UserError } from '../common/user-error.js';
import { FlashKeeper } from '../debug/flash-keeper.js';
import type { Board, MemorySpec } from '../machine/board/board.js';
import { FlashFile } from '../machine/flash-file.js';
import { reportLoss } from './console.js';

/** Opens the file of each `--flash [NAME=]FILE`. `images` are the files that each new machine loads. */
export function keepFlash(choices: readonly string[], board: Board, images: readonly string[]): FlashKeeper {
  const files = new Map<MemorySpec, FlashFile>();
  for (const choice of choices) {
    const [, name, path] = /^(?:([\w.-]+)=)?(.*)$/s.exec(choice) ?? [];
    if (path === '' || path.endsWith('/')) throw new UserError(`--flash ${choice} names no file. Add the file's name.`);
    const flash = findFlash(board, name, path);
    if (files.has(flash)) throw new UserError(`--flash names "${flash.name}" twice. Keep one.`);
    const file = new FlashFile(flash, path);
    if ([...files.values()].some((other) => other.path === file.path))
      throw new UserError(`--flash has the same file, ${path}, for two memories. Give each its own.`);
    // As an image it would undo, in each new machine, whatever had not been saved yet.
    if (images.some((image) => existsSync(image) && realpathSync(image) === file.path)) {
      throw new UserError(
        `${path} is both an image and the file of --flash, which firmware changes. Give it only to --flash, or give --flash a new file.`,
      );
    }
    files.set(flash, file);
  }
  return new FlashKeeper([...files.values()], (file, error) => reportLoss(`${file.name} for --flash`, error));
}

function findFlash(board: Board, name: string | undefined, path: string): MemorySpec {
  const all = board.regions.filter(({ flash }) => flash);
  const names = all.map((each) => each.name).join(', ');
  if (all.length === 0)
    throw new UserError(`The ${board.name} board has no flash. Give --board a file with a memory of "type": "flash".`);
  if (name === undefined && all.length > 1) {
    throw new UserError(
      `The ${board.name} board has several flash memories: ${names}. Name one, as in --flash ${all[0].name}=${path}.`,
    );
  }
  const flash = all.find((each) => name === undefined || each.name.toLowerCase() === name.toLowerCase());
  if (!flash) throw new UserError(`The ${board.name} board has no flash "${name}". Name one of ${names}.`);
  return flash;
}
