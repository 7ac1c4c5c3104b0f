import { Reg } from '../../chip/opcodes.js';
import { KSEG0 } from '../../chip/segments.js';
import { failure } from './errno.js';
import type { SemihostingHost } from './host.js';
import type { Service } from './monitor-table.js';

/** What a shell reports for a program that called abort(). */
const ABORTED: number = 134;

function argument({ argv }: SemihostingHost, n: number): Buffer | undefined {
  return n < argv.length ? Buffer.from(`${argv[n]}\0`) : undefined;
}

function abort(describe: (text: (pointer: number) => string, args: readonly number[]) => string): Service {
  return (calls, args, machine) => {
    calls.print(Buffer.from(`${describe((pointer) => calls.text(pointer), args)}\n`, 'latin1'));
    return machine.exit(ABORTED);
  };
}

/** MIPS's Unified Hosting Interface, by the operation number in $25. */
export const UHI_SERVICES: Readonly<Record<number, Service | undefined>> = {
  1: (_calls, [status], machine) => machine.exit(status | 0),
  2: (calls, [path, flags, mode]) => calls.open(path, flags, mode),
  3: (calls, [fd]) => calls.close(fd),
  4: (calls, [fd, buffer, length]) => calls.read(fd, buffer, length),
  5: (calls, [fd, buffer, length]) => calls.write(fd, buffer, length),
  6: (calls, [fd, offset, whence]) => calls.seek(fd, offset | 0, whence),
  7: (calls, [path]) => calls.unlink(path),
  8: (calls, [fd, buffer]) => {
    const result = calls.fstat(fd);
    if (!result?.stat) return result;
    const { mode, nlink, size, atime, mtime, ctime } = result.stat;
    return calls.storeStruct(buffer, 104, [
      [4, 4, mode],
      [8, 2, nlink],
      [16, 8, size],
      [24, 8, atime],
      [40, 8, mtime],
      [56, 8, ctime],
      [72, 8, 4096],
      [80, 8, Math.ceil(size / 512)],
    ]);
  },
  9: (_calls, _args, machine) => ({ value: machine.argv.length }),
  10: (_calls, [n], machine) => {
    const bytes = argument(machine, n);
    return bytes ? { value: bytes.length - 1 } : failure('EINVAL');
  },
  11: (calls, [n, buffer], machine) => {
    const bytes = argument(machine, n);
    return bytes ? calls.store(buffer, bytes) : failure('EINVAL');
  },
  12: (_calls, _args, machine) => {
    machine.core.cpu.regs[Reg.v1] = KSEG0 + machine.space.lowRamSize;
    return { value: KSEG0 };
  },
  13: (calls, [format, value]) => calls.print(Buffer.from(calls.text(format).replace('%d', `${value | 0}`), 'latin1')),
  14: abort((text, [message, file, line]) => `assertion "${text(message)}" failed: file "${text(file)}", line ${line}`),
  15: abort(() => 'The firmware reported an unhandled exception.'),
  19: (calls, [fd, buffer, length, offset]) => calls.read(fd, buffer, length, offset),
  20: (calls, [fd, buffer, length, offset]) => calls.write(fd, buffer, length, offset),
  22: (calls, [from, to]) => calls.link(from, to),
  23: abort((_text, [reason]) => `The firmware reported boot failure ${reason}.`),
};
