import type { Cpu } from '../../chip/cpu.js';

export interface ClockState {
  /** When the processor clock last changed its rate, by both counts, and the rate since. */
  readonly ticks: number;
  readonly cycles: number;
  readonly divider: number;
  /** The ticks between power-on and the epoch, from which `now` counts. */
  readonly epoch: bigint;
  /** Cycles of sleep that are left out of the CPU's own count. */
  readonly uncountedCycles: bigint;
}

/**
 * The master clock, on which devices run. It ticks once a cycle, until Config.RF slows the processor.
 *
 * Sleeping firmware soon gets through more clocks than a number holds exactly, and a BigInt would slow everything
 * down. So `now` and the CPU's count are kept small, and what they leave out is added only for the totals.
 */
export class Clock {
  state: ClockState = { ticks: 0, cycles: 0, divider: 1, epoch: 0n, uncountedCycles: 0n };

  constructor(private readonly cpu: Cpu) {}

  get now(): number {
    const { ticks, cycles, divider } = this.state;
    return ticks + (this.cpu.cycles - cycles) * divider;
  }

  get totalTicks(): bigint {
    return this.state.epoch + BigInt(this.now);
  }

  get totalCycles(): bigint {
    return this.state.uncountedCycles + BigInt(this.cpu.cycles);
  }

  /** The first cycle count at which it is `time` or later. */
  cyclesAt(time: number): number {
    const { ticks, cycles, divider } = this.state;
    return cycles + Math.ceil((time - ticks) / divider);
  }

  followConfig(): void {
    const { clockDivider, cycles } = this.cpu;
    if (clockDivider !== this.state.divider)
      this.state = { ...this.state, ticks: this.now, cycles, divider: clockDivider };
  }

  /** Lets `cycles` pass without the CPU counting them. */
  skip(cycles: number): void {
    const { ticks, divider, uncountedCycles } = this.state;
    this.state = { ...this.state, ticks: ticks + cycles * divider, uncountedCycles: uncountedCycles + BigInt(cycles) };
  }

  /** Makes the present the epoch. */
  moveEpoch(): void {
    this.state = { ...this.state, ticks: 0, cycles: this.cpu.cycles, epoch: this.totalTicks };
  }
}
