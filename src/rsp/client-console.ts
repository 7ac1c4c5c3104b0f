import { BufferedSink } from '../machine/console.js';
import type { Link } from './link.js';

const MOST_WAITING_NOTICES: number = 20;

/** The client's console, which takes `O` packets while it waits for a stop reply or for a monitor command. */
export class ClientConsole extends BufferedSink {
  private readonly notices: Set<string> = new Set();

  constructor(
    private readonly link: Link,
    private readonly bytesPerPacket: () => number,
  ) {
    super();
  }

  get congested(): boolean {
    return this.link.congested;
  }

  /** Keeps a line for the user until the client can take one. */
  post(line: string): void {
    if (this.notices.size < MOST_WAITING_NOTICES) this.notices.add(line);
  }

  /** Call this only while the client takes `O` packets. */
  showNotices(): void {
    if (this.notices.size === 0) return;
    for (const line of this.notices) this.write(Buffer.from(`${line}\n`));
    this.notices.clear();
    this.flush();
  }

  protected deliver(bytes: Buffer): void {
    const size = this.bytesPerPacket();
    for (let at = 0; at < bytes.length; at += size) this.link.send(`O${bytes.toString('hex', at, at + size)}`);
  }
}
