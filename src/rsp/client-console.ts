import { BufferedSink } from '../machine/console.js';
import type { Link } from './link.js';

/** Small enough for clients with a fixed packet buffer. */
const BYTES_PER_PACKET: number = 4096;

/** The client's console, which takes `O` packets while it waits for a stop reply or for a monitor command. */
export class ClientConsole extends BufferedSink {
  constructor(private readonly link: Link) {
    super();
  }

  get congested(): boolean {
    return this.link.congested;
  }

  protected deliver(bytes: Buffer): void {
    for (let at = 0; at < bytes.length; at += BYTES_PER_PACKET) {
      this.link.send(`O${bytes.toString('hex', at, at + BYTES_PER_PACKET)}`);
    }
  }
}
