import type { Device } from '../machine/devices/user-device.js';

export type { Device };

/** A virtual address, or the name of a symbol in the image. */
export type Place = number | string;

/** A file: its path, its URL or its bytes. */
export type Source = string | URL | Uint8Array;

export type Pin = `int${0 | 1 | 2 | 3 | 4 | 5}` | `cpcond${1 | 2 | 3}`;

/** Why a run has ended. */
export type Stop =
  /** `limit` is `maxInstructions`. `waiting` is asleep or reading the console, with nothing on its way. */
  | { readonly kind: 'reached' | 'limit' | 'waiting' }
  | { readonly kind: 'exited'; readonly status: number }
  /** An exception that firmware has no handler for. */
  | { readonly kind: 'fault'; readonly signal: string; readonly message: string };

export interface RunOptions {
  /** By default `run` has no limit, and the others one of ten billion. */
  readonly maxInstructions?: number;
}

export interface MachineOptions {
  readonly image?: Source;
  /** It brings its own board and image, and needs the same devices. */
  readonly snapshot?: Source;
  /** `default`, `jmr3904`, `jmr3904-hardware` or the path of a board file. */
  readonly board?: string;
  readonly devices?: readonly Device[];
  readonly timing?: 'fast' | 'accurate';
  readonly endian?: 'big' | 'little';
  /** For a raw binary, or S-records or Intel HEX that start at 0. It may be physical. */
  readonly loadAddress?: number;
  /** The firmware's arguments. */
  readonly args?: readonly string[];
  /** The only folder in which firmware and debuggers reach files. By default there is none. */
  readonly root?: string;
  /** The memory for a debugger to run backwards in: 256 MB at most by default, and 0 for none. */
  readonly historyBytes?: number;
  /** The kernel whose tasks a debugger sees as threads. By default it is found from the image. */
  readonly rtos?: 'auto' | 'none' | 'rtems' | 'ecos';
  /** The path or URL of a JavaScript module that exports a `Kernel` as `kernel`. */
  readonly plugin?: string | URL;
}

export interface GdbServer {
  readonly port: number;
  /** Resolves when the first debugger has left, or the server is closed. */
  readonly left: Promise<void>;
  close(): void;
}

/** A TMPR3901F on a board. Numbers come back unsigned. A mistake throws a `UserError` that names the remedy. */
export interface Machine {
  readonly instructions: number;
  readonly cycles: number;
  /** What firmware has printed: up to 8 MB from each end of it. */
  readonly output: string;

  /** Starts afresh, at the entry point of this image. */
  load(image: Source): void;
  /** Also of a symbol that a linker script defines. */
  addressOf(symbol: string): number;

  run(options?: RunOptions & { readonly until?: Place }): Promise<Stop>;
  /** Rejects if the run ends anywhere else. */
  runTo(place: Place, options?: RunOptions): Promise<void>;
  /**
   * Runs until firmware prints a line that matches, or a prompt that does, and resolves to it. A string is plain text
   * to look for. Rejects if the run ends anywhere else.
   */
  waitForOutput(pattern: RegExp | string, options?: RunOptions): Promise<string>;
  /** Calls a function with up to four integer arguments, puts the registers back, and resolves to its result. */
  call(place: Place, args?: readonly number[], options?: RunOptions): Promise<number>;

  readMemory(place: Place, length: number): Uint8Array;
  writeMemory(place: Place, bytes: Uint8Array): void;
  readWord(place: Place): number;
  writeWord(place: Place, value: number): void;
  /** By GDB's names: `a0`, `r4`, `pc`, `hi`, `status`, `epc` and so on. */
  readRegister(name: string): number;
  writeRegister(name: string, value: number): void;

  /** True asserts it. */
  setPin(pin: Pin, asserted: boolean): void;
  pulseNmi(): void;
  /** Types on the firmware's console. */
  type(text: string | Uint8Array): void;
  /** A copy. */
  getState<State extends object>(device: Device<State>): State;
  /** Changes some of a device's state from outside, in a way that history records. */
  setState<State extends object>(device: Device<State>, changes: Partial<State>): void;

  /** The contents of a snapshot file. */
  snapshot(): Promise<Uint8Array>;
  /** The same calls then do what they did after `snapshot`. Unread input goes back too, and `output` does not. */
  restore(snapshot: Source): Promise<void>;
  /** Serves GDB on loopback. The default port, 0, picks a free one. */
  serve(options?: { readonly port?: number }): Promise<GdbServer>;
  /** Ends any run, and closes its servers and the files that firmware has open. */
  close(): void;
}
