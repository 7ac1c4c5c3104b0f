import type { Duplex } from 'node:stream';
import { BufferedSink, type Terminal } from '../machine/console.js';

const MAX_CLIENTS: number = 16;
/** A client that is this far behind is cut off. To wait for it would hold up the debugger. */
const MAX_BACKLOG_BYTES: number = 1 << 20;

/** Those who watch a machine's console and type on it, besides its debugger. */
export class ConsoleClients extends BufferedSink {
  readonly congested: boolean = false;
  private readonly clients: Set<Duplex> = new Set();

  constructor(private readonly terminal: Terminal) {
    super();
    terminal.sources.add(() => {
      for (const client of this.clients) client.resume();
    });
  }

  add(client: Duplex): void {
    const { terminal, clients } = this;
    if (clients.size >= MAX_CLIENTS) {
      client.end(`This console has ${MAX_CLIENTS} clients already. Close one of them.\n`).resume();
      return;
    }
    clients.add(client);
    terminal.copy = this;
    client.on('data', (chunk: Buffer) => terminal.push(chunk) || client.pause());
    client.once('end', () => client.end());
    client.once('close', () => {
      clients.delete(client);
      if (clients.size === 0) terminal.copy = undefined;
    });
  }

  close(): void {
    this.flush();
    for (const client of this.clients) client.removeAllListeners('data').end().resume();
  }

  protected deliver(bytes: Buffer): void {
    for (const client of this.clients) {
      if (client.writableLength > MAX_BACKLOG_BYTES) client.destroy();
      else if (client.writable) client.write(bytes);
    }
  }
}
