import { lstatSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { UserError } from '../common/user-error.js';

function refusal(): NodeJS.ErrnoException {
  return Object.assign(new Error('outside the root folder'), { code: 'EACCES' });
}

/** The one folder in which clients and firmware may reach host files. */
export class Root {
  readonly path: string;

  constructor(folder: string) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      throw new UserError(`--root ${folder} is not a folder. Create it, or name another.`);
    }
    this.path = realpathSync(folder);
  }

  /** The real path of a file that need not exist yet. Throws EACCES if it, or a link on the way, leads outside. */
  resolve(name: string): string {
    const entry = this.resolveEntry(name);
    if (!lstatSync(entry, { throwIfNoEntry: false })?.isSymbolicLink()) return entry;
    try {
      return this.confine(realpathSync(entry));
    } catch {
      // Creating a file through a dangling link would put it wherever the link points.
      throw refusal();
    }
  }

  /** The same, but a link in the last place stands for itself. */
  resolveEntry(name: string): string {
    const path = resolve(this.path, name);
    if (path === this.path) return path;
    return this.confine(join(this.realFolder(dirname(path)), basename(path)));
  }

  /** A missing folder outside is refused like one that exists, so that errors reveal nothing there. */
  private realFolder(folder: string): string {
    try {
      return realpathSync(folder);
    } catch (error) {
      this.confine(this.realFolder(dirname(folder)));
      throw error;
    }
  }

  private confine(path: string): string {
    const inner = relative(this.path, path);
    if (inner === '..' || inner.startsWith(`..${sep}`) || isAbsolute(inner)) throw refusal();
    return path;
  }
}
