import type { Memory } from '../../chip/memory.js';
import type { Bus } from '../../chip/ports.js';
import type { Terminal } from '../console.js';
import { DEVICE_KINDS, type DeviceKind } from '../devices/catalogue.js';
import type { Device, DeviceHost, Receiver } from '../devices/device.js';
import { Flash } from '../devices/flash/flash.js';
import { SOURCES, Tx3904InterruptController } from '../devices/tx3904-irc.js';
import { Tx3904Timer } from '../devices/tx3904-timer.js';
import type { Board } from './board.js';
import type { DeviceAccess } from './device-access.js';
import { flashArrayOf } from './flash-array.js';
import { type Peripheral, Signal, Slot } from './slot.js';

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
  terminalOf(port: Peripheral['spec']): Terminal | null;
  /** Hands a serial port what `collectInput` has taken for it. */
  deliver(port: string, bytes: Uint8Array): void;
  /** The chip's, which is made after the devices. */
  memory(): Memory;
}

interface Port {
  readonly name: string;
  readonly device: Receiver;
  readonly terminal: Terminal | null;
}

/** Input is handed over in pieces, so that what firmware has not read stays outside. */
const INPUT_BYTES: number = 1024;

/**
 * A board's devices: the bus that they sit on, and their interrupt wiring.
 *
 * During a run, only a device that is accessed or whose event is due is brought up to date. The others cannot have
 * changed their signals, and `update` has them catch up before anything looks at their state.
 */
export class Peripherals implements Bus {
  readonly all: Slot[];
  readonly openBus: number | undefined;
  /** When an interrupt line may next change by itself, in master clocks. */
  nextEvent: number = Number.POSITIVE_INFINITY;
  /** Each hears of every access. */
  readonly listeners: ((access: DeviceAccess) => void)[] = [];
  /** Whether loops that poll may be skipped. Unless the clock is held to the host's, they would outrun their input. */
  skipsPolls: boolean = false;
  private readonly controller: Tx3904InterruptController | undefined;
  private readonly ports: Port[];
  private readonly watchdogs: Tx3904Timer[];
  private readonly hasExtras: boolean;
  private lastFound: Slot | undefined;
  /** What the devices drive onto the CPU's pins. See `Cpu.setInterruptLines`. */
  private lines: number = 0;
  private shownLines: number = 0;

  constructor(
    board: Board,
    bigEndian: boolean,
    extras: readonly ExtraDevice[],
    private readonly wiring: Wiring,
  ) {
    this.all = board.devices.map((spec) => {
      const kind: DeviceKind = DEVICE_KINDS[spec.type];
      const send = (byte: number): void => wiring.print(Uint8Array.of(byte), spec);
      const device = kind.create({ bigEndian, clockHz: board.clockHz, send, exit: wiring.exit }, spec);
      return new Slot(spec, device, false);
    });
    for (const [n, { name, bases, size, flash }] of board.regions.entries()) {
      if (!flash) continue;
      const device = new Flash({ bigEndian, clockHz: board.clockHz }, flash, flashArrayOf(wiring.memory, n));
      this.all.push(new Slot({ name, paddr: bases[0], size, waitStates: 0 }, device, false));
    }
    for (const { spec, create } of extras) this.all.push(new Slot(spec, create({ bigEndian }), true));
    this.openBus = board.openBus;
    this.hasExtras = extras.length > 0;
    this.controller = this.all
      .map(({ device }) => device)
      .find((device) => device instanceof Tx3904InterruptController);
    this.ports = this.all.flatMap(({ spec, device }) =>
      'receive' in device ? [{ name: spec.name, device: device as Receiver, terminal: wiring.terminalOf(spec) }] : [],
    );
    this.watchdogs = this.all.flatMap(({ spec, device }) =>
      spec.watchdog === 'chip' && device instanceof Tx3904Timer ? [device] : [],
    );
  }

  answers(paddr: number): boolean {
    return this.at(paddr) !== undefined;
  }

  waitStates(paddr: number): number {
    return this.at(paddr)?.waitStates ?? 0;
  }

  steadyFor(paddr: number): number {
    if (!this.skipsPolls || this.listeners.length > 0 || !this.answers(paddr)) return 0;
    const now = this.wiring.now();
    const { start, device } = this.upToDate(paddr, now);
    return (device.steadyUntil?.((paddr - start) | 0) ?? now) - now;
  }

  peek(paddr: number, lanes: number): number {
    const { start, device } = this.upToDate(paddr, this.wiring.now());
    return device.peek((paddr - start) | 0, lanes);
  }

  read(paddr: number, lanes: number): number {
    const now = this.wiring.now();
    const slot = this.upToDate(paddr, now);
    const value = slot.device.read((paddr - slot.start) | 0, lanes);
    if (this.listeners.length > 0) this.announce(slot, paddr, lanes, value, false);
    this.finishAccess(now, !slot.readsArePure && this.hasChanged(slot, now));
    return value;
  }

  write(paddr: number, value: number, lanes: number): void {
    const now = this.wiring.now();
    const slot = this.upToDate(paddr, now);
    if (this.listeners.length > 0) this.announce(slot, paddr, lanes, value, true);
    slot.device.write((paddr - slot.start) | 0, value, lanes);
    this.finishAccess(now, this.hasChanged(slot, now) || slot.device === this.controller);
  }

  /** Brings every device up to the present, and drives the CPU's interrupt pins. */
  update(): void {
    const now = this.wiring.now();
    for (const slot of this.all) if (!slot.isExtra) slot.update(now);
    this.passEvents(now);
  }

  /** Updates the devices that are due, and drives the CPU's interrupt pins. */
  passEvents(now: number): void {
    const { all, wiring, controller } = this;
    let next = Number.POSITIVE_INFINITY;
    let pins = 0;
    let sources = 0;
    let unacknowledged = 0;
    for (let n = 0; n < all.length; n++) {
      const slot = all[n];
      if (slot.due <= now || slot.isExtra) slot.update(now);
      if (slot.due < next) next = slot.due;
      if (slot.signal === Signal.Requesting) {
        pins |= slot.pinBit;
        sources |= slot.sourceBit;
      } else if (slot.signal === Signal.Unacknowledged) unacknowledged |= slot.sourceBit;
    }
    controller?.drive(sources, unacknowledged);
    this.lines = pins | (controller?.lines ?? 0);
    this.shownLines = pins | (controller?.shownLines ?? 0);
    wiring.drivePins(this.lines, this.shownLines);
    if (next < this.nextEvent) wiring.eventAdvanced(next);
    this.nextEvent = next;
  }

  /** The CPU is taking an interrupt, with these pins unmasked. */
  takeInterrupt(enabledPins: number): void {
    const source = this.controller?.takeInterrupt(enabledPins);
    if (source === undefined) return;
    const now = this.wiring.now();
    const { all } = this;
    for (let n = 0; n < all.length; n++) {
      const slot = all[n];
      if (slot.sourceBit !== 1 << source) continue;
      const { device } = slot;
      device.update?.(now);
      if (device.requesting) device.interruptTaken?.();
      slot.update(now);
    }
    this.passEvents(now);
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
    return this.watchdogs.some((timer) => timer.takeWatchdogExpiry());
  }

  /** The name of a device that cannot follow a move of the epoch, if there is one. */
  get boundToEpoch(): string | undefined {
    return this.all.find(({ device }) => device.update && !device.moveEpoch)?.spec.name;
  }

  moveEpoch(clocks: number): void {
    for (const slot of this.all) {
      slot.device.moveEpoch?.(clocks);
      slot.due -= clocks;
    }
    this.nextEvent -= clocks;
  }

  /** Takes what has been typed for the serial ports that are ready for it, and has it delivered. */
  collectInput(): void {
    for (const port of this.ports) {
      if (!port.device.wantsInput || this.surestReader(port.terminal) !== port) continue;
      const bytes = port.terminal?.take(INPUT_BYTES);
      if (bytes?.length) this.wiring.deliver(port.name, bytes);
    }
  }

  receive(port: string, bytes: Uint8Array): void {
    for (const { name, device } of this.ports) {
      if (name !== port) continue;
      device.update?.(this.wiring.now());
      device.receive(bytes);
    }
  }

  change(name: string, changes: object): void {
    for (const { spec, device } of this.all) {
      if (spec.name === name) Object.assign(device.state as object, structuredClone(changes));
    }
  }

  reset(): void {
    for (const { device } of this.all) device.reset();
  }

  private announce({ spec }: Slot, paddr: number, lanes: number, value: number, isWrite: boolean): void {
    const access = { device: spec.name, offset: paddr - spec.paddr, lanes, value, isWrite };
    for (const listener of this.listeners) listener(access);
  }

  private at(paddr: number): Slot | undefined {
    if (this.lastFound?.holds(paddr)) return this.lastFound;
    const { all } = this;
    for (let n = 0; n < all.length; n++) {
      if (!all[n].holds(paddr)) continue;
      this.lastFound = all[n];
      return all[n];
    }
    return undefined;
  }

  private upToDate(paddr: number, now: number): Slot {
    const slot = this.at(paddr) as Slot;
    slot.device.update?.(now);
    return slot;
  }

  /** Whether an access has changed the device's signal or its next event. */
  private hasChanged(slot: Slot, now: number): boolean {
    if (slot.isExtra) return true;
    const { signal, due } = slot;
    slot.update(now);
    return slot.signal !== signal || slot.due !== due;
  }

  /** The pins are driven in any case, which lets the storm detector see that a software interrupt has gone. */
  private finishAccess(now: number, changed: boolean): void {
    if (changed || now >= this.nextEvent || this.hasExtras) this.passEvents(now);
    else this.wiring.drivePins(this.lines, this.shownLines);
  }

  /** Which of the ports on a terminal gets its input. The first wins a tie. */
  private surestReader(terminal: Terminal | null): Port | undefined {
    let best: Port | undefined;
    for (const port of this.ports) {
      if (port.terminal === terminal && (!best || port.device.interest > best.device.interest)) best = port;
    }
    return best;
  }
}
