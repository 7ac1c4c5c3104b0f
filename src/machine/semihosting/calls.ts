import { BYTES_PER_STEP, type Steps } from '../../common/steps.js';
import { type FileStat, failure, type HostResult } from './errno.js';
import type { SemihostingHost } from './host.js';
import { type HostFiles, Open, type OpenFile } from './host-files.js';
import { LongCall } from './long-call.js';

/** Undefined means that the call has not happened, and is to be made again when the machine goes on. */
export type CallResult = HostResult | undefined;

const MAX_OPEN_FILES: number = 64;
const MAX_PATH_BYTES: number = 4096;
const FIRST_FILE: number = 3;
const CONSOLE_NAMES: readonly string[] = ['/dev/stdin', '/dev/stdout', '/dev/stderr'];
const CONSOLE_STAT: FileStat = { mode: 0o020666, nlink: 1, size: 0, atime: 0, mtime: 0, ctime: 0 };
const NO_INPUT: HostResult = { value: 0 };

/** Reads or writes `size` bytes, from `at` on in the caller's buffer. */
type Move = (at: number, size: number) => CallResult;

function* moveInPieces(length: number, move: Move): Steps<HostResult> {
  let done = 0;
  while (done < length) {
    const size = Math.min(length - done, BYTES_PER_STEP);
    const result = move(done, size) ?? failure('EIO');
    if (result.value < 0) return done > 0 ? { value: done } : result;
    done += result.value;
    if (result.value < size) break;
    yield 'busy';
  }
  return { value: done };
}

function advanced(offset: number | undefined, by: number): number | undefined {
  return offset === undefined ? undefined : offset + by;
}

/** The calls that every semihosting convention has. Pointers are unsigned guest addresses. */
export class HostCalls {
  files: OpenFile[] = [];
  longCall: LongCall | undefined;

  constructor(
    private readonly machine: SemihostingHost,
    private readonly host: HostFiles,
  ) {}

  open(pathPointer: number, flags: number, mode: number): CallResult {
    return this.withPath(pathPointer, (path) => {
      if (CONSOLE_NAMES.includes(path)) return { value: CONSOLE_NAMES.indexOf(path) };
      if (this.files.length >= MAX_OPEN_FILES) return failure('EMFILE');
      let fd = FIRST_FILE;
      while (this.files.some((file) => file.fd === fd)) fd++;
      const file: OpenFile = { fd, openedAt: this.machine.core.cpu.instructions, path, flags, position: 0 };
      const result = this.machine.ask(() => this.host.open(file, mode));
      if (result?.value === fd) this.files.push(file);
      return result;
    });
  }

  close(fd: number): CallResult {
    if (fd < FIRST_FILE) return { value: 0 };
    return this.withFile(fd, (file) => {
      this.files = this.files.filter((other) => other !== file);
      return this.machine.ask(() => this.host.close(fd));
    });
  }

  /** With an `offset`, this is pread. */
  read(fd: number, pointer: number, length: number, offset?: number): CallResult {
    const { machine } = this;
    if (machine.space.reachable(pointer, length) < length) return failure('EFAULT');
    if (length > 0 && !this.longCall && machine.supervisor.access(pointer, length, true)) return undefined;
    if (fd === 0) return this.readPiece(fd, pointer, length, offset);
    return this.transfer(length, (at, size) => this.readPiece(fd, pointer + at, size, advanced(offset, at)));
  }

  private readPiece(fd: number, pointer: number, length: number, offset: number | undefined): CallResult {
    const { machine } = this;
    const result =
      fd === 0
        ? this.readConsole(length)
        : this.withFile(fd, (file) => {
            const read = machine.ask(() => this.host.read(file, length, offset ?? file.position));
            if (read?.bytes && offset === undefined) file.position += read.value;
            return read;
          });
    if (result?.bytes) machine.space.write(pointer, result.bytes);
    machine.charge(result?.bytes?.length ?? 0);
    return result;
  }

  /** With an `offset`, this is pwrite. */
  write(fd: number, pointer: number, length: number, offset?: number): CallResult {
    if (this.machine.space.reachable(pointer, length) < length) return failure('EFAULT');
    return this.transfer(length, (at, size) => this.writePiece(fd, pointer + at, size, advanced(offset, at)));
  }

  private writePiece(fd: number, pointer: number, length: number, offset: number | undefined): CallResult {
    const { machine } = this;
    const bytes = machine.space.read(pointer, length);
    if (fd === 1 || fd === 2) return this.print(bytes);
    return this.withFile(fd, (file) => {
      if (file.flags & Open.Append && offset === undefined) this.seek(fd, 0, 2);
      const written = machine.ask(() => this.host.write(file, bytes, offset ?? file.position));
      if (written && written.value > 0 && offset === undefined) file.position += written.value;
      machine.charge(length);
      return written;
    });
  }

  print(bytes: Uint8Array): HostResult {
    this.machine.output.print(bytes);
    return { value: bytes.length };
  }

  /** The next byte of console input, or -1 at its end. Without `wait`, -1 also means none yet. */
  readByte(wait: boolean): CallResult {
    const result = this.readConsole(1, wait);
    return result && { value: result.bytes?.[0] ?? -1 };
  }

  seek(fd: number, offset: number, whence: number): CallResult {
    if (fd < FIRST_FILE) return failure('ESPIPE');
    return this.withFile(fd, (file) => {
      const origin = whence === 2 ? this.fstat(fd)?.stat?.size : [0, file.position][whence];
      if (origin === undefined || origin + offset < 0 || origin + offset >= 2 ** 31) return failure('EINVAL');
      file.position = origin + offset;
      return { value: file.position };
    });
  }

  fstat(fd: number): CallResult {
    if (fd < FIRST_FILE) return { value: 0, stat: CONSOLE_STAT };
    return this.withFile(fd, (file) => this.machine.ask(() => this.host.fstat(file)));
  }

  stat(pathPointer: number): CallResult {
    return this.withPath(pathPointer, (path) => this.machine.ask(() => this.host.stat(path)));
  }

  unlink(pathPointer: number): CallResult {
    return this.withPath(pathPointer, (path) => this.machine.ask(() => this.host.unlink(path)));
  }

  link(fromPointer: number, toPointer: number): CallResult {
    return this.withPath(fromPointer, (from) =>
      this.withPath(toPointer, (to) => this.machine.ask(() => this.host.link(from, to))),
    );
  }

  /** Copies a result to the guest. */
  store(pointer: number, bytes: Uint8Array): HostResult {
    if (this.machine.space.reachable(pointer, bytes.length) < bytes.length) return failure('EFAULT');
    this.machine.space.write(pointer, bytes);
    return { value: 0 };
  }

  /** Stores a structure of `size` bytes in the chip's byte order. A field is its offset, width and value. */
  storeStruct(pointer: number, size: number, fields: readonly (readonly [number, number, number])[]): HostResult {
    const bytes = new Uint8Array(size);
    for (const [offset, width, value] of fields) {
      for (let n = 0; n < width; n++) {
        bytes[offset + (this.machine.core.cpu.bigEndian ? width - 1 - n : n)] = Math.floor(value / 256 ** n);
      }
    }
    return this.store(pointer, bytes);
  }

  /** A guest string with one character for each byte. */
  text(pointer: number): string {
    return this.machine.space.readString(pointer >>> 0, MAX_PATH_BYTES)?.toString('latin1') ?? '(bad string)';
  }

  private transfer(length: number, move: Move): CallResult {
    if (length <= BYTES_PER_STEP) return move(0, length);
    this.longCall ??= new LongCall(moveInPieces(length, move));
    const { result } = this.longCall;
    if (result) this.longCall = undefined;
    else this.machine.core.endRun();
    return result;
  }

  private readConsole(length: number, wait: boolean = true): CallResult {
    if (length === 0) return { value: 0 };
    if (wait && this.machine.supervisor.stopsBeforeInput()) return undefined;
    return this.machine.ask(() => {
      const bytes = this.machine.terminal.take(length);
      if (bytes?.length) return { value: bytes.length, bytes };
      return wait && !bytes ? undefined : NO_INPUT;
    }, NO_INPUT);
  }

  private withFile(fd: number, call: (file: OpenFile) => CallResult): CallResult {
    const file = this.files.find((candidate) => candidate.fd === fd);
    return file ? call(file) : failure('EBADF');
  }

  private withPath(pointer: number, call: (path: string) => CallResult): CallResult {
    const { space } = this.machine;
    const path = space.readString(pointer, MAX_PATH_BYTES);
    if (path) return path.length === 0 ? failure('ENOENT') : call(path.toString());
    return failure(space.reachable(pointer, MAX_PATH_BYTES) < MAX_PATH_BYTES ? 'EFAULT' : 'ENAMETOOLONG');
  }
}
