import { Interest, merge, notePoll, upcoming } from './device.js';
import { type PortState, portAtReset, SerialPort } from './serial-port.js';

const enum Register {
  SLCR = 0x00,
  SDICR = 0x08,
  SDISR = 0x0c,
  SFCR = 0x10,
  SBGR = 0x14,
  TFIFO = 0x20,
  RFIFO = 0x30,
}

/** In both SDICR and SDISR. */
const enum Flag {
  Receive = 1,
  Transmit = 2,
}

const enum Slcr {
  SevenBits = 1,
  TwoStopBits = 4,
  Parity = 0x10,
}

const RESET_RECEIVE_FIFO: number = 3;
const SBGR_AT_RESET: number = 0x3ff;
/** By the register's number. */
const WRITABLE: readonly number[] = [0xe17f, 0, 0xf, 0, 0x1f, 0x3ff];

interface State extends PortState {
  registers: number[];
  /** The flags whose interrupt the CPU has taken. Each asks for no other until firmware has dealt with it. */
  taken: number;
}

function atReset(now: number): State {
  return { ...portAtReset(now), registers: [0x4000, 0, 0, 0, 0, SBGR_AT_RESET], taken: 0 };
}

/** A serial port of the TX3904. Each register is the upper half of its word. */
export class Tx3904Serial extends SerialPort<State> {
  state: State = atReset(0);
  protected readonly fifoBytes: number = 8;

  get requesting(): boolean {
    return (this.enabledFlags & ~this.state.taken) !== 0;
  }

  get unacknowledged(): boolean {
    return (this.enabledFlags & this.state.taken) !== 0;
  }

  get interest(): Interest {
    return this.state.registers[Register.SDICR / 4] & Flag.Receive ? Interest.Reading : this.state.interest;
  }

  read(offset: number, lanes: number): number {
    const value = this.peek(offset);
    if (offset === Register.SDISR) notePoll(this.state);
    if (offset === Register.RFIFO) this.state.interest = Interest.Reading;
    if (offset === Register.RFIFO && lanes >>> 24 !== 0) {
      this.takeInput();
      this.state.taken &= ~Flag.Receive;
    }
    return value;
  }

  peek(offset: number): number {
    if (offset === Register.RFIFO) return (this.state.input[0] ?? 0) << 24;
    if (offset === Register.SDISR) return this.status << 16;
    return offset > Register.SBGR ? 0 : this.state.registers[offset / 4] << 16;
  }

  override steadyUntil(): number {
    return this.state.taken & Flag.Receive ? this.state.line.now : super.steadyUntil();
  }

  write(offset: number, value: number, lanes: number): void {
    const { state } = this;
    const { registers } = state;
    const number = offset / 4;
    if (offset === Register.TFIFO && lanes >>> 24 !== 0) {
      this.send(value >>> 24);
      state.polledSinceSend = false;
      state.taken &= ~Flag.Transmit;
    }
    if (offset > Register.SBGR) return;
    registers[number] = merge(registers[number], value >>> 16, (lanes >>> 16) & WRITABLE[number]);
    if (offset === Register.SFCR && (registers[number] & RESET_RECEIVE_FIFO) === RESET_RECEIVE_FIFO) this.clearInput();
    state.taken &= offset === Register.SDISR ? 0 : this.enabledFlags;
  }

  reset(): void {
    this.state = atReset(this.state.line.now);
  }

  interruptTaken(): void {
    this.state.taken = this.enabledFlags;
  }

  /** SBGR divides the master clock by 4, 16, 64 or 256 and then by its low byte, and a bit lasts 16 of the result. */
  protected get programmedCharacterClocks(): number {
    const slcr = this.state.registers[Register.SLCR / 4];
    const sbgr = this.state.registers[Register.SBGR / 4];
    if (sbgr === SBGR_AT_RESET) return 0;
    const bits = (slcr & Slcr.SevenBits ? 9 : 10) + (slcr & Slcr.TwoStopBits ? 1 : 0) + (slcr & Slcr.Parity ? 1 : 0);
    return bits * 16 * (4 << (2 * (sbgr >> 8))) * (sbgr & 0xff || 256);
  }

  protected nextStatusChange(now: number): number {
    return upcoming(this.transmitReadyAt, now);
  }

  private get transmitReadyAt(): number {
    return this.drainedTo(this.fifoBytes - 1);
  }

  /** A flag that a driver clears comes back at once while its condition holds, so only the conditions are kept. */
  private get status(): number {
    const { input, line } = this.state;
    return (this.transmitReadyAt <= line.now ? Flag.Transmit : 0) | (input.length > 0 ? Flag.Receive : 0);
  }

  private get enabledFlags(): number {
    const enables = this.state.registers[Register.SDICR / 4];
    return enables === 0 ? 0 : this.status & enables;
  }
}
