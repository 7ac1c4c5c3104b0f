import { printable } from '../../common/printable.js';
import { bytesOf } from '../devices/device.js';
import { registerName } from '../devices/register-names.js';
import type { Board } from './board.js';

/** A read or a write of a device's word. A debugger's reads, which have no effect, are none. */
export interface DeviceAccess {
  readonly device: string;
  readonly offset: number;
  readonly lanes: number;
  readonly value: number;
  readonly isWrite: boolean;
}

/** Such as "uart.LSR->0x60" for a read, and "leds+0x4<-0x00000001" for a write. */
export function describeAccess(access: DeviceAccess, { devices }: Board, bigEndian: boolean): string {
  const { device, offset, lanes, value, isWrite } = access;
  const bytes = bytesOf(lanes, bigEndian);
  const first = offset + bytes[0].at;
  const spec = devices.find(({ name }) => name === device);
  const register = spec && registerName(spec.type, first, isWrite, spec.stride);
  const moved = (value & lanes) >>> Math.min(...bytes.map(({ shift }) => shift));
  const place = register ? `.${register}` : `+0x${first.toString(16)}`;
  return `${printable(device)}${place}${isWrite ? '<-' : '->'}0x${moved.toString(16).padStart(2 * bytes.length, '0')}`;
}
