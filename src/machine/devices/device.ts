import { lowestBitOf } from '../../chip/lanes.js';

/** What a device can ask of its board. */
export interface DeviceHost {
  readonly bigEndian: boolean;
  readonly clockHz: number;
  /** Sends a byte to whatever the device is connected to. */
  send(byte: number): void;
  exit(status: number): void;
}

/**
 * Something on the bus. An access is to the word at `offset`, with a mask of byte lanes. Time is in master clocks,
 * and `update` is called before each access, so nothing has to tick. During a run, a device that firmware leaves
 * alone is updated only at the time that it has asked for.
 */
export interface Device {
  /** Plain data that holds all of its state. Snapshots and history copy and replace it. */
  state: unknown;
  /** The level of its interrupt output. */
  readonly requesting: boolean;
  read(offset: number, lanes: number): number;
  /** What `read` would give, without its side effects. */
  peek(offset: number, lanes: number): number;
  /** True if `read` never has any, which spares the board a second look at the device. */
  readonly readsArePure?: boolean;
  /** Until when a read of this word gives the same and changes nothing, if there is no write, input or event. */
  steadyUntil?(offset: number): number;
  write(offset: number, value: number, lanes: number): void;
  reset(): void;
  /** Catches up with `now`, and returns when `requesting` or `unacknowledged` may next change, or Infinity. */
  update?(now: number): number;
  /**
   * Hears that time now counts from `clocks` later than it did, which keeps the numbers exact in a very long run.
   * A device with `update` and without this puts a limit on the length of a run.
   */
  moveEpoch?(clocks: number): void;
  /** Hears that the CPU has taken its interrupt. Only the simulator's controller tells it so. */
  interruptTaken?(): void;
  /** True from `interruptTaken` until firmware clears the cause, or there is a new request. */
  readonly unacknowledged?: boolean;
}

/** How sure it is that firmware wants a port's input. Of the ports that share a terminal, the surest gets it. */
export const enum Interest {
  None,
  /** It has read the status, perhaps only to send. */
  Polled,
  /** It has read data, enabled the receive interrupt, or read the status twice with nothing sent in between. */
  Reading,
}

/** The part of a serial port's state that tells its `interest`. */
export interface Polling {
  interest: Interest;
  polledSinceSend: boolean;
}

export function notePoll(state: Polling): void {
  state.interest = state.polledSinceSend ? Interest.Reading : Math.max(state.interest, Interest.Polled);
  state.polledSinceSend = true;
}

/** A device that takes bytes from outside. */
export interface Receiver extends Device {
  readonly interest: Interest;
  /** True once firmware listens and has taken all earlier input. Until then, input waits outside and is not lost. */
  readonly wantsInput: boolean;
  receive(bytes: Uint8Array): void;
}

export function merge(old: number, value: number, lanes: number): number {
  return (old & ~lanes) | (value & lanes);
}

/** `%` for whole numbers that are not negative. V8's own calls the C library, unless both fit in 32 bits. */
export function remainder(dividend: number, divisor: number): number {
  return dividend - Math.floor(dividend / divisor) * divisor;
}

/** `time` if it is yet to come, and otherwise Infinity. */
export function upcoming(time: number, now: number): number {
  return time > now ? time : Infinity;
}

/** Where the byte at offset `at` lies in its word. */
export function shiftOf(at: number, bigEndian: boolean): number {
  return 8 * (bigEndian ? 3 - at : at);
}

/** The offset in the word of the first byte that an access touches. */
export function firstByteOf(lanes: number, bigEndian: boolean): number {
  return (bigEndian ? Math.clz32(lanes) : lowestBitOf(lanes)) >> 3;
}

/** The bytes that an access touches, in address order: each one's offset in the word, and its shift. */
export function bytesOf(lanes: number, bigEndian: boolean): { at: number; shift: number }[] {
  return [0, 1, 2, 3].map((at) => ({ at, shift: shiftOf(at, bigEndian) })).filter(({ shift }) => (lanes >>> shift) & 1);
}
