import * as fs from 'node:fs';
import type { Root } from '../root.js';
import { failure, type HostResult } from './errno.js';

/** newlib's open flags. */
export const enum Open {
  AccessMode = 3,
  Append = 0x8,
  Create = 0x200,
  Truncate = 0x400,
  Exclusive = 0x800,
}

/** All that is needed to open the file again, after a snapshot or a move through history. */
export interface OpenFile {
  readonly fd: number;
  /** Tells this file from earlier ones with the same descriptor. */
  readonly openedAt: number;
  readonly path: string;
  readonly flags: number;
  position: number;
}

function hostFlags(flags: number): number {
  const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND, O_CREAT, O_TRUNC, O_EXCL, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
  return (
    [O_RDONLY, O_WRONLY, O_RDWR, O_RDWR][flags & Open.AccessMode] |
    (flags & Open.Append ? O_APPEND : 0) |
    (flags & Open.Create ? O_CREAT : 0) |
    (flags & Open.Truncate ? O_TRUNC : 0) |
    (flags & Open.Exclusive ? O_EXCL : 0) |
    O_NOFOLLOW |
    // Opening a named pipe would otherwise hang the service.
    O_NONBLOCK
  );
}

function statResult({ mode, nlink, size, atimeMs, mtimeMs, ctimeMs }: fs.Stats): HostResult {
  const [atime, mtime, ctime] = [atimeMs, mtimeMs, ctimeMs].map((ms) => Math.floor(ms / 1000));
  return { value: 0, stat: { mode, nlink, size, atime, mtime, ctime } };
}

/** The host's side of firmware's file calls: regular files under the root, and nothing else. */
export class HostFiles {
  private readonly handles: Map<number, { readonly openedAt: number; readonly hostFd: number }> = new Map();

  constructor(private readonly root: Root | undefined) {}

  open(file: OpenFile, mode: number): HostResult {
    return this.attempt((root) => {
      this.openHandle(root, file, file.flags, mode);
      return { value: file.fd };
    });
  }

  close(fd: number): HostResult {
    const handle = this.handles.get(fd);
    this.handles.delete(fd);
    if (handle) fs.closeSync(handle.hostFd);
    return { value: 0 };
  }

  closeAll(): void {
    for (const fd of this.handles.keys()) this.close(fd);
  }

  read(file: OpenFile, length: number, position: number): HostResult {
    return this.attempt((root) => {
      const hostFd = this.hostFd(root, file);
      const bytes = new Uint8Array(Math.max(0, Math.min(length, fs.fstatSync(hostFd).size - position)));
      const value = fs.readSync(hostFd, bytes, 0, bytes.length, position);
      return { value, bytes: bytes.subarray(0, value) };
    });
  }

  write(file: OpenFile, bytes: Uint8Array, position: number): HostResult {
    return this.attempt((root) => ({ value: fs.writeSync(this.hostFd(root, file), bytes, 0, bytes.length, position) }));
  }

  fstat(file: OpenFile): HostResult {
    return this.attempt((root) => statResult(fs.fstatSync(this.hostFd(root, file))));
  }

  stat(path: string): HostResult {
    return this.attempt((root) => statResult(fs.statSync(root.resolve(path))));
  }

  unlink(path: string): HostResult {
    return this.attempt((root) => {
      fs.unlinkSync(root.resolveEntry(path));
      return { value: 0 };
    });
  }

  link(from: string, to: string): HostResult {
    return this.attempt((root) => {
      fs.linkSync(root.resolve(from), root.resolveEntry(to));
      return { value: 0 };
    });
  }

  private hostFd(root: Root, file: OpenFile): number {
    const handle = this.handles.get(file.fd);
    if (handle?.openedAt === file.openedAt) return handle.hostFd;
    return this.openHandle(root, file, file.flags & (Open.AccessMode | Open.Append), 0);
  }

  private openHandle(root: Root, { fd, openedAt, path }: OpenFile, flags: number, mode: number): number {
    const hostFd = fs.openSync(root.resolve(path), hostFlags(flags), mode & 0o666);
    const stats = fs.fstatSync(hostFd);
    if (!stats.isFile()) {
      fs.closeSync(hostFd);
      throw Object.assign(new Error('not a regular file'), { code: stats.isDirectory() ? 'EISDIR' : 'EACCES' });
    }
    this.close(fd);
    this.handles.set(fd, { openedAt, hostFd });
    return hostFd;
  }

  private attempt(call: (root: Root) => HostResult): HostResult {
    if (!this.root) return failure('EACCES');
    try {
      return call(this.root);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === undefined) throw error;
      return failure(code);
    }
  }
}
