import { bytesOf, type DeviceHost, type Receiver } from './device.js';

const enum Register {
  Data,
  IER,
  /** FCR when written. */
  IIR,
  LCR,
  MCR,
  LSR,
  MSR,
  SCR,
}

const enum Bit {
  ReceiveInterrupt = 1,
  TransmitInterrupt = 2,
  FifoEnable = 1,
  ClearReceiveFifo = 2,
  Loopback = 0x10,
  DivisorLatch = 0x80,
  DataReady = 1,
  TransmitterEmpty = 0x60,
  /** CTS, DSR and DCD. */
  ModemReady = 0xb0,
}

const enum Iir {
  None = 1,
  Transmit = 2,
  Receive = 4,
  FifosOn = 0xc0,
}

const FIFO_BYTES: number = 16;

interface State {
  ier: number;
  lcr: number;
  mcr: number;
  scr: number;
  divisor: number[];
  fifos: boolean;
  transmitPending: boolean;
  input: number[];
  polled: boolean;
}

function atReset(): State {
  return {
    ier: 0,
    lcr: 0,
    mcr: 0,
    scr: 0,
    divisor: [0, 0],
    fifos: false,
    transmitPending: false,
    input: [],
    polled: false,
  };
}

/** A 16550 UART on a perfect line: sending takes no time, and nothing is ever overrun. */
export class Uart16550 implements Receiver {
  state: State = atReset();

  constructor(
    private readonly host: DeviceHost,
    /** Bytes from one register to the next. */
    private readonly stride: number,
  ) {}

  get requesting(): boolean {
    return this.cause !== Iir.None;
  }

  get wantsInput(): boolean {
    const { input, polled, ier, mcr } = this.state;
    return input.length === 0 && !(mcr & Bit.Loopback) && (polled || (ier & Bit.ReceiveInterrupt) !== 0);
  }

  receive(bytes: Uint8Array): void {
    this.state.input.push(...bytes);
  }

  read(offset: number, lanes: number): number {
    const { state } = this;
    const value = this.peek(offset, lanes);
    for (const register of this.registersAt(offset, lanes).keys()) {
      if (register === Register.Data && !(state.lcr & Bit.DivisorLatch)) state.input.shift();
      else if (register === Register.IIR && this.cause === Iir.Transmit) state.transmitPending = false;
      else if (register === Register.LSR) state.polled = true;
    }
    return value;
  }

  peek(offset: number, lanes: number): number {
    return [...this.registersAt(offset, lanes)].reduce(
      (word, [register, shift]) => word | (this.get(register) << shift),
      0,
    );
  }

  write(offset: number, value: number, lanes: number): void {
    for (const [register, shift] of this.registersAt(offset, lanes)) this.set(register, (value >>> shift) & 0xff);
  }

  reset(): void {
    this.state = atReset();
  }

  /** The registers that an access reaches, with their shifts. A wide register answers in the lowest lane used. */
  private registersAt(offset: number, lanes: number): Map<Register, number> {
    const bytes = bytesOf(lanes, this.host.bigEndian).sort((a, b) => b.shift - a.shift);
    return new Map(bytes.map(({ at, shift }) => [Math.floor((offset + at) / this.stride), shift]));
  }

  private get cause(): Iir {
    const { ier, input, transmitPending } = this.state;
    if (ier & Bit.ReceiveInterrupt && input.length > 0) return Iir.Receive;
    return ier & Bit.TransmitInterrupt && transmitPending ? Iir.Transmit : Iir.None;
  }

  private get(register: Register): number {
    const { ier, lcr, mcr, scr, divisor, fifos, input } = this.state;
    if (lcr & Bit.DivisorLatch && register <= Register.IER) return divisor[register];
    const iir = this.cause | (fifos ? Iir.FifosOn : 0);
    const lsr = Bit.TransmitterEmpty | (input.length > 0 ? Bit.DataReady : 0);
    // In loopback RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD.
    const msr = mcr & Bit.Loopback ? ((mcr & 2) << 3) | ((mcr & 1) << 5) | ((mcr & 0xc) << 4) : Bit.ModemReady;
    return [input[0] ?? 0, ier, iir, lcr, mcr, lsr, msr, scr][register];
  }

  private set(register: Register, byte: number): void {
    const { state } = this;
    if (state.lcr & Bit.DivisorLatch && register <= Register.IER) state.divisor[register] = byte;
    else if (register === Register.Data) {
      if (!(state.mcr & Bit.Loopback)) this.host.send(byte);
      else if (state.input.length < FIFO_BYTES) state.input.push(byte);
      state.transmitPending = true;
    } else if (register === Register.IER) {
      if (byte & ~state.ier & Bit.TransmitInterrupt) state.transmitPending = true;
      state.ier = byte & 0xf;
    } else if (register === Register.IIR) {
      state.fifos = (byte & Bit.FifoEnable) !== 0;
      if (state.fifos && byte & Bit.ClearReceiveFifo) state.input = [];
    } else if (register === Register.LCR) state.lcr = byte;
    else if (register === Register.MCR) state.mcr = byte & 0x1f;
    else if (register === Register.SCR) state.scr = byte;
  }
}
