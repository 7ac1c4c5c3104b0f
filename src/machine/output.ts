import type { Core } from '../chip/core.js';
import type { DeviceSpec } from './board/board.js';
import type { Terminal } from './console.js';
import { ConsoleLines } from './console-lines.js';
import type { Journal } from './journal.js';
import type { Probe } from './probe.js';

/** What output needs of its machine. */
export interface OutputHost {
  readonly core: Pick<Core, 'endRun'>;
  readonly journal: Pick<Journal, 'isNewPrint'> | undefined;
  readonly probe: Probe | undefined;
  readonly listener: { printed(bytes: Uint8Array): void } | undefined;
  charge(bytes: number): void;
}

/** Takes what firmware prints to the console or a serial port's far end, and the console's lines to the probe. */
export class Output {
  readonly lines: ConsoleLines = new ConsoleLines();
  private hasPrinted: boolean = false;

  constructor(
    private readonly machine: OutputHost,
    private readonly console: Terminal,
    private readonly ports: ReadonlyMap<string, Terminal> = new Map(),
  ) {}

  /** Whether some reader is behind. */
  get congested(): boolean {
    for (const port of this.ports.values()) if (port.sink.congested) return true;
    return this.console.sink.congested || this.console.copy?.congested === true;
  }

  /** Null for a port that goes nowhere. */
  terminalOf({ name, to }: Pick<DeviceSpec, 'name' | 'to'>): Terminal | null {
    return this.ports.get(name) ?? (to === 'console' ? this.console : null);
  }

  print(bytes: Uint8Array, terminal: Terminal | null = this.console): void {
    const { machine } = this;
    if (machine.journal?.isNewPrint() ?? true) terminal?.print(bytes);
    machine.charge(bytes.length);
    if (terminal !== this.console) return;
    machine.listener?.printed(bytes);
    const watched = machine.probe?.console !== undefined;
    this.lines.add(bytes, watched);
    this.hasPrinted ||= watched;
    if (watched) machine.core.endRun();
  }

  /** True if the probe wants to stop. */
  reportLines(): boolean {
    if (!this.hasPrinted) return false;
    this.hasPrinted = false;
    const lines = this.lines.take();
    return this.machine.probe?.console?.printed(lines) ?? false;
  }
}
