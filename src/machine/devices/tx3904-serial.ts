import { type DeviceHost, Interest, merge, notePoll, type Polling, type Receiver } from './device.js';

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

const RESET_RECEIVE_FIFO: number = 3;
/** By the register's number. */
const WRITABLE: readonly number[] = [0xe17f, 0, 0xf, 0, 0x1f, 0x3ff];

interface State extends Polling {
  registers: number[];
  input: number[];
}

function atReset(): State {
  return { registers: [0x4000, 0, 0, 0, 0, 0x3ff], input: [], interest: Interest.None, polledSinceSend: false };
}

/** A serial port of the TX3904. Each register is the upper half of its word, and sending takes no time. */
export class Tx3904Serial implements Receiver {
  state: State = atReset();

  constructor(private readonly host: DeviceHost) {}

  get requesting(): boolean {
    return (this.status & this.state.registers[Register.SDICR / 4]) !== 0;
  }

  get interest(): Interest {
    return this.state.registers[Register.SDICR / 4] & Flag.Receive ? Interest.Reading : this.state.interest;
  }

  get wantsInput(): boolean {
    return this.state.input.length === 0 && this.interest !== Interest.None;
  }

  receive(bytes: Uint8Array): void {
    this.state.input.push(...bytes);
  }

  read(offset: number, lanes: number): number {
    const value = this.peek(offset);
    if (offset === Register.SDISR) notePoll(this.state);
    if (offset === Register.RFIFO) this.state.interest = Interest.Reading;
    if (offset === Register.RFIFO && lanes >>> 24 !== 0) this.state.input.shift();
    return value;
  }

  peek(offset: number): number {
    if (offset === Register.RFIFO) return (this.state.input[0] ?? 0) << 24;
    return (offset === Register.SDISR ? this.status : (this.state.registers[offset / 4] ?? 0)) << 16;
  }

  write(offset: number, value: number, lanes: number): void {
    const { registers } = this.state;
    const number = offset / 4;
    if (offset === Register.TFIFO && lanes >>> 24 !== 0) {
      this.host.send(value >>> 24);
      this.state.polledSinceSend = false;
    }
    if (offset > Register.SBGR) return;
    registers[number] = merge(registers[number], value >>> 16, (lanes >>> 16) & WRITABLE[number]);
    if (offset === Register.SFCR && (registers[number] & RESET_RECEIVE_FIFO) === RESET_RECEIVE_FIFO)
      this.state.input = [];
  }

  reset(): void {
    this.state = atReset();
  }

  /** A flag that a driver clears comes back at once while its condition holds, so only the conditions are kept. */
  private get status(): number {
    return Flag.Transmit | (this.state.input.length > 0 ? Flag.Receive : 0);
  }
}
