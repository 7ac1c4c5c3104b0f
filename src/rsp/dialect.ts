import { PACKET_SIZE } from './framing.js';

/** How much of a target description a client can read. */
export type DescriptionLevel =
  /** Registers alone. */
  | 'registers'
  /** Also flags of one bit each. */
  | 'flags'
  /** Also wider fields, their named values, and the OS ABI "none". */
  | 'fields';

/** The ways in which clients differ. None of them states its version, so that is inferred from what it offers. */
export interface Dialect {
  readonly description: DescriptionLevel;
  /** Whether it misses a watched kseg address unless that is sign-extended to 64 bits. */
  readonly wideWatchAddress: boolean;
  /** Whether `Z0` and `Z1` can end after the address. */
  readonly omitsBreakpointLength: boolean;
  /** Whether it lists threads by packets that we answer. If not, it is shown only the CPU. */
  readonly listsThreads: boolean;
  /** Whether it is sure to show a name that comes apart from a thread's other details. */
  readonly showsThreadNames: boolean;
  /** The largest packet size that it can be offered without a warning. */
  readonly packetSize: number;
  /** The most console output that fits in one of its packets. */
  readonly consoleBytes: number;
  /** The commands that make it read the registers and the stack again. */
  readonly flushCommands: readonly string[];
}

const CURRENT: Dialect = {
  description: 'fields',
  wideWatchAddress: false,
  omitsBreakpointLength: false,
  listsThreads: true,
  showsThreadNames: true,
  packetSize: PACKET_SIZE,
  consoleBytes: 4096,
  flushCommands: ['maintenance flush register-cache', 'maintenance flush dcache'],
};
const GDB_7_10: Dialect = { ...CURRENT, showsThreadNames: false, flushCommands: ['flushregs'] };
const GDB_7_2: Dialect = { ...GDB_7_10, description: 'flags', wideWatchAddress: true, packetSize: 0x4000 };
const GDB_7_0: Dialect = { ...GDB_7_2, description: 'registers' };
/** Its packet buffer is fixed, and can be as small as 400 bytes. It asks for no description. */
const GDB_4: Dialect = {
  ...CURRENT,
  wideWatchAddress: true,
  omitsBreakpointLength: true,
  listsThreads: false,
  consoleBytes: 192,
  flushCommands: [],
};

/** GDB offers only i386 here. */
const LLDB_ARCHITECTURES: string = 'xmlRegisters=i386,arm,mips';

/** `features` are those that the client offered in qSupported, and undefined if it has sent none. */
export function dialectOf(client: 'gdb' | 'lldb', features: ReadonlySet<string> | undefined): Dialect {
  if (client === 'lldb') return CURRENT;
  if (!features) return GDB_4;
  // LLDB is told of a target description before it has sent anything else to know it by.
  if ([...features].some((feature) => feature.startsWith(LLDB_ARCHITECTURES))) return CURRENT;
  if (features.has('memory-tagging+')) return CURRENT;
  if (features.has('swbreak+')) return GDB_7_10;
  return features.has('qRelocInsn+') ? GDB_7_2 : GDB_7_0;
}
