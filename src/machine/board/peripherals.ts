import type { Bus } from '../../chip/ports.js';
import type { Terminal } from '../console.js';
import { DEVICE_KINDS, type DeviceKind } from '../devices/catalogue.js';
import { type Device, type DeviceHost, type Receiver, surestReader } from '../devices/device.js';
import { SOURCES, Tx3904InterruptController } from '../devices/tx3904-irc.js';
import { Tx3904Timer } from '../devices/tx3904-timer.js';
import type { Board, DeviceSpec } from './board.js';

export interface Peripheral {
  readonly spec: Omit<DeviceSpec, 'type'>;
  readonly device: Device;
}

/** A device that a program has added to the board. */
export interface ExtraDevice {
  readonly spec: Peripheral['spec'];
  create(host: Pick<DeviceHost, 'bigEndian'>): Device;
}

/** What a board's devices are wired to. */
export interface Wiring {
  /** The time, in master clocks. */
  now(): number;
  /** Drives INT[5:0]. See `Cpu.setInterruptLines`. */
  drivePins(lines: number, shown: number): void;
  /** `nextEvent` has become earlier, so a run must not count on the old one. */
  eventAdvanced(time: number): void;
  print(bytes: Uint8Array, port: Peripheral['spec']): void;
  exit(status: number): void;
}

/** Input is handed over in pieces, so that what firmware has not read stays outside. */
const INPUT_BYTES: number = 1024;

/** A board's devices: the bus that they sit on, and their interrupt wiring. */
export class Peripherals implements Bus {
  readonly all: Peripheral[];
  /** When an interrupt line may next change by itself, in master clocks. */
  nextEvent: number = Number.POSITIVE_INFINITY;
  private readonly controller: Tx3904InterruptController | undefined;
  private readonly receivers: Peripheral[];
  private readonly watchdogs: Tx3904Timer[];

  constructor(
    board: Board,
    bigEndian: boolean,
    extras: readonly ExtraDevice[],
    private readonly wiring: Wiring,
  ) {
    this.all = board.devices.map((spec) => {
      const kind: DeviceKind = DEVICE_KINDS[spec.type];
      const send = (byte: number): void => wiring.print(Uint8Array.of(byte), spec);
      return { spec, device: kind.create({ bigEndian, clockHz: board.clockHz, send, exit: wiring.exit }, spec) };
    });
    for (const { spec, create } of extras) this.all.push({ spec, device: create({ bigEndian }) });
    this.controller = this.all
      .map(({ device }) => device)
      .find((device) => device instanceof Tx3904InterruptController);
    this.receivers = this.all.filter(({ device }) => 'receive' in device);
    this.watchdogs = this.all.flatMap(({ spec, device }) =>
      spec.watchdog === 'chip' && device instanceof Tx3904Timer ? [device] : [],
    );
  }

  answers(paddr: number): boolean {
    return this.at(paddr) !== undefined;
  }

  waitStates(paddr: number): number {
    return this.at(paddr)?.spec.waitStates ?? 0;
  }

  peek(paddr: number, lanes: number): number {
    const { spec, device } = this.upToDate(paddr);
    return device.peek(paddr - spec.paddr, lanes);
  }

  read(paddr: number, lanes: number): number {
    const { spec, device } = this.upToDate(paddr);
    const value = device.read(paddr - spec.paddr, lanes);
    this.update();
    return value;
  }

  write(paddr: number, value: number, lanes: number): void {
    const { spec, device } = this.upToDate(paddr);
    device.write(paddr - spec.paddr, value, lanes);
    this.update();
  }

  /** Brings every device up to the present, and drives the CPU's interrupt pins. */
  update(): void {
    const { wiring } = this;
    const now = wiring.now();
    let next = Number.POSITIVE_INFINITY;
    let pins = 0;
    let sources = 0;
    let unacknowledged = 0;
    for (const { spec, device } of this.all) {
      if (device.update) next = Math.min(next, device.update(now));
      if (!spec.interrupt) continue;
      if ('pin' in spec.interrupt) pins |= Number(device.requesting) << spec.interrupt.pin;
      else if (device.requesting) sources |= 1 << spec.interrupt.source;
      else if (device.unacknowledged) unacknowledged |= 1 << spec.interrupt.source;
    }
    const { controller } = this;
    controller?.drive(sources, unacknowledged);
    wiring.drivePins(pins | (controller?.lines ?? 0), pins | (controller?.shownLines ?? 0));
    if (next < this.nextEvent) wiring.eventAdvanced(next);
    this.nextEvent = next;
  }

  /** The CPU is taking an interrupt, with these pins unmasked. */
  takeInterrupt(enabledPins: number): void {
    const source = this.controller?.takeInterrupt(enabledPins);
    if (source === undefined) return;
    for (const { spec, device } of this.all) {
      if (!spec.interrupt || !('source' in spec.interrupt) || spec.interrupt.source !== source) continue;
      device.update?.(this.wiring.now());
      if (device.requesting) device.interruptTaken?.();
    }
    this.update();
  }

  /** The devices whose requests reach these pins. */
  requestersOn(pins: number): Peripheral[] {
    const { controller } = this;
    return this.all.filter(({ spec: { interrupt: line }, device }) => {
      if (!line || !device.requesting) return false;
      if ('pin' in line) return (pins >> line.pin) & 1;
      return controller && controller.lines & pins && controller.lines % SOURCES === line.source;
    });
  }

  /** True once for each expiry of a watchdog that is wired to the chip. */
  takeWatchdogExpiry(): boolean {
    return this.watchdogs.length > 0 && this.watchdogs.some((timer) => timer.takeWatchdogExpiry());
  }

  /** The name of a device that cannot follow a move of the epoch, if there is one. */
  get boundToEpoch(): string | undefined {
    return this.all.find(({ device }) => device.update && !device.moveEpoch)?.spec.name;
  }

  moveEpoch(clocks: number): void {
    for (const { device } of this.all) device.moveEpoch?.(clocks);
    this.nextEvent -= clocks;
  }

  /** Takes what has been typed for the serial ports that are ready for it, and hands it to `deliver`. */
  collectInput(
    terminalOf: (port: Peripheral['spec']) => Terminal | null,
    deliver: (port: string, bytes: Uint8Array) => void,
  ): void {
    for (const { spec, device } of this.receivers) {
      if (!(device as Receiver).wantsInput) continue;
      const terminal = terminalOf(spec);
      const sharers = this.receivers.filter((each) => terminalOf(each.spec) === terminal);
      const reader = surestReader(sharers.map((each) => each.device as Receiver));
      const bytes = reader === device ? terminal?.take(INPUT_BYTES) : undefined;
      if (bytes?.length) deliver(spec.name, bytes);
    }
  }

  receive(port: string, bytes: Uint8Array): void {
    for (const { spec, device } of this.receivers) if (spec.name === port) (device as Receiver).receive(bytes);
  }

  change(name: string, changes: object): void {
    for (const { spec, device } of this.all) {
      if (spec.name === name) Object.assign(device.state as object, structuredClone(changes));
    }
  }

  reset(): void {
    for (const { device } of this.all) device.reset();
  }

  private at(paddr: number): Peripheral | undefined {
    for (const each of this.all) if (paddr >= each.spec.paddr && paddr < each.spec.paddr + each.spec.size) return each;
    return undefined;
  }

  private upToDate(paddr: number): Peripheral {
    const peripheral = this.at(paddr) as Peripheral;
    peripheral.device.update?.(this.wiring.now());
    return peripheral;
  }
}
