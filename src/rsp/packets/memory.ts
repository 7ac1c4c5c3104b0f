import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Debugger } from '../../debug/debugger.js';
import type { ClientInfo } from '../client-info.js';
import {
  formatWideAddress,
  match,
  PacketError,
  parseAddress,
  parseBinary,
  parseHexBytes,
  parseNumber,
} from '../fields.js';
import { PACKET_SIZE } from '../framing.js';
import type { Handlers } from './handler.js';
import { readCollected } from './trace-results.js';

export interface MemoryContext {
  readonly debugger: Pick<Debugger, 'machine' | 'tracer' | 'writeMemory'>;
  readonly client: Pick<ClientInfo, 'kind'>;
}

/** EFAULT. */
const UNMAPPED: string = 'E0e';
/** LLDB 14 takes offsets within a function for addresses, and crashes if it can read there. */
const LOWEST_FOR_LLDB: number = 0x10000;
const BYTES_PER_TURN: number = 256 * 1024;

/** GDB's CRC-32 runs from the top bit down, unlike zlib's. */
const CRC_TABLE: Int32Array = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

function write(context: MemoryContext, args: string, decode: (data: string) => Buffer): string {
  const [address, length, data] = match(args, /^(\w+),(\w+):(.*)$/s);
  const bytes = decode(data);
  if (bytes.length !== parseNumber(length)) throw new PacketError('the data is not of the stated length');
  return context.debugger.writeMemory(parseAddress(address), bytes) ? 'OK' : UNMAPPED;
}

export const MEMORY_PACKETS: Handlers<MemoryContext> = {
  m: (context, args) => {
    const [address, length] = match(args, /^(\w+),(\w+)$/);
    const vaddr = parseAddress(address);
    if (context.client.kind === 'lldb' && vaddr < LOWEST_FOR_LLDB) return UNMAPPED;
    const size = Math.min(parseNumber(length), PACKET_SIZE / 2);
    const { tracer, machine } = context.debugger;
    const bytes = tracer.selected ? readCollected(context.debugger, vaddr, size) : machine.space.read(vaddr, size);
    return bytes.toString('hex') || UNMAPPED;
  },
  M: (context, args) => write(context, args, parseHexBytes),
  X: (context, args) => write(context, args, parseBinary),
  qCRC: async (context, args) => {
    const [address, length] = match(args, /^(\w+),(\w+)$/);
    const { space } = context.debugger.machine;
    const start = parseAddress(address);
    const end = start + parseNumber(length);
    let crc = -1;
    for (let at = start; at < end; at += BYTES_PER_TURN) {
      const size = Math.min(end - at, BYTES_PER_TURN);
      const bytes = space.read(at, size);
      if (bytes.length < size) return UNMAPPED;
      for (let n = 0; n < size; n++) crc = (crc << 8) ^ CRC_TABLE[(crc >>> 24) ^ bytes[n]];
      await nextTurn();
    }
    return `C${(crc >>> 0).toString(16)}`;
  },
  qSearch: async (context, args) => {
    const [address, length, data] = match(args, /^memory:(\w+);(\w+);(.+)$/s);
    const { space } = context.debugger.machine;
    const pattern = parseBinary(data);
    const start = parseAddress(address);
    const end = start + parseNumber(length);
    for (let at = start; at < end; at += BYTES_PER_TURN) {
      const size = Math.min(end - at, BYTES_PER_TURN + pattern.length - 1);
      const bytes = space.read(at, size);
      const found = bytes.indexOf(pattern);
      if (found >= 0) return `1,${formatWideAddress(at + found)}`;
      if (bytes.length < size) return UNMAPPED;
      await nextTurn();
    }
    return '0';
  },
};
