import type { Steps } from '../common/steps.js';
import type { FlashFile } from '../machine/flash-file.js';
import type { Machine } from '../machine/machine.js';
import type { Debugger } from './debugger.js';

/** A crash loses the changes of this long at most, besides those that are being written. */
const SAVE_INTERVAL_MS: number = 1000;

/**
 * Has files follow the flash of one machine after another. It compares instead of listening, which catches firmware's
 * changes, a debugger's and those of going backwards alike, and costs a run nothing in between.
 */
export class FlashKeeper {
  private followed: Debugger | undefined;
  private saving: Promise<void> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly files: readonly FlashFile[],
    private readonly onFailure: (file: FlashFile, error: NodeJS.ErrnoException) => void,
  ) {
    this.saveLater();
  }

  get hasContents(): boolean {
    return this.files.some((file) => file.hasContents);
  }

  /** Gives a new machine the flash of the last one, or of the files. */
  *fill(machine: Machine): Steps {
    this.copy();
    for (const file of this.files) yield* file.fill(machine);
  }

  follow(next: Debugger): void {
    this.release();
    this.followed = next;
  }

  /** For just before the machine is closed. */
  release(): void {
    if (this.followed?.travelling) this.followed.interrupt({ kind: 'held' });
    this.copy();
    this.followed = undefined;
  }

  /** Resolves once the files are up to date. */
  close(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.release();
    return this.save();
  }

  /** On the way through history, memory can be half restored. */
  private copy(): void {
    const { followed } = this;
    if (followed && !followed.travelling) for (const file of this.files) file.copyFrom(followed.machine);
  }

  private save(): Promise<void> {
    for (const file of this.files) {
      this.saving = this.saving.then(() => file.save()).catch((error) => this.onFailure(file, error));
    }
    return this.saving;
  }

  private saveLater(): void {
    this.timer = setTimeout(async () => {
      this.copy();
      await this.save();
      if (this.timer) this.saveLater();
    }, SAVE_INTERVAL_MS).unref();
  }
}
