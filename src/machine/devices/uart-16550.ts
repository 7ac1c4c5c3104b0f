import { type DeviceHost, Interest, notePoll, upcoming } from './device.js';
import { type PortState, portAtReset, SerialPort } from './serial-port.js';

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
  HoldingRegisterEmpty = 0x20,
  TransmitterEmpty = 0x40,
  WordLength = 3,
  TwoStopBits = 4,
  Parity = 8,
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

/** The crystal of a PC's serial port, with which a divisor of 1 gives 115,200 baud. */
export const USUAL_UART_HZ: number = 1_843_200;
const TIMEOUT_CHARACTERS: number = 4;

interface State extends PortState {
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
}

function atReset(now: number): State {
  return {
    ...portAtReset(now),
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
  };
}

/** The position of the highest bit that is set. */
function highestBit(bits: number): number {
  return 31 - Math.clz32(bits);
}

/** A 16550 UART on a perfect line: only loopback can overrun the receiver. */
export class Uart16550 extends SerialPort<State> {
  state: State = atReset(0);

  constructor(
    host: DeviceHost,
    paced: boolean,
    /** Bytes from one register to the next. */
    private readonly stride: number,
    private readonly crystalHz: number,
  ) {
    super(host, paced);
  }

  get requesting(): boolean {
    return this.cause !== Iir.None;
  }

  get interest(): Interest {
    return this.state.ier & Bit.ReceiveInterrupt ? Interest.Reading : this.state.interest;
  }

  override get wantsInput(): boolean {
    return super.wantsInput && !(this.state.mcr & Bit.Loopback);
  }

  read(offset: number, lanes: number): number {
    const { state } = this;
    const value = this.peek(offset, lanes);
    for (let shifts = this.shiftsOf(lanes); shifts !== 0; shifts ^= 1 << highestBit(shifts)) {
      const register = this.registerAt(offset, highestBit(shifts));
      if (register === Register.Data && !(state.lcr & Bit.DivisorLatch)) this.takeInput();
      else if (register === Register.LSR) {
        state.overrun = false;
        notePoll(state);
      } else if (register === Register.IIR && this.cause === Iir.Transmit) state.transmitPending = false;
      else if (register === Register.MSR) state.modemChanges = 0;
    }
    return value;
  }

  peek(offset: number, lanes: number): number {
    let word = 0;
    for (let shifts = this.shiftsOf(lanes); shifts !== 0; shifts ^= 1 << highestBit(shifts)) {
      const shift = highestBit(shifts);
      word |= this.get(this.registerAt(offset, shift)) << shift;
    }
    return word;
  }

  /** A read clears each of these. */
  override steadyUntil(): number {
    const { overrun, modemChanges, line } = this.state;
    return overrun || modemChanges !== 0 || this.cause === Iir.Transmit ? line.now : super.steadyUntil();
  }

  write(offset: number, value: number, lanes: number): void {
    for (let shifts = this.shiftsOf(lanes); shifts !== 0; shifts ^= 1 << highestBit(shifts)) {
      const shift = highestBit(shifts);
      this.set(this.registerAt(offset, shift), (value >>> shift) & 0xff);
    }
  }

  reset(): void {
    // The MR pin leaves the divisor latches alone.
    this.state = { ...atReset(this.state.line.now), divisor: this.state.divisor };
  }

  protected get fifoBytes(): number {
    return this.state.fifos ? FIFO_BYTES : 1;
  }

  protected get programmedCharacterClocks(): number {
    const { lcr, divisor } = this.state;
    const bits = 7 + (lcr & Bit.WordLength) + (lcr & Bit.TwoStopBits ? 1 : 0) + (lcr & Bit.Parity ? 1 : 0);
    return Math.ceil((bits * 16 * (divisor[0] + 256 * divisor[1]) * this.host.clockHz) / this.crystalHz);
  }

  protected nextStatusChange(now: number): number {
    return Math.min(upcoming(this.drainedTo(1), now), upcoming(this.timeoutAt, now));
  }

  private get timeoutAt(): number {
    return this.state.line.receivedAt + TIMEOUT_CHARACTERS * this.characterClocks;
  }

  /** A bit at the shift of each register that an access reaches. A wide register answers in the lowest lane used. */
  private shiftsOf(lanes: number): number {
    const used = lanes & 0x01010101;
    if (this.stride === 1) return used;
    return this.stride === 2 ? used & ~((used & 0x00010001) << 8) : used & -used;
  }

  private registerAt(offset: number, shift: number): Register {
    const at = this.host.bigEndian ? 3 - (shift >> 3) : shift >> 3;
    return (offset + at) >> highestBit(this.stride);
  }

  private get cause(): Iir {
    const { ier, input, triggerLevel, transmitPending, overrun, modemChanges, line } = this.state;
    if (ier & Bit.LineStatusInterrupt && overrun) return Iir.LineStatus;
    if (ier & Bit.ReceiveInterrupt && input.length >= triggerLevel) return Iir.Receive;
    if (ier & Bit.ReceiveInterrupt && input.length > 0 && this.timeoutAt <= line.now) return Iir.Timeout;
    if (ier & Bit.TransmitInterrupt && transmitPending && this.drainedTo(1) <= line.now) return Iir.Transmit;
    return ier & Bit.ModemInterrupt && modemChanges !== 0 ? Iir.Modem : Iir.None;
  }

  /** The high half of MSR. In loopback RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD. */
  private get modemInputs(): number {
    const { mcr } = this.state;
    return mcr & Bit.Loopback ? ((mcr & 2) << 3) | ((mcr & 1) << 5) | ((mcr & 0xc) << 4) : Bit.ModemReady;
  }

  private get lineStatus(): number {
    const { input, overrun, line } = this.state;
    return (
      (this.drainedTo(0) <= line.now ? Bit.TransmitterEmpty : 0) |
      (this.drainedTo(1) <= line.now ? Bit.HoldingRegisterEmpty : 0) |
      (input.length > 0 ? Bit.DataReady : 0) |
      (overrun ? Bit.Overrun : 0)
    );
  }

  private get(register: Register): number {
    const { state } = this;
    if (state.lcr & Bit.DivisorLatch && register <= Register.IER) return state.divisor[register];
    switch (register) {
      case Register.Data:
        return state.input[0] ?? 0;
      case Register.IER:
        return state.ier;
      case Register.IIR:
        return this.cause | (state.fifos ? Iir.FifosOn : 0);
      case Register.LCR:
        return state.lcr;
      case Register.MCR:
        return state.mcr;
      case Register.LSR:
        return this.lineStatus;
      case Register.MSR:
        return this.modemInputs | state.modemChanges;
      case Register.SCR:
        return state.scr;
    }
  }

  private set(register: Register, byte: number): void {
    const { state } = this;
    if (state.lcr & Bit.DivisorLatch && register <= Register.IER) state.divisor[register] = byte;
    else if (register === Register.Data) {
      if (state.mcr & Bit.Loopback) this.loopBack(byte);
      else this.send(byte);
      state.transmitPending = true;
      state.polledSinceSend = false;
    } else if (register === Register.IER) {
      if (byte & ~state.ier & Bit.TransmitInterrupt) state.transmitPending = true;
      state.ier = byte & 0xf;
    } else if (register === Register.IIR) {
      const fifos = (byte & Bit.FifoEnable) !== 0;
      const clears = fifos !== state.fifos || (fifos && byte & Bit.ClearReceiveFifo);
      state.fifos = fifos;
      if (clears) this.clearInput();
      state.triggerLevel = TRIGGER_LEVELS[fifos ? byte >> 6 : 0];
    } else if (register === Register.LCR) state.lcr = byte;
    else if (register === Register.MCR) this.setModemControl(byte);
    else if (register === Register.SCR) state.scr = byte;
  }

  /** A full FIFO loses the new byte, and a lone buffer the old one. */
  private loopBack(byte: number): void {
    const { state } = this;
    if (state.input.length < this.fifoBytes) state.input.push(byte);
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
