import type { CpuView } from '../cpu-view.js';
import { REGISTERS, RegisterNumber } from '../registers.js';
import type { Collector } from './evaluator.js';
import type { Variables } from './variables.js';

/**
 * Frames are kept as GDB's trace files have them ("Trace File Format" in its manual): the tracepoint's number and
 * a size, then blocks of registers, memory and variables, all in the chip's byte order.
 */
const enum Block {
  Registers = 0x52,
  Memory = 0x4d,
  Variable = 0x56,
}

const HEADER_BYTES: number = 6;
const REGISTER_BYTES: number = 4 * RegisterNumber.Classic;
const MEMORY_HEADER_BYTES: number = 11;
const VARIABLE_BYTES: number = 13;
const LONGEST_BLOCK: number = 0xffff;

/** The frame is larger than the whole buffer. */
export class FrameTooLarge extends Error {}

function startBlock(size: number, type?: Block): DataView {
  const bytes = Buffer.allocUnsafe(size);
  bytes[0] = type ?? 0;
  return new DataView(bytes.buffer, bytes.byteOffset, size);
}

/** Collects one frame. */
export class FrameWriter implements Collector {
  hasRegisters: boolean = false;
  private readonly parts: Uint8Array[] = [];
  private readonly little: boolean;
  private size: number = HEADER_BYTES;

  constructor(
    private readonly view: CpuView,
    private readonly variables: Variables,
    private readonly capacity: number,
  ) {
    this.little = !view.cpu.bigEndian;
  }

  registers(): void {
    if (this.hasRegisters) return;
    this.hasRegisters = true;
    const block = startBlock(1 + REGISTER_BYTES, Block.Registers);
    for (let n = 0; n < RegisterNumber.Classic; n++)
      block.setInt32(1 + 4 * n, REGISTERS[n].read(this.view), this.little);
    this.add(block);
  }

  /** What is unmapped is left out, and GDB shows it as unavailable. */
  memory(vaddr: number, size: number): void {
    const { space } = this.view.machine;
    const end = vaddr + space.reachable(vaddr, size);
    for (let at = vaddr; at < end; at += LONGEST_BLOCK) {
      const bytes = space.read(at, Math.min(end - at, LONGEST_BLOCK));
      const block = startBlock(MEMORY_HEADER_BYTES, Block.Memory);
      block.setBigInt64(1, BigInt(at | 0), this.little);
      block.setUint16(9, bytes.length, this.little);
      this.add(block);
      this.add(bytes);
    }
  }

  variable(number: number): void {
    const block = startBlock(VARIABLE_BYTES, Block.Variable);
    block.setInt32(1, number, this.little);
    block.setBigInt64(5, this.variables.get(number) ?? 0n, this.little);
    this.add(block);
  }

  finish(tracepoint: number): Buffer {
    const header = startBlock(HEADER_BYTES);
    header.setUint16(0, tracepoint, this.little);
    header.setUint32(2, this.size - HEADER_BYTES, this.little);
    return Buffer.concat([new Uint8Array(header.buffer, header.byteOffset, HEADER_BYTES), ...this.parts]);
  }

  private add({ buffer, byteOffset, byteLength }: ArrayBufferView): void {
    this.size += byteLength;
    if (this.size > this.capacity) throw new FrameTooLarge();
    this.parts.push(new Uint8Array(buffer, byteOffset, byteLength));
  }
}

/** What one frame holds. */
export class Frame {
  readonly blocks: { readonly vaddr: number; readonly bytes: Buffer }[] = [];
  readonly variables: Map<number, bigint> = new Map();
  private readonly registers: number[] = [];

  constructor(
    readonly pc: number,
    bytes: Buffer,
    bigEndian: boolean,
  ) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const little = !bigEndian;
    for (let at = HEADER_BYTES; at < bytes.length; ) {
      if (bytes[at] === Block.Registers) {
        for (let n = 0; n < REGISTER_BYTES; n += 4) this.registers.push(view.getInt32(at + 1 + n, little));
        at += 1 + REGISTER_BYTES;
      } else if (bytes[at] === Block.Variable) {
        this.variables.set(view.getInt32(at + 1, little), view.getBigInt64(at + 5, little));
        at += VARIABLE_BYTES;
      } else {
        const vaddr = Number(view.getBigInt64(at + 1, little)) >>> 0;
        const start = at + MEMORY_HEADER_BYTES;
        at = start + view.getUint16(at + 9, little);
        this.blocks.push({ vaddr, bytes: bytes.subarray(start, at) });
      }
    }
  }

  /** Undefined if it was not collected. Some of the later registers have a twin in the block. */
  register(number: number): number | undefined {
    if (number === RegisterNumber.pc) return this.pc;
    return this.registers.at(REGISTERS.findIndex(({ read }) => read === REGISTERS[number].read));
  }

  /** As much from `vaddr` on as one block holds. */
  read(vaddr: number, size: number): Buffer | undefined {
    const block = this.blocks.find((each) => vaddr >= each.vaddr && vaddr < each.vaddr + each.bytes.length);
    return block?.bytes.subarray(vaddr - block.vaddr, vaddr - block.vaddr + size);
  }
}
