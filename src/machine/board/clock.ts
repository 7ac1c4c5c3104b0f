import type { Cpu } from '../../chip/cpu.js';

export interface ClockState {
  /** When the processor clock last changed its rate, by both counts, and the rate since. */
  readonly ticks: number;
  readonly cycles: number;
  readonly divider: number;
}

/** The master clock, on which devices run. It ticks once a cycle, until Config.RF slows the processor. */
export class Clock {
  state: ClockState = { ticks: 0, cycles: 0, divider: 1 };

  constructor(private readonly cpu: Cpu) {}

  get now(): number {
    const { ticks, cycles, divider } = this.state;
    return ticks + (this.cpu.cycles - cycles) * divider;
  }

  /** The first cycle count at which it is `time` or later. */
  cyclesAt(time: number): number {
    const { ticks, cycles, divider } = this.state;
    return cycles + Math.ceil((time - ticks) / divider);
  }

  followConfig(): void {
    const { clockDivider, cycles } = this.cpu;
    if (clockDivider !== this.state.divider) this.state = { ticks: this.now, cycles, divider: clockDivider };
  }
}
