import type { Duplex } from 'node:stream';
import { BufferedSink, type Terminal } from '../machine/console.js';

const MAX_CLIENTS: number = 16;
/** The program waits for a client that is this far behind. */
const MAX_BACKLOG_BYTES: number = 1 << 20;
/** A client that is behind, and takes nothing for this long, is cut off. It would hold up the debugger. */
const STALL_MS: number = 3000;
/** Well within the largest WebSocket message that `tx39 connect` takes. */
const PIECE_BYTES: number = 64 * 1024;

/** Those who watch a machine's console and type on it, besides its debugger. */
export class ConsoleClients extends BufferedSink {
  private readonly clients: Set<Duplex> = new Set();
  /** Those that are behind, each with the timer that cuts it off. */
  private readonly behind: Map<Duplex, NodeJS.Timeout> = new Map();

  constructor(private readonly terminal: Terminal) {
    super();
    terminal.sources.add(() => {
      for (const client of this.clients) client.resume();
    });
  }

  get congested(): boolean {
    return this.behind.size > 0;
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
      this.stopWaitingFor(client);
      if (clients.size === 0) terminal.copy = undefined;
    });
  }

  close(): void {
    this.flush();
    for (const client of this.clients) client.removeAllListeners('data').end().resume();
  }

  protected deliver(bytes: Buffer): void {
    for (const client of this.clients) {
      if (!client.writable) continue;
      for (let at = 0; at < bytes.length; at += PIECE_BYTES) {
        client.write(bytes.subarray(at, at + PIECE_BYTES), () => this.noteProgress(client));
      }
      if (client.writableLength > MAX_BACKLOG_BYTES && !this.behind.has(client)) {
        this.behind.set(client, setTimeout(() => client.destroy(), STALL_MS).unref());
      }
    }
  }

  private noteProgress(client: Duplex): void {
    if (client.writableLength > MAX_BACKLOG_BYTES) this.behind.get(client)?.refresh();
    else this.stopWaitingFor(client);
  }

  private stopWaitingFor(client: Duplex): void {
    clearTimeout(this.behind.get(client));
    if (this.behind.delete(client)) this.terminal.onReady?.();
  }
}
