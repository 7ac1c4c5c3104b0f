/** newlib's numbers, which UHI and GDB's File-I/O share. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EIO: 5,
  EBADF: 9,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EBUSY: 16,
  EEXIST: 17,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  ENFILE: 23,
  EMFILE: 24,
  EFBIG: 27,
  ENOSPC: 28,
  ESPIPE: 29,
  EROFS: 30,
  ENAMETOOLONG: 91,
} as const;

/** The outcome of a host call, as plain data. `value` is -1 when `errno` is set. */
export interface HostResult {
  readonly value: number;
  readonly errno?: number;
  readonly bytes?: Uint8Array;
  readonly stat?: FileStat;
}

export interface FileStat {
  readonly mode: number;
  readonly nlink: number;
  readonly size: number;
  /** Seconds since 1970. */
  readonly atime: number;
  readonly mtime: number;
  readonly ctime: number;
}

export function failure(code: string): HostResult {
  return { value: -1, errno: ERRNO[code as keyof typeof ERRNO] ?? ERRNO.EIO };
}
