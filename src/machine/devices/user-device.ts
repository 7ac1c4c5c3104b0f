import { KSEG0, KSEG2, ON_CHIP_WINDOWS, toPhysical, virtualSpans } from '../../chip/segments.js';
import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import { type Board, occupantsOf } from '../board/board.js';
import type { ExtraDevice } from '../board/peripherals.js';
import { type Device as BusDevice, bytesOf } from './device.js';

/**
 * A memory-mapped device. All that changes must be in its state, and its functions must depend on nothing else:
 * history runs them again, and snapshots hold only the state.
 */
export interface Device<State extends object = object> {
  readonly name: string;
  /** Physical, or in kseg0 or kseg1. This and the size are multiples of 4. */
  readonly address: number;
  readonly size: number;
  /** At power-on and after a reset. Plain data, typed arrays, maps and sets. Each machine has its own copy. */
  readonly state: State;
  /** `size` is in bytes. A debugger's read gets a copy of the state, and so has no side effects. */
  read(state: State, offset: number, size: number): number;
  write?(state: State, offset: number, value: number, size: number): void;
  /** Catches up with `now`, in clocks of the board. Returns the time of its next event, if it has one. */
  update?(state: State, now: number): number | undefined;
  readonly interrupt?: { readonly pin: 0 | 1 | 2 | 3 | 4 | 5; asserted(state: State): boolean };
}

/** Puts a user's device on the bus, which moves whole words under a mask of byte lanes. */
class Adapter implements BusDevice {
  state: object;
  readonly moveEpoch?: () => void;

  constructor(
    private readonly device: Device,
    private readonly bigEndian: boolean,
  ) {
    this.state = structuredClone(device.state);
    // One that is never told the time cannot have kept it.
    if (!device.update) this.moveEpoch = () => {};
  }

  get requesting(): boolean {
    return this.device.interrupt?.asserted(this.state) ?? false;
  }

  read(offset: number, lanes: number, state: object = this.state): number {
    const { at, size, shift } = this.partOf(lanes);
    return (this.device.read(state, offset + at, size) << shift) & lanes;
  }

  peek(offset: number, lanes: number): number {
    return this.read(offset, lanes, structuredClone(this.state));
  }

  write(offset: number, value: number, lanes: number): void {
    const { at, size, shift } = this.partOf(lanes);
    this.device.write?.(this.state, offset + at, (value & lanes) >>> shift, size);
  }

  reset(): void {
    this.state = structuredClone(this.device.state);
  }

  /** An event that is not in the future would stop time. */
  update(now: number): number {
    const next = this.device.update?.(this.state, now) ?? Number.POSITIVE_INFINITY;
    return next > now ? Math.ceil(next) : now + 1;
  }

  private partOf(lanes: number): { at: number; size: number; shift: number } {
    const bytes = bytesOf(lanes, this.bigEndian);
    return { at: bytes[0].at, size: bytes.length, shift: Math.min(...bytes.map(({ shift }) => shift)) };
  }
}

function canBeCopied(state: object): boolean {
  try {
    structuredClone(state);
    return true;
  } catch {
    return false;
  }
}

/** Checks that the devices fit on the board, and beside each other. */
export function placeDevices(devices: readonly Device[], board: Board): ExtraDevice[] {
  const taken = [...occupantsOf(board), ...ON_CHIP_WINDOWS.map((each) => ({ ...each, name: "the chip's registers" }))];
  return devices.map((device) => {
    const { name, address, size, interrupt } = device;
    const paddr = address >>> 0 >= KSEG0 && address >>> 0 < KSEG2 ? toPhysical(address) : address >>> 0;
    const refuse = (problem: string): UserError => new UserError(`The device "${name}" ${problem}.`);
    if (address % 4 !== 0 || size % 4 !== 0 || !virtualSpans(paddr, size).some((span) => span.size === size)) {
      throw refuse('needs an address and a size that are multiples of 4, within one segment');
    }
    if (typeof device.state !== 'object' || device.state === null)
      throw refuse('needs an object as its state, if only {}');
    if (!canBeCopied(device.state)) throw refuse('has a function or the like in its state, which must be plain data');
    if (interrupt && ![0, 1, 2, 3, 4, 5].includes(interrupt.pin)) throw refuse('needs an interrupt pin from 0 to 5');
    const other = taken.find((each) => paddr < each.paddr + each.size && each.paddr < paddr + size);
    if (other) throw refuse(`overlaps ${other.name} at physical ${hex32(other.paddr)}. Give it another address`);
    if (taken.some((each) => each.name === name)) throw refuse('has a name that is taken. Give it another');
    const spec = { name, paddr, size, waitStates: 0, interrupt: interrupt && { pin: interrupt.pin } };
    taken.push(spec);
    return { spec, create: ({ bigEndian }) => new Adapter(device, bigEndian) };
  });
}
