import { type Device, merge } from './device.js';

const enum Register {
  ISR = 0x00,
  IMR = 0x04,
  ILR0 = 0x10,
}

export const SOURCES: number = 16;
/** With this on the CPU's pins, the four below it carry the source's number. */
const VALID: number = 0x10;

/** The TX3904's interrupt controller. It presents the highest-level source for as long as that is asserted. */
export class Tx3904InterruptController implements Device {
  state: { mask: number; levels: number[]; sources: number } = { mask: 0, levels: [0, 0, 0, 0], sources: 0 };
  readonly requesting: boolean = false;

  /** What it drives onto INT[5:0]. Between equal levels, the lower source wins. */
  get lines(): number {
    const { mask, levels, sources } = this.state;
    let best = mask;
    let lines = 0;
    for (let source = 0; sources >> source !== 0; source++) {
      const level = (levels[source >> 2] >> (8 * (source & 3))) & 7;
      if (((sources >> source) & 1) === 0 || level <= best) continue;
      best = level;
      lines = VALID | source;
    }
    return lines;
  }

  read(offset: number): number {
    return this.peek(offset);
  }

  peek(offset: number): number {
    if (offset === Register.ISR) return ~this.state.sources & 0xffff;
    if (offset === Register.IMR) return this.state.mask;
    return offset >= Register.ILR0 ? this.state.levels[(offset - Register.ILR0) / 4] : 0;
  }

  write(offset: number, value: number, lanes: number): void {
    const merged = merge(this.peek(offset), value, lanes);
    if (offset === Register.IMR) this.state.mask = merged & 7;
    else if (offset >= Register.ILR0) this.state.levels[(offset - Register.ILR0) / 4] = merged & 0x07070707;
  }

  reset(): void {
    this.state = { mask: 0, levels: [0, 0, 0, 0], sources: 0 };
  }
}
