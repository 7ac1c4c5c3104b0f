import type { Memory } from './memory.js';
import type { Bus } from './ports.js';
import type { ProtectionUnit } from './protection-unit.js';
import { isOnChip, toPhysical } from './segments.js';

/** What lies behind the caches and the write buffer: memory, the chip's own registers, and the board's devices. */
export class AddressDecoder {
  constructor(
    private readonly memory: Memory,
    private readonly protection: ProtectionUnit,
    readonly bus: Bus,
  ) {}

  /** Whether an access to something other than memory would complete. */
  answers(paddr: number): boolean {
    return isOnChip(paddr) || this.bus.answers(paddr);
  }

  /** How many of `size` bytes from an aligned `vaddr` on can be read without a bus error. */
  reachableBytes(vaddr: number, size: number): number {
    let at = 0;
    while (at < size && (this.memory.indexOf(vaddr + at) !== 0 || this.answers(toPhysical(vaddr + at)))) at += 4;
    return at;
  }

  /** The word at `vaddr`, without any side effect; undefined where nothing answers. Flash gives its array. */
  peekWord(vaddr: number, lanes: number): number | undefined {
    const index = this.memory.indexOf(vaddr);
    if (index !== 0) return this.memory.words[index];
    const paddr = toPhysical(vaddr & ~3);
    if (isOnChip(paddr)) return this.protection.read(paddr);
    return this.bus.answers(paddr) ? this.bus.peek(paddr, lanes) : undefined;
  }

  /** A read on the bus, of a word that answers. */
  readWord(vaddr: number, lanes: number): number {
    const index = this.memory.indexOf(vaddr);
    if (index !== 0) return this.readMemory(index, lanes);
    const paddr = toPhysical(vaddr & ~3);
    return isOnChip(paddr) ? this.protection.read(paddr) : this.bus.read(paddr, lanes);
  }

  readMemory(index: number, lanes: number): number {
    const { memory } = this;
    return memory.isDiverted(index) ? this.bus.read(memory.physicalOf(index), lanes) : memory.words[index];
  }

  /** The read for a fetch. It never gets a flash's status, which `hidesCode` has the program stopped for. */
  fetchWord(vaddr: number): number {
    const index = this.memory.indexOf(vaddr);
    return index !== 0 ? this.memory.words[index] : this.readWord(vaddr, -1);
  }

  /** Whether a read of this word of memory would give something other than what it holds. */
  hidesCode(index: number): boolean {
    const { memory } = this;
    return memory.isDiverted(index) && this.bus.peek(memory.physicalOf(index), -1) !== memory.words[index];
  }

  /** ROM ignores a store, unless it is flash. */
  writeRom(index: number, value: number, lanes: number): void {
    const paddr = this.memory.physicalOf(index);
    if (this.bus.answers(paddr)) this.bus.write(paddr, value, lanes);
  }

  writeDevice(paddr: number, value: number, lanes: number): void {
    if (isOnChip(paddr)) this.protection.write(paddr, value, lanes);
    else this.bus.write(paddr, value, lanes);
  }
}
