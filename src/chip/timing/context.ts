import type { AddressDecoder } from '../address-decoder.js';
import type { Cpu } from '../cpu.js';
import type { Memory } from '../memory.js';

/** What the accurate model stands between. It adds stalls to the CPU, and reads and writes what the decoder reaches. */
export interface TimingContext {
  readonly cpu: Cpu;
  readonly memory: Memory;
  readonly decoder: AddressDecoder;
}
