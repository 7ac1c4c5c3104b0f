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
 * and `update` is called before each access, so nothing has to tick.
 */
export interface Device {
  /** Plain data that holds all of its state. Snapshots and history copy and replace it. */
  state: unknown;
  /** The level of its interrupt output. */
  readonly requesting: boolean;
  read(offset: number, lanes: number): number;
  /** What `read` would give, without its side effects. */
  peek(offset: number, lanes: number): number;
  write(offset: number, value: number, lanes: number): void;
  reset(): void;
  /** Catches up with `now`, and returns when `requesting` may next change by itself, or Infinity. */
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

/** Which of the ports on one terminal gets its input. The first wins a tie. */
export function surestReader(ports: readonly Receiver[]): Receiver {
  return ports.reduce((best, port) => (port.interest > best.interest ? port : best));
}

export function merge(old: number, value: number, lanes: number): number {
  return (old & ~lanes) | (value & lanes);
}

/** The bytes that an access touches, in address order: each one's offset in the word, and its shift. */
export function bytesOf(lanes: number, bigEndian: boolean): { at: number; shift: number }[] {
  return [0, 1, 2, 3]
    .map((at) => ({ at, shift: 8 * (bigEndian ? 3 - at : at) }))
    .filter(({ shift }) => (lanes >>> shift) & 1);
}
