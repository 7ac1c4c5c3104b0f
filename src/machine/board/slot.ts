import type { Device } from '../devices/device.js';
import type { DeviceSpec } from './board.js';

export interface Peripheral {
  readonly spec: Omit<DeviceSpec, 'type'>;
  readonly device: Device;
}

export const enum Signal {
  None,
  Requesting,
  Unacknowledged,
}

/**
 * A device in its place on the board, and what it last told the board. Specs and devices come in many shapes, which
 * V8 is slow to read, so what each access needs is copied here.
 */
export class Slot implements Peripheral {
  readonly start: number;
  readonly end: number;
  readonly waitStates: number;
  /** The bit of the CPU's pin or of the controller's source that it is wired to, or 0. */
  readonly pinBit: number;
  readonly sourceBit: number;
  readonly readsArePure: boolean;
  /** When its signal may next change by itself. */
  due: number = Number.POSITIVE_INFINITY;
  signal: Signal = Signal.None;

  constructor(
    readonly spec: Peripheral['spec'],
    readonly device: Device,
    /** A program's own device may depend on anything, so it is asked whenever another is. */
    readonly isExtra: boolean,
  ) {
    const { paddr, size, waitStates, interrupt: line } = spec;
    this.start = paddr;
    this.end = paddr + size;
    this.waitStates = waitStates ?? 0;
    this.pinBit = line && 'pin' in line ? 1 << line.pin : 0;
    this.sourceBit = line && 'source' in line ? 1 << line.source : 0;
    this.readsArePure = device.readsArePure === true;
  }

  holds(paddr: number): boolean {
    return paddr >= this.start && paddr < this.end;
  }

  /** Brings the device up to `now`, and notes its signal and when it is next due. */
  update(now: number): void {
    const { device } = this;
    if (device.update) this.due = device.update(now);
    if ((this.pinBit | this.sourceBit) === 0) return;
    if (device.requesting) this.signal = Signal.Requesting;
    else this.signal = device.unacknowledged ? Signal.Unacknowledged : Signal.None;
  }
}
