import { Duplex } from 'node:stream';
import type { MessagePort } from 'node:worker_threads';
import { LINGER_MS } from '../service.js';

/** Bytes, a credit for so many bytes, the end of the bytes, or something beside them. */
type Message = Uint8Array | number | null | { readonly outOfBand: unknown };

/** The most that can be on its way. A port has no back pressure of its own. */
const WINDOW_BYTES: number = 256 * 1024;
const MESSAGE_BYTES: number = 512;

/** One end of a byte stream between two threads. It emits `outOfBand` for what the other end sends beside the bytes. */
export class PortStream extends Duplex {
  private credit: number = WINDOW_BYTES;
  private owed: number = 0;
  private blocked: (() => void) | undefined;
  private heardEnd: boolean = false;

  constructor(readonly port: MessagePort) {
    super();
    port.on('message', (message: Message) => this.receive(message));
    port.once('close', () => {
      this.receive(Number.POSITIVE_INFINITY);
      // After an orderly end, the last bytes still have to be read.
      if (!this.heardEnd) this.destroy();
      else if (!this.destroyed) {
        const timer = setTimeout(() => this.destroy(), LINGER_MS).unref();
        this.once('end', () => this.destroy()).once('close', () => clearTimeout(timer));
        if (this.readableEnded) this.destroy();
      }
    });
  }

  sendOutOfBand(outOfBand: unknown): void {
    this.port.postMessage({ outOfBand });
  }

  override _read(): void {
    if (this.owed < WINDOW_BYTES / 4) return;
    this.port.postMessage(this.owed);
    this.owed = 0;
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    // Posting the chunk itself would copy all of the slab that it is a part of.
    const bytes = new Uint8Array(chunk);
    this.credit -= MESSAGE_BYTES + bytes.length;
    this.port.postMessage(bytes, [bytes.buffer]);
    if (this.credit > 0) done();
    else this.blocked = done;
  }

  override _final(done: () => void): void {
    this.port.postMessage(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.port.close();
    done(error);
  }

  private receive(message: Message): void {
    if (message === null) {
      this.heardEnd = true;
      this.push(null);
    } else if (typeof message === 'number') {
      const { blocked } = this;
      this.credit += message;
      this.blocked = undefined;
      blocked?.();
    } else if (message instanceof Uint8Array) {
      this.owed += MESSAGE_BYTES + message.length;
      this.push(message);
    } else this.emit('outOfBand', message.outOfBand);
  }
}
