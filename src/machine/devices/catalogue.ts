import type { Device, DeviceHost } from './device.js';
import { Pal } from './pal.js';
import { Timer } from './timer.js';
import { Tx3904InterruptController } from './tx3904-irc.js';
import { Tx3904Serial } from './tx3904-serial.js';
import { Tx3904Timer } from './tx3904-timer.js';
import { Uart16550 } from './uart-16550.js';

export interface DeviceOptions {
  readonly stride?: 1 | 2 | 4 | 8;
  readonly divider?: number;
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
    create: (host, { stride = 1 }) => new Uart16550(host, stride),
  },
  timer: { serial: false, size: () => 0x20, create: (_host, { divider = 1 }) => new Timer(divider) },
  'tx3904-irc': { serial: false, size: () => 0x20, create: () => new Tx3904InterruptController() },
  'tx3904-timer': { serial: false, size: () => 0x100, create: () => new Tx3904Timer() },
  'tx3904-serial': { serial: true, size: () => 0x100, create: (host) => new Tx3904Serial(host) },
  pal: { serial: true, size: () => 0x40, create: (host) => new Pal(host) },
} as const satisfies Record<string, DeviceKind>;

export type DeviceType = keyof typeof DEVICE_KINDS;
