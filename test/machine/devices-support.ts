import {
  DEVICE_KINDS,
  type DeviceKind,
  type DeviceOptions,
  type DeviceType,
} from '../../src/machine/devices/catalogue.js';
import type { Device, Receiver } from '../../src/machine/devices/device.js';

type Width = 1 | 2 | 4;

/** One device with a clock, reached as firmware reaches it: by byte offset and width. */
export class Rig {
  readonly device: Receiver;
  readonly size: number;
  readonly sent: number[] = [];
  readonly exits: number[] = [];
  now: number = 0;

  constructor(
    type: DeviceType,
    options: DeviceOptions = {},
    private readonly bigEndian: boolean = true,
  ) {
    const kind: DeviceKind = DEVICE_KINDS[type];
    const send = (byte: number): void => void this.sent.push(byte);
    const exit = (status: number): void => void this.exits.push(status);
    this.device = kind.create({ bigEndian, clockHz: 49_152_000, send, exit }, options) as Device as Receiver;
    this.size = kind.size(options);
  }

  /** Lets time pass, and returns when the device says that its request may next change. */
  wait(clocks: number = 0): number {
    this.now += clocks;
    return this.device.update?.(this.now) ?? Number.POSITIVE_INFINITY;
  }

  read(offset: number, width: Width = 4, how: 'read' | 'peek' = 'read'): number {
    const { shift, lanes } = this.access(offset, width);
    return (this.device[how](offset & ~3, lanes) & lanes) >>> shift;
  }

  write(offset: number, value: number, width: Width = 4): void {
    const { shift, lanes } = this.access(offset, width);
    this.device.write(offset & ~3, value << shift, lanes);
  }

  /** Writes words, each given as an offset and a value. */
  program(...writes: [offset: number, value: number][]): this {
    for (const [offset, value] of writes) this.write(offset, value);
    return this;
  }

  type(text: string): void {
    this.device.receive(Buffer.from(text));
  }

  private access(offset: number, width: Width): { shift: number; lanes: number } {
    this.wait();
    const shift = 8 * (this.bigEndian ? 4 - width - (offset % 4) : offset % 4);
    return { shift, lanes: (-1 >>> (32 - 8 * width)) << shift };
  }
}
