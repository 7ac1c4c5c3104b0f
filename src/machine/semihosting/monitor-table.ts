import { printf } from '../printf.js';
import type { CallResult, HostCalls } from './calls.js';
import type { SemihostingHost } from './host.js';

/** A call, given the unsigned values of a0-a3. */
export type Service = (calls: HostCalls, args: readonly number[], machine: SemihostingHost) => CallResult;

export const MONITOR_TABLE: { readonly vaddr: number; readonly size: number } = { vaddr: 0xbfc00000, size: 0x800 };

/** libgloss sends this byte to the Densan monitor ahead of each character. */
const DENSAN_PREFIX: number = 0x0f;

const monitorPrintf: Service = (calls, [format, ...values]) => {
  const text = printf(calls.text(format), { next: () => BigInt(values.shift() ?? 0), text: (at) => calls.text(at) });
  return calls.print(Buffer.from(text, 'latin1'));
};

/** The IDT and Densan board monitors: entry n is a function at 0xBFC00000 + 8n. */
const ENTRIES: Readonly<Record<number, Service>> = {
  2: (calls, [wait]) => calls.readByte(wait !== 0),
  3: (calls, [byte]) => calls.print((byte & 0xff) === DENSAN_PREFIX ? new Uint8Array() : Uint8Array.of(byte)),
  6: (calls, [path, flags]) => calls.open(path, flags, 0o644),
  7: (calls, [fd, buffer, length]) => calls.read(fd, buffer, length),
  8: (calls, [fd, buffer, length]) => calls.write(fd, buffer, length),
  10: (calls, [fd]) => calls.close(fd),
  11: (calls) => calls.readByte(true),
  12: (calls, [byte]) => calls.print(Uint8Array.of(byte)),
  13: (calls, [path]) => calls.unlink(path),
  14: (calls, [fd, offset, whence]) => calls.seek(fd, offset | 0, whence),
  15: (calls, [path, buffer]) => {
    const result = calls.stat(path);
    if (!result?.stat) return result;
    const { mode, nlink, size, atime, mtime, ctime } = result.stat;
    // GDB's simulator defines this layout. Newer ones are longer, so writing more could overrun the caller's.
    return calls.storeStruct(buffer, 60, [
      [4, 4, mode],
      [8, 2, nlink],
      [16, 4, size],
      [20, 4, atime],
      [28, 4, mtime],
      [36, 4, ctime],
      [44, 4, 4096],
      [48, 4, Math.ceil(size / 512)],
    ]);
  },
  16: monitorPrintf,
  17: (_calls, [status], machine) => machine.exit(status | 0),
  28: () => ({ value: 0 }),
  55: (calls, [buffer], machine) =>
    calls.storeStruct(buffer, 12, [
      [0, 4, machine.space.lowRamSize],
      [4, 4, 4096],
      [8, 4, 1024],
    ]),
  158: monitorPrintf,
};

/** The entries by their (signed) addresses. */
export const MONITOR_SERVICES: ReadonlyMap<number, Service> = new Map(
  Object.entries(ENTRIES).map(([n, service]) => [(MONITOR_TABLE.vaddr + 8 * Number(n)) | 0, service]),
);
