import { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Log } from '../common/log.js';
import { Deframer, frame, type Message, PACKET_SIZE } from './framing.js';

/** A client that sends without pause lets the others have a turn this often. */
const TURN_MS: number = 2;
const ACK: number = 0x2b;
const LOGGED_CHARACTERS: number = 400;

export interface LinkListener {
  /** The next packet is not delivered until the result settles. */
  packet(payload: string): void | Promise<void>;
  interrupt(): void;
  /** The client has caught up with our output. */
  drained(): void;
}

/**
 * The protocol's packet layer, as a stream to pipe a connection through. A client that does not read its
 * replies is not read from either, so it cannot make them pile up.
 */
export class Link extends Duplex {
  acknowledging: boolean = true;
  congested: boolean = false;
  /** Called when the client sends more, other than acknowledgements, while its last packet is being handled. */
  onWaitingInput: (() => void) | undefined;
  private readonly deframer: Deframer = new Deframer();
  private outbox: Buffer[] = [];
  private lastSent: Buffer | undefined;
  private onDrain: (() => void) | undefined;
  private busyMs: number = 0;

  constructor(
    private readonly listener: LinkListener,
    private readonly log: Log,
  ) {
    super({ readableHighWaterMark: PACKET_SIZE });
  }

  send(payload: string): void {
    this.trace('sent', payload);
    this.lastSent = frame(payload);
    this.outbox.push(this.lastSent);
    this.flush();
  }

  /** Notifications are neither acknowledged nor sent again. */
  notify(payload: string): void {
    this.trace('sent', `%${payload}`);
    this.outbox.push(frame(payload, '%'));
    this.flush();
  }

  override _read(): void {
    if (!this.congested) return;
    this.congested = false;
    this.onDrain?.();
    this.listener.drained();
  }

  override write(chunk: Buffer, ...rest: never[]): boolean {
    if (this.onWaitingInput && chunk.some((byte) => byte !== ACK)) this.onWaitingInput();
    return super.write(chunk, ...rest);
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.consume(chunk).then(() => done(), done);
  }

  override _final(done: () => void): void {
    this.push(null);
    this.congested = true;
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.onDrain?.();
    done(error);
  }

  private async consume(chunk: Buffer): Promise<void> {
    let previous: string | undefined;
    let start = performance.now();
    for (const message of this.deframer.read(chunk)) {
      const payload = message.kind === 'packet' ? message.payload : undefined;
      // GDB repeats its first packet if we start slowly, and two answers would put it out of step.
      if (payload === previous && payload?.startsWith('qSupported')) continue;
      previous = payload;
      const handled = this.receive(message);
      this.flush();
      if (handled) await handled;
      if (this.congested || this.busyMs + performance.now() - start > TURN_MS) {
        await this.giveWay();
        start = performance.now();
      }
      if (this.destroyed) return;
    }
    this.busyMs += performance.now() - start;
    if (this.busyMs > TURN_MS) await this.giveWay();
  }

  private async giveWay(): Promise<void> {
    if (this.congested && !this.destroyed) {
      await new Promise<void>((resolve) => {
        this.onDrain = resolve;
      });
    }
    await nextTurn();
    this.busyMs = 0;
  }

  private receive(message: Message): void | Promise<void> {
    switch (message.kind) {
      case 'packet':
        this.trace('received', message.payload);
        this.acknowledge('+');
        return this.listener.packet(message.payload);
      case 'interrupt':
        this.trace('received', '^C');
        return this.listener.interrupt();
      case 'oversized':
        this.log.warn(`Dropped a packet of more than ${PACKET_SIZE} bytes`);
        this.acknowledge('+');
        return this.send('E01');
      case 'corrupt':
        return this.acknowledging ? this.acknowledge('-') : this.send('E01');
      case 'resend':
        if (this.acknowledging && this.lastSent) this.outbox.push(this.lastSent);
    }
  }

  /** It leaves in one write with the reply, if that is ready at once. */
  private acknowledge(sign: '+' | '-'): void {
    if (this.acknowledging) this.outbox.push(Buffer.from(sign));
  }

  private flush(): void {
    const { outbox } = this;
    if (outbox.length === 0) return;
    this.outbox = [];
    if (this.destroyed || this.writableFinished) return;
    if (!this.push(outbox.length === 1 ? outbox[0] : Buffer.concat(outbox))) this.congested = true;
  }

  private trace(direction: 'sent' | 'received', packet: string): void {
    if (this.log.isLevelEnabled('trace')) this.log.trace({ packet: packet.slice(0, LOGGED_CHARACTERS) }, direction);
  }
}
