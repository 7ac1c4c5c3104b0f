import { closeSync, mkdirSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { UserError } from '../common/user-error.js';
import { isElf } from '../program/elf/elf-file.js';
import { reportLoss } from './console.js';

const BUFFER_CHARACTERS: number = 1 << 16;
/** What a flag gets by mistake when its own file name is left out. */
const INPUT_NAME: RegExp = /\.(?:gdb|elf|srec|s19|mot|i?hex|bin|snapshot|[chs]|cc|[ch]pp|ld|ts)$/i;
/** Those of the reports so far. */
const taken: Set<string> = new Set();

function holdsInput(path: string): boolean {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  const start = new Uint8Array(4);
  const fd = openSync(path, 'r');
  readSync(fd, start);
  closeSync(fd);
  return isElf(start) || INPUT_NAME.test(path);
}

/** A report. It is opened before the run, so that a wrong path does not cost the run. A later failure costs only this one. */
export class OutputFile {
  /** In characters. */
  length: number = 0;
  private readonly fd: number;
  private pending: string = '';
  private broken: boolean = false;

  constructor(
    private readonly flag: string,
    private readonly path: string,
  ) {
    this.fd = this.open(() => {
      if (holdsInput(path)) throw new UserError(`${flag} would overwrite ${path}. Give it the name of a report.`);
      if (taken.has(resolve(path)))
        throw new UserError(`${flag} has the same file as another report. Give it its own.`);
      taken.add(resolve(path));
      mkdirSync(dirname(path), { recursive: true });
      return openSync(path, 'w');
    });
  }

  write(text: string): void {
    this.pending += text;
    this.length += text.length;
    if (this.pending.length > BUFFER_CHARACTERS) this.flush();
  }

  finish(rest: string | Uint8Array = ''): void {
    this.flush();
    this.attempt(() => writeFileSync(this.fd, rest));
    this.attempt(() => closeSync(this.fd));
  }

  private flush(): void {
    const { pending } = this;
    this.pending = '';
    this.attempt(() => writeFileSync(this.fd, pending));
  }

  private attempt(action: () => void): void {
    try {
      if (!this.broken) action();
    } catch (error) {
      this.broken = true;
      reportLoss(`${this.path} for ${this.flag}`, error as NodeJS.ErrnoException);
    }
  }

  private open(action: () => number): number {
    try {
      return action();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      throw new UserError(
        `Cannot write ${this.path} for ${this.flag} (${code}). Name a file in a writable folder with room.`,
      );
    }
  }
}
