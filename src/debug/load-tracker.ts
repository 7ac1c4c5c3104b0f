import type { Machine } from '../machine/machine.js';
import type { Program } from '../machine/program.js';

const MAX_RANGES: number = 1024;

/**
 * Recognises GDB's `load`, which the protocol does not announce: memory writes during one stop, after which
 * the PC is at an entry point inside them. A reset or a `run` then restarts that program.
 */
export class LoadTracker {
  private ranges: { address: number; size: number }[] = [];

  wrote(address: number, size: number): void {
    const last = this.ranges.at(-1);
    if (last && last.address + last.size === address) last.size += size;
    else if (this.ranges.length < MAX_RANGES && !this.covers(address, size)) this.ranges.push({ address, size });
  }

  /** Ends the batch of writes. If they hold `entry`, they are a program. */
  finish(machine: Machine, entry: number | undefined): Program | undefined {
    const isProgram = entry !== undefined && this.covers(entry, 4);
    const { ranges } = this;
    this.ranges = [];
    if (!isProgram) return undefined;
    const segments = ranges
      .filter(({ address }) => machine.core.memory.windowAt(address))
      .map(({ address, size }) => ({ address, size, bytes: machine.space.read(address, size) }));
    return { name: 'The loaded program', entry, segments };
  }

  covers(start: number, length: number): boolean {
    return this.ranges.some(({ address, size }) => start >= address && start + length <= address + size);
  }
}
