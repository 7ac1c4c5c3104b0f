import { bytesOf, type DeviceHost, Interest, notePoll, type Polling, type Receiver } from './device.js';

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
  LineStatusInterrupt = 4,
  ModemInterrupt = 8,
  FifoEnable = 1,
  ClearReceiveFifo = 2,
  Loopback = 0x10,
  DivisorLatch = 0x80,
  DataReady = 1,
  Overrun = 2,
  TransmitterEmpty = 0x60,
  Ring = 0x40,
  /** CTS, DSR and DCD. */
  ModemReady = 0xb0,
}

const enum Iir {
  Modem = 0,
  None = 1,
  Transmit = 2,
  Receive = 4,
  LineStatus = 6,
  Timeout = 0xc,
  FifosOn = 0xc0,
}

const FIFO_BYTES: number = 16;
/** By the top two bits of FCR. */
const TRIGGER_LEVELS: readonly number[] = [1, 4, 8, 14];

interface State extends Polling {
  ier: number;
  lcr: number;
  mcr: number;
  scr: number;
  divisor: number[];
  fifos: boolean;
  triggerLevel: number;
  overrun: boolean;
  /** The low half of MSR. */
  modemChanges: number;
  transmitPending: boolean;
  input: number[];
}

function atReset(): State {
  return {
    ier: 0,
    lcr: 0,
    mcr: 0,
    scr: 0,
    divisor: [0, 0],
    fifos: false,
    triggerLevel: 1,
    overrun: false,
    modemChanges: 0,
    transmitPending: false,
    input: [],
    interest: Interest.None,
    polledSinceSend: false,
  };
}

/** A 16550 UART on a perfect line: sending takes no time, and only loopback can overrun the receiver. */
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

  get interest(): Interest {
    return this.state.ier & Bit.ReceiveInterrupt ? Interest.Reading : this.state.interest;
  }

  get wantsInput(): boolean {
    const { input, mcr } = this.state;
    return input.length === 0 && !(mcr & Bit.Loopback) && this.interest !== Interest.None;
  }

  receive(bytes: Uint8Array): void {
    this.state.input.push(...bytes);
  }

  read(offset: number, lanes: number): number {
    const { state } = this;
    const value = this.peek(offset, lanes);
    for (const register of this.registersAt(offset, lanes).keys()) {
      if (register === Register.Data && !(state.lcr & Bit.DivisorLatch)) {
        state.input.shift();
        state.interest = Interest.Reading;
      } else if (register === Register.LSR) {
        state.overrun = false;
        notePoll(state);
      } else if (register === Register.IIR && this.cause === Iir.Transmit) state.transmitPending = false;
      else if (register === Register.MSR) state.modemChanges = 0;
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
    // The MR pin leaves the divisor latches alone.
    this.state = { ...atReset(), divisor: this.state.divisor };
  }

  /** The registers that an access reaches, with their shifts. A wide register answers in the lowest lane used. */
  private registersAt(offset: number, lanes: number): Map<Register, number> {
    const bytes = bytesOf(lanes, this.host.bigEndian).sort((a, b) => b.shift - a.shift);
    return new Map(bytes.map(({ at, shift }) => [Math.floor((offset + at) / this.stride), shift]));
  }

  private get cause(): Iir {
    const { ier, input, triggerLevel, transmitPending, overrun, modemChanges } = this.state;
    if (ier & Bit.LineStatusInterrupt && overrun) return Iir.LineStatus;
    // The four characters' time before a timeout is no time at all on this line.
    if (ier & Bit.ReceiveInterrupt && input.length > 0) return input.length < triggerLevel ? Iir.Timeout : Iir.Receive;
    if (ier & Bit.TransmitInterrupt && transmitPending) return Iir.Transmit;
    return ier & Bit.ModemInterrupt && modemChanges !== 0 ? Iir.Modem : Iir.None;
  }

  /** The high half of MSR. In loopback RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD. */
  private get modemInputs(): number {
    const { mcr } = this.state;
    return mcr & Bit.Loopback ? ((mcr & 2) << 3) | ((mcr & 1) << 5) | ((mcr & 0xc) << 4) : Bit.ModemReady;
  }

  private get(register: Register): number {
    const { ier, lcr, mcr, scr, divisor, fifos, input, overrun, modemChanges } = this.state;
    if (lcr & Bit.DivisorLatch && register <= Register.IER) return divisor[register];
    const iir = this.cause | (fifos ? Iir.FifosOn : 0);
    const lsr = Bit.TransmitterEmpty | (input.length > 0 ? Bit.DataReady : 0) | (overrun ? Bit.Overrun : 0);
    return [input[0] ?? 0, ier, iir, lcr, mcr, lsr, this.modemInputs | modemChanges, scr][register];
  }

  private set(register: Register, byte: number): void {
    const { state } = this;
    if (state.lcr & Bit.DivisorLatch && register <= Register.IER) state.divisor[register] = byte;
    else if (register === Register.Data) {
      if (state.mcr & Bit.Loopback) this.loopBack(byte);
      else this.host.send(byte);
      state.transmitPending = true;
      state.polledSinceSend = false;
    } else if (register === Register.IER) {
      if (byte & ~state.ier & Bit.TransmitInterrupt) state.transmitPending = true;
      state.ier = byte & 0xf;
    } else if (register === Register.IIR) {
      const fifos = (byte & Bit.FifoEnable) !== 0;
      if (fifos !== state.fifos || (fifos && byte & Bit.ClearReceiveFifo)) state.input = [];
      state.fifos = fifos;
      state.triggerLevel = TRIGGER_LEVELS[fifos ? byte >> 6 : 0];
    } else if (register === Register.LCR) state.lcr = byte;
    else if (register === Register.MCR) this.setModemControl(byte);
    else if (register === Register.SCR) state.scr = byte;
  }

  /** A full FIFO loses the new byte, and a lone buffer the old one. */
  private loopBack(byte: number): void {
    const { state } = this;
    if (state.input.length < (state.fifos ? FIFO_BYTES : 1)) state.input.push(byte);
    else {
      state.overrun = true;
      if (!state.fifos) state.input[0] = byte;
    }
  }

  private setModemControl(byte: number): void {
    const before = this.modemInputs;
    this.state.mcr = byte & 0x1f;
    const after = this.modemInputs;
    // Only the end of a ring counts as a change.
    this.state.modemChanges |= ((before ^ after) & ~(after & Bit.Ring)) >> 4;
  }
}
