import { type Device, merge } from './device.js';

const enum Register {
  ISR = 0x00,
  IMR = 0x04,
  ILR0 = 0x10,
}

export const SOURCES: number = 16;
/** With this on the CPU's pins, the four below it carry the source's number. */
const VALID: number = 0x10;

interface State {
  mask: number;
  levels: number[];
  /** Those that request, as bits. */
  sources: number;
  /** Those that the simulator's ISR goes on showing after their interrupt was taken. */
  recorded: number;
  /** The source whose interrupt the CPU has taken, until its device is acknowledged; else -1. */
  serving: number;
}

function atReset(): State {
  return { mask: 0, levels: [0, 0, 0, 0], sources: 0, recorded: 0, serving: -1 };
}

/**
 * The TX3904's interrupt controller. It presents the highest-level source for as long as that is asserted.
 *
 * In GDB's simulator a request is an event instead, which is used up when the CPU takes it, while Cause goes on
 * showing the source. RTEMS depends on both. Unlike the simulator, we lose no request that is masked or outranked.
 */
export class Tx3904InterruptController implements Device {
  state: State = atReset();
  readonly requesting: boolean = false;
  readonly readsArePure: boolean = true;

  constructor(private readonly simulator: boolean) {}

  /** What it drives onto INT[5:0]. Between equal levels, the lower source wins. */
  get lines(): number {
    const { mask, sources } = this.state;
    let best = mask & 7;
    let lines = 0;
    for (let rest = sources; rest !== 0; rest &= rest - 1) {
      const source = 31 - Math.clz32(rest & -rest);
      if (this.levelOf(source) <= best) continue;
      best = this.levelOf(source);
      lines = VALID | source;
    }
    return lines;
  }

  /** What Cause shows of it. */
  get shownLines(): number {
    return this.state.serving < 0 ? this.lines : VALID | this.state.serving;
  }

  /** Takes the sources that request, and those that have been taken and not acknowledged, as bits. */
  drive(sources: number, unacknowledged: number): void {
    const { state } = this;
    // The simulator never lets go of an ISR bit. We do at the next request, whose handler may choose by ISR.
    if (sources & ~state.sources) state.recorded &= unacknowledged;
    if (state.serving >= 0 && ((unacknowledged >> state.serving) & 1) === 0) state.serving = -1;
    state.sources = sources;
  }

  /** The CPU takes an interrupt with these pins enabled. Returns the source whose request that uses up, if any. */
  takeInterrupt(enabledPins: number): number | undefined {
    const lines = this.simulator ? this.lines : 0;
    if ((lines & enabledPins) === 0) return undefined;
    this.state.serving = lines & ~VALID;
    this.state.recorded |= 1 << this.state.serving;
    return this.state.serving;
  }

  read(offset: number): number {
    return this.peek(offset);
  }

  peek(offset: number): number {
    const { recorded, sources, mask, levels } = this.state;
    if (offset === Register.ISR) return ~(recorded | sources) & 0xffff;
    if (offset === Register.IMR) return mask;
    return offset >= Register.ILR0 ? levels[(offset - Register.ILR0) / 4] : 0;
  }

  write(offset: number, value: number, lanes: number): void {
    const { state, simulator } = this;
    const merged = merge(this.peek(offset), value, lanes);
    if (offset === Register.ISR) state.recorded = simulator ? ~merged & 0xffff : 0;
    else if (offset === Register.IMR) state.mask = simulator ? merged : merged & 7;
    else if (offset >= Register.ILR0)
      state.levels[(offset - Register.ILR0) / 4] = simulator ? merged : merged & 0x07070707;
  }

  reset(): void {
    this.state = atReset();
  }

  private levelOf(source: number): number {
    return (this.state.levels[source >> 2] >> (8 * (source & 3))) & 7;
  }
}
