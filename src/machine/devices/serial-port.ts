import { type DeviceHost, Interest, type Polling, type Receiver, upcoming } from './device.js';

/** The wire outside a port. It only holds anything while the port is paced. Times are in master clocks. */
interface Line {
  now: number;
  /** Bytes that have yet to reach the receive FIFO, and when the first of them does. */
  incoming: number[];
  arrivesAt: number;
  /** When a byte last entered or left the receive FIFO. */
  receivedAt: number;
  /** When the last byte that firmware has written will have been sent. */
  sendsUntil: number;
}

export interface PortState extends Polling {
  /** The receive FIFO. */
  input: number[];
  line: Line;
}

export function portAtReset(now: number): PortState {
  const line = { now, incoming: [], arrivesAt: now, receivedAt: now, sendsUntil: now };
  return { input: [], line, interest: Interest.None, polledSinceSend: false };
}

/**
 * What the UARTs share: bytes on their way in and out. On a paced port each takes a character's time. No byte is
 * ever lost: input waits for room in the FIFO, and the host gets output as soon as firmware writes it.
 */
export abstract class SerialPort<State extends PortState> implements Receiver {
  abstract state: State;
  abstract readonly requesting: boolean;
  abstract readonly interest: Interest;
  /** How many bytes firmware has read and written. It is no part of the state, and only shows that work is done. */
  bytesMoved: number = 0;
  /** Master clocks for one character at the rate that firmware has set, or 0 if it has set none. */
  protected abstract readonly programmedCharacterClocks: number;
  protected abstract readonly fifoBytes: number;

  constructor(
    protected readonly host: DeviceHost,
    private readonly paced: boolean,
  ) {}

  abstract read(offset: number, lanes: number): number;
  abstract peek(offset: number, lanes: number): number;
  abstract write(offset: number, value: number, lanes: number): void;
  abstract reset(): void;

  get wantsInput(): boolean {
    const { input, line } = this.state;
    return input.length === 0 && line.incoming.length === 0 && this.interest !== Interest.None;
  }

  receive(bytes: Uint8Array): void {
    const { line } = this.state;
    if (line.incoming.length === 0) line.arrivesAt = line.now + this.characterClocks;
    line.incoming.push(...bytes);
    this.deliverInput();
  }

  update(now: number): number {
    const { line } = this.state;
    line.now = now;
    if (line.incoming.length > 0) this.deliverInput();
    if (!this.paced) return Infinity;
    const arrival = line.incoming.length > 0 ? upcoming(line.arrivesAt, now) : Infinity;
    return Math.min(arrival, this.nextStatusChange(now));
  }

  /** While firmware waits for a key, with nothing on its way in or out. */
  steadyUntil(): number {
    const { input, line, interest, polledSinceSend } = this.state;
    const isQuiet = input.length === 0 && line.incoming.length === 0 && this.drainedTo(0) <= line.now;
    return isQuiet && interest === Interest.Reading && polledSinceSend ? Infinity : line.now;
  }

  moveEpoch(clocks: number): void {
    const { line } = this.state;
    for (const time of ['now', 'arrivesAt', 'receivedAt', 'sendsUntil'] as const) {
      line[time] = Math.max(line[time] - clocks, -(2 ** 48));
    }
  }

  /** When the port's request can next change by itself, other than by an arrival. */
  protected abstract nextStatusChange(now: number): number;

  protected get characterClocks(): number {
    return this.paced ? this.programmedCharacterClocks : 0;
  }

  /** When no more than `bytes` are left to send. */
  protected drainedTo(bytes: number): number {
    const { characterClocks } = this;
    return characterClocks === 0 ? -Infinity : this.state.line.sendsUntil - bytes * characterClocks;
  }

  protected send(byte: number): void {
    const { line } = this.state;
    line.sendsUntil = Math.max(line.sendsUntil, line.now) + this.characterClocks;
    this.bytesMoved++;
    this.host.send(byte);
  }

  /** Takes the oldest byte out of the receive FIFO. */
  protected takeInput(): void {
    const { input, line } = this.state;
    this.state.interest = Interest.Reading;
    if (input.shift() === undefined) return;
    this.bytesMoved++;
    line.receivedAt = line.now;
    this.resumeInput();
  }

  protected clearInput(): void {
    this.state.input = [];
    this.resumeInput();
  }

  /** A byte that has waited for room comes now, and the rest follow at their pace. */
  private resumeInput(): void {
    const { line } = this.state;
    line.arrivesAt = Math.max(line.arrivesAt, line.now);
    this.deliverInput();
  }

  private deliverInput(): void {
    const { input, line } = this.state;
    const { characterClocks } = this;
    if (characterClocks === 0) input.push(...line.incoming.splice(0));
    while (line.incoming.length > 0 && input.length < this.fifoBytes && line.arrivesAt <= line.now) {
      input.push(line.incoming.shift() as number);
      line.receivedAt = line.arrivesAt;
      line.arrivesAt += characterClocks;
    }
  }
}
