import { type DeviceHost, firstByteOf, Interest, merge, type Receiver, shiftOf } from './device.js';

const enum Register {
  Exit = 0x00,
  Processors = 0x0a,
  Input = 0x10,
  InputWaits = 0x14,
  Output = 0x18,
  OutputPossible = 0x1a,
  /** Words: a one-shot timer's period and what is left of it, then the same for a periodic one. */
  Timers = 0x20,
  TimersEnd = 0x30,
}

interface State {
  input: number[];
  polled: boolean;
  now: number;
  timers: { period: number; startedAt: number }[];
}

function atReset(): State {
  return { input: [], polled: false, now: 0, timers: [0, 1].map(() => ({ period: 0, startedAt: 0 })) };
}

/** The console and exit device of GDB's simulator, which eCos uses. No board has it, and its timers raise nothing. */
export class Pal implements Receiver {
  state: State = atReset();
  readonly requesting: boolean = false;

  constructor(private readonly host: DeviceHost) {}

  get interest(): Interest {
    return this.state.polled ? Interest.Reading : Interest.None;
  }

  get wantsInput(): boolean {
    return this.state.polled && this.state.input.length === 0;
  }

  receive(bytes: Uint8Array): void {
    this.state.input.push(...bytes);
  }

  read(offset: number, lanes: number): number {
    const value = this.peek(offset);
    if (offset === Register.Input || offset === Register.InputWaits) this.state.polled = true;
    if (offset === Register.Input && firstByteOf(lanes, this.host.bigEndian) === 0) this.state.input.shift();
    return value;
  }

  peek(offset: number): number {
    if (offset >= Register.Timers && offset < Register.TimersEnd) return this.timerRegister(offset);
    let word = 0;
    for (let at = 0; at < 4; at++) word |= this.byte(offset + at) << shiftOf(at, this.host.bigEndian);
    return word;
  }

  write(offset: number, value: number, lanes: number): void {
    if (offset === Register.Timers || offset === Register.Timers + 8) {
      const timer = this.state.timers[(offset - Register.Timers) / 8];
      timer.period = merge(timer.period, value, lanes) >>> 0;
      timer.startedAt = this.state.now;
    }
    const at = firstByteOf(lanes, this.host.bigEndian);
    const shift = shiftOf(at, this.host.bigEndian);
    if (offset + at === Register.Exit) this.host.exit((value >>> shift) & 0xff);
    else if (offset + at === Register.Output) this.host.send((value >>> shift) & 0xff);
  }

  reset(): void {
    this.state = atReset();
  }

  update(now: number): number {
    this.state.now = now;
    return Infinity;
  }

  moveEpoch(clocks: number): void {
    const { state } = this;
    for (const [periodic, timer] of state.timers.entries()) {
      const elapsed = state.now - timer.startedAt;
      const kept = periodic && timer.period > 0 ? elapsed % timer.period : Math.min(elapsed, timer.period);
      timer.startedAt = state.now - clocks - kept;
    }
    state.now -= clocks;
  }

  private byte(address: number): number {
    const { input } = this.state;
    if (address === Register.Input) return input[0] ?? 0;
    if (address === Register.Processors) return 1;
    return address === Register.OutputPossible || (address === Register.InputWaits && input.length > 0) ? 1 : 0;
  }

  private timerRegister(offset: number): number {
    const periodic = offset >= Register.Timers + 8;
    const { period, startedAt } = this.state.timers[periodic ? 1 : 0];
    const elapsed = this.state.now - startedAt;
    if (offset % 8 === 0 || period === 0) return period | 0;
    return Math.max(0, period - (periodic ? elapsed % period : elapsed)) | 0;
  }
}
