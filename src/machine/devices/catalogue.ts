import type { Device, DeviceHost } from './device.js';
import { Pal } from './pal.js';
import { Stub, type StubOptions } from './stub.js';
import { Timer } from './timer.js';
import { Tx3904InterruptController } from './tx3904-irc.js';
import { Tx3904Serial } from './tx3904-serial.js';
import { Tx3904Timer, type Tx3904TimerOptions } from './tx3904-timer.js';
import { Uart16550, USUAL_UART_HZ } from './uart-16550.js';

export interface DeviceOptions extends Tx3904TimerOptions, StubOptions {
  readonly stride?: 1 | 2 | 4 | 8;
  /** For a serial port: whether bytes take the time that its baud rate gives them. */
  readonly paced?: boolean;
  /** For a 16550: the frequency of its crystal, in hertz. */
  readonly clock?: number;
}

export interface DeviceKind {
  /** It can be connected to the console, a file or a TCP port. */
  readonly serial: boolean;
  size(options: DeviceOptions): number;
  create(host: DeviceHost, options: DeviceOptions): Device;
}

/** The devices that a board file can name, by their `type`. */
export const DEVICE_KINDS = {
  '16550': {
    serial: true,
    size: ({ stride = 1 }) => 8 * stride,
    create: (host, { paced = false, stride = 1, clock = USUAL_UART_HZ }) => new Uart16550(host, paced, stride, clock),
  },
  timer: { serial: false, size: () => 0x20, create: (_host, { divider = 1 }) => new Timer(divider) },
  'tx3904-irc': {
    serial: false,
    size: () => 0x20,
    create: (_host, { simulator = false }) => new Tx3904InterruptController(simulator),
  },
  'tx3904-timer': { serial: false, size: () => 0x100, create: (_host, options) => new Tx3904Timer(options) },
  'tx3904-serial': {
    serial: true,
    size: () => 0x100,
    create: (host, { paced = false }) => new Tx3904Serial(host, paced),
  },
  pal: { serial: true, size: () => 0x40, create: (host) => new Pal(host) },
  stub: { serial: false, size: ({ size = 4 }) => size, create: (_host, options) => new Stub(options) },
} as const satisfies Record<string, DeviceKind>;

export type DeviceType = keyof typeof DEVICE_KINDS;
