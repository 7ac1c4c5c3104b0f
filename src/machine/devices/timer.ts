import { type Device, merge, remainder } from './device.js';

const enum Register {
  Period = 0x00,
  Control = 0x04,
  Status = 0x08,
  Count = 0x0c,
  TimeLow = 0x10,
  TimeHigh = 0x14,
}

const enum Control {
  Enable = 1,
  Interrupt = 2,
  OneShot = 4,
}

interface State {
  period: number;
  control: number;
  expired: boolean;
  count: number;
  /** Counts since the epoch, as of the last update. */
  time: number;
  /** The whole counts before the epoch, and the master clocks that were left over. */
  countsBefore: bigint;
  clocksBefore: number;
}

/** A plain timer of our own design, for boards that need a tick and a clock. */
export class Timer implements Device {
  state: State = { period: 0, control: 0, expired: false, count: 0, time: 0, countsBefore: 0n, clocksBefore: 0 };
  readonly readsArePure: boolean = true;

  /** `divider` is the number of master clocks in one count. */
  constructor(private readonly divider: number) {}

  get requesting(): boolean {
    return this.state.expired && (this.state.control & Control.Interrupt) !== 0;
  }

  read(offset: number): number {
    return this.peek(offset);
  }

  peek(offset: number): number {
    const { state } = this;
    switch (offset) {
      case Register.Period:
        return state.period | 0;
      case Register.Control:
        return state.control;
      case Register.Status:
        return state.expired ? 1 : 0;
      case Register.Count:
        return state.count | 0;
      case Register.TimeLow:
        return state.countsBefore ? this.longTime(0n) : state.time | 0;
      case Register.TimeHigh:
        return state.countsBefore ? this.longTime(32n) : (state.time / 2 ** 32) | 0;
      default:
        return 0;
    }
  }

  steadyUntil(offset: number): number {
    const { control, period, count, time, clocksBefore } = this.state;
    if (offset >= Register.Count) return 0;
    return control & Control.Enable ? (time + (period || 2 ** 32) - count) * this.divider - clocksBefore : Infinity;
  }

  write(offset: number, value: number, lanes: number): void {
    const { state } = this;
    if (offset === Register.Period) {
      state.period = merge(state.period, value, lanes) >>> 0;
      state.count = 0;
    } else if (offset === Register.Control) state.control = merge(state.control, value, lanes) & 7;
    else if (offset === Register.Status && value & lanes & 1) state.expired = false;
  }

  reset(): void {
    this.state = { ...this.state, period: 0, control: 0, expired: false, count: 0 };
  }

  update(now: number): number {
    const { state } = this;
    const time = Math.floor((now + state.clocksBefore) / this.divider);
    const period = state.period || 2 ** 32;
    if (state.control & Control.Enable) state.count += time - state.time;
    state.time = time;
    if (state.count >= period) {
      state.expired = true;
      state.count = state.control & Control.OneShot ? 0 : remainder(state.count, period);
      if (state.control & Control.OneShot) state.control &= ~Control.Enable;
    }
    const armed = state.control & Control.Enable && state.control & Control.Interrupt && !state.expired;
    return armed ? (time + period - state.count) * this.divider - state.clocksBefore : Infinity;
  }

  moveEpoch(clocks: number): void {
    const { state, divider } = this;
    const counts = Math.floor((state.clocksBefore + clocks) / divider);
    state.clocksBefore = (state.clocksBefore + clocks) % divider;
    state.countsBefore += BigInt(counts);
    state.time -= counts;
  }

  /** A word of the time once the epoch has moved. BigInts are too slow to use before that. */
  private longTime(shift: bigint): number {
    return Number(BigInt.asIntN(32, (this.state.countsBefore + BigInt(this.state.time)) >> shift));
  }
}
