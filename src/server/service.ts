import type { Duplex } from 'node:stream';
import type { Log } from '../debug/log.js';
import { formatBinary } from '../rsp/fields.js';
import { frame } from '../rsp/framing.js';

/** What stands behind the listeners. */
export interface Service {
  /** True while a new client would be refused. */
  readonly full: boolean;
  /** Takes over a connection that speaks the protocol. `log` carries the connection's id. */
  accept(connection: Duplex, log: Log): void;
  close(): Promise<void>;
}

/** Time for a refused client to read why, before its connection is cut. */
const LINGER_MS: number = 2000;

/** Answers the client's first packet with an error that GDB prints, and hangs up. */
export function refuse(connection: Duplex, reason: string, log: Log): void {
  log.warn(`Refused a client: ${reason}`);
  connection.end(Buffer.concat([Buffer.from('+'), frame(`E.${formatBinary(Buffer.from(reason))}`)]));
  connection.resume();
  const timer = setTimeout(() => connection.destroy(), LINGER_MS).unref();
  connection.once('close', () => clearTimeout(timer));
}

/** Pipes two streams into each other. When either is gone, so is the other. */
export function join(connection: Duplex, link: Duplex, log: Log): void {
  connection.pipe(link).pipe(connection);
  connection.once('close', () => link.destroy());
  link.once('error', (error) => log.error({ err: error }, 'An internal error ended the connection'));
  link.once('close', () => {
    // A link that ended in good order has its last reply still on the way.
    if (!link.readableEnded) connection.destroy();
  });
}

let connections: number = 0;

/** A log whose lines carry a new connection's id. */
export function connectionLog(log: Log): Log {
  return log.child({ connection: ++connections });
}
