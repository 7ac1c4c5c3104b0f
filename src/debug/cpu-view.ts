import type { Cpu } from '../chip/cpu.js';
import type { Machine } from '../machine/machine.js';
import { type Comparator, overlaidRegisters } from './comparators.js';
import type { Point } from './points.js';
import type { RegisterSource } from './registers.js';
import type { Stop } from './stop.js';

/**
 * The CPU as a client sees it. Some registers show why the program stopped and which hardware points are set. Those
 * facts are kept here and not in the chip, so that firmware can never read them.
 */
export class CpuView implements RegisterSource {
  readonly cpu: Cpu;
  /** Why the program last stopped. It is `held` during a run. */
  stop: Stop = { kind: 'held' };
  /** The breakpoint or watchpoint that was hit last. */
  hit: Point | undefined;
  /** The registers of interrupted code, while the client looks at those in place of the real ones. */
  viewed: Int32Array | undefined;
  /** How the debugger's hardware points were set when the program last ran. */
  comparators: readonly Comparator[] = [];

  constructor(readonly machine: Machine) {
    this.cpu = machine.core.cpu;
  }

  /** DEPC, except that a breakpoint put on a delay slot shows the slot. */
  get pc(): number {
    return (this.stop.kind === 'breakpoint' ? this.cpu.pc : this.cpu.restartPc) >>> 0;
  }

  protectionRegisters(): Int32Array {
    return overlaidRegisters(this.machine.core.protection, this.comparators, this.hit);
  }
}
