import type { Core } from '../chip/core.js';
import { Cp0 } from '../chip/cp0.js';
import type { Peripherals } from './board/peripherals.js';
import type { Peripheral } from './board/slot.js';
import { SerialPort } from './devices/serial-port.js';

/** Few enough to come before nested handlers have run through a large stack. */
export const STORM_LENGTH: number = 20;

/** An interrupt that is taken again and again, while the code that it interrupts gets nowhere. */
export interface Storm {
  readonly pc: number;
  /** Such as "tmr0 (source 13)". */
  readonly source: string;
}

function describeDevice({ spec: { name, interrupt: line } }: Peripheral): string {
  return `${name} (${line && 'source' in line ? `source ${line.source}` : `INT${line?.pin}`})`;
}

/** Takes bits 15 to 8 of Cause. */
function describeRequests(requests: number): string[] {
  const names = ['software interrupt 0', 'software interrupt 1', ...[0, 1, 2, 3, 4, 5].map((pin) => `INT${pin}`)];
  return names.filter((_, n) => requests & (0x100 << n));
}

/** Looks on as exceptions are taken. It has no effect on the machine, and reports each source once. */
export class StormDetector {
  onStorm: ((storm: Storm) => void) | undefined;
  private readonly reported: Set<string> = new Set();
  private pc: number = 0;
  private takenAt: number = -1;
  private repeats: number = 0;
  private bytesMoved: number = 0;
  /** Whether all requests have been withdrawn at some time since the last interrupt. */
  private withdrawn: boolean = true;

  constructor(
    private readonly core: Core,
    private readonly peripherals: Peripherals,
  ) {}

  /** Call this whenever the CPU's pins may have changed. */
  pinsDriven(): void {
    this.withdrawn ||= this.core.cpu.requests === 0;
  }

  /** Call this just before an interrupt is taken. */
  interrupt(): void {
    const { cpu, returnedAt, exceptionAt } = this.core;
    const onReturn = returnedAt === cpu.instructions;
    const nested = returnedAt <= this.takenAt && !this.withdrawn;
    const stuck = cpu.restartPc === this.pc && exceptionAt === this.takenAt && (onReturn || nested);
    this.pc = cpu.restartPc;
    this.takenAt = cpu.instructions;
    this.withdrawn = false;
    this.repeats = stuck ? this.repeats + 1 : 0;
    if (stuck && this.repeats <= STORM_LENGTH) this.examine();
  }

  private examine(): void {
    const { cpu } = this.core;
    const requests = cpu.requests & cpu.cp0[Cp0.Status];
    const devices = this.peripherals.requestersOn(requests >> 10);
    // A serial port that has one byte handled for each interrupt is busy, and not stuck.
    const moved = devices.reduce((sum, { device }) => sum + (device instanceof SerialPort ? device.bytesMoved : 0), 0);
    if (moved !== this.bytesMoved) this.repeats = 0;
    this.bytesMoved = moved;
    if (this.repeats < STORM_LENGTH) return;
    const source = (devices.length > 0 ? devices.map(describeDevice) : describeRequests(requests)).join(' and ');
    if (!this.reported.has(source)) this.onStorm?.({ pc: this.pc >>> 0, source });
    this.reported.add(source);
  }
}
