import { accessSync, constants, readFileSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { formatSize } from '../common/quantities.js';
import { removeAbandonedDrafts, replaceFile } from '../common/replace-file.js';
import { piecesOf, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import { type MemorySpec, startOf } from './board/board.js';
import type { Machine } from './machine.js';

/** Where a path leads, so that a symbolic link stays one. The file itself need not exist yet. */
function destinationOf(path: string): string {
  const place = join(realpathSync(dirname(path)), basename(path));
  if (statSync(place, { throwIfNoEntry: false })) return realpathSync(place);
  try {
    return destinationOf(resolve(dirname(place), readlinkSync(place)));
  } catch {
    return place;
  }
}

/** A flash's contents as raw bytes in a host file, which outlives each machine. It is only ever replaced whole. */
export class FlashFile {
  readonly path: string;
  private readonly mode: number | undefined;
  /** What the flash last held, in the order of its addresses. Undefined until there is a file or a machine. */
  private bytes: Buffer | undefined;
  /** The same as it lay in memory, which is quick to compare. */
  private stored: Buffer | undefined;
  private isSaved: boolean = true;
  private hasTidied: boolean = false;

  /** It is checked here, so that a wrong name does not cost a run. `name` is the path as the user gave it. */
  constructor(
    private readonly flash: MemorySpec,
    readonly name: string,
  ) {
    try {
      this.path = destinationOf(name);
      accessSync(dirname(this.path), constants.W_OK);
      const stats = statSync(this.path, { throwIfNoEntry: false });
      if (!stats) return;
      if (!stats.isFile()) throw new UserError(`${name} is not a regular file. Give --flash the name of one.`);
      if (stats.size !== 0 && stats.size !== flash.size) {
        throw new UserError(
          `${name} has ${formatSize(stats.size)}, but the flash "${flash.name}" has ${formatSize(flash.size)}. Give --flash a new file or one of that size, and use --load to put an image into flash.`,
        );
      }
      accessSync(this.path, constants.W_OK);
      this.mode = stats.mode;
      if (stats.size > 0) this.bytes = readFileSync(this.path);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      throw new UserError(`Cannot keep flash in ${name} (${code}). Name a writable file in a writable folder.`);
    }
  }

  get hasContents(): boolean {
    return this.bytes !== undefined;
  }

  /** Gives a new machine what the flash held before. */
  *fill({ space }: Machine): Steps {
    const vaddr = startOf(this.flash);
    for (const [offset, piece] of piecesOf(this.bytes ?? new Uint8Array())) {
      space.write(vaddr + offset, piece);
      yield 'busy';
    }
  }

  /** Takes what the flash holds now. A machine from a snapshot can have another board, which leaves the file alone. */
  copyFrom({ board, core: { memory, cpu } }: Machine): void {
    const { name, size } = this.flash;
    const region = memory.regions[board.regions.findIndex((each) => each.flash && each.name === name)];
    if (region?.size !== size) return;
    const present = Buffer.from(memory.arena.buffer, region.offset, size);
    if (this.stored?.equals(present)) return;
    this.stored = Buffer.from(present);
    const bytes = cpu.bigEndian ? Buffer.from(present).swap32() : this.stored;
    this.isSaved &&= this.bytes?.equals(bytes) === true;
    this.bytes = bytes;
  }

  /** Writes the last copy, unless the file has it. One call must end before the next begins. */
  async save(): Promise<void> {
    const { bytes, mode } = this;
    if (this.isSaved || !bytes) return;
    if (!this.hasTidied) await removeAbandonedDrafts(dirname(this.path));
    this.hasTidied = true;
    await replaceFile(this.path, async (draft) => {
      if (mode !== undefined) await draft.chmod(mode);
      await draft.writeFile(bytes);
    });
    this.isSaved = bytes === this.bytes;
  }
}
