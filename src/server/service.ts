// A listener (TCP, WebSocket or stdio) turns each client into a stream of bytes and hands it to a service, which gives
// it a machine. This file has that interface, and the handling of connections that both services share.

import type { Duplex } from 'node:stream';
import type { Log } from '../common/log.js';
import { UserError } from '../common/user-error.js';
import { Deframer, frame } from '../rsp/framing.js';
import { errorPacket } from '../rsp/refusal.js';

/** What stands behind the listeners. */
export interface Service {
  /** True while a new client would be refused. */
  readonly full: boolean;
  /** Takes over a connection that speaks the protocol. `log` carries the connection's id. */
  accept(connection: Duplex, log: Log, name?: string): void;
  /** What takes over a connection to the console of the session with this name. Throws if there is none. */
  console(name: string | undefined): (connection: Duplex, log: Log) => void;
  close(): Promise<void>;
}

export interface ServiceOptions {
  /** Whether firmware's output goes to the attached client. */
  readonly console: boolean;
  /** 0 for no limit. */
  readonly idleSeconds: number;
  /** Called each time that a client has left. */
  readonly onLeave?: () => void;
}

export interface RootLog extends Log {
  child(bindings: object): Log;
}

/** A client that reconnects can arrive just before we hear that its old connection has closed. */
export const GRACE_MS: number = 200;
/** Time for a client to read our last words, before its connection is cut. */
export const LINGER_MS: number = 2000;

export function destroyAfterLinger(connection: Duplex): void {
  if (connection.destroyed) return;
  const timer = setTimeout(() => connection.destroy(), LINGER_MS).unref();
  connection.once('close', () => clearTimeout(timer));
}

/** GDB 4.18 prints only the reply to its third packet. Later ones warn of the first, and fail with the second. */
const REFUSED_PACKETS: number = 3;
/** A refused client that says nothing for this long has finished asking. */
const SILENCE_MS: number = 500;
/** LLDB has no way to show a reason. It reports a hang-up at this, its first packet, and hangs at any later one. */
const LLDB_GREETING: string = 'QStartNoAckMode';

/** Answers the client's first packets with an error that GDB prints, and hangs up. */
export function refuse(connection: Duplex, reason: string, log: Log): void {
  log.warn(`Turned a client away: ${reason}`);
  const reply = Buffer.concat([Buffer.from('+'), frame(errorPacket(reason))]);
  const deframer = new Deframer();
  let answered = 0;
  const hangUp = (): void => {
    clearTimeout(silence);
    connection.off('data', answer).off('end', finish).end();
  };
  const finish = (): void => {
    if (answered === 0) connection.write(reply);
    hangUp();
  };
  const answer = (chunk: Buffer): void => {
    for (const message of deframer.read(chunk)) {
      if (message.kind !== 'packet') continue;
      const isLldb = answered === 0 && message.payload === LLDB_GREETING;
      if (!isLldb) connection.write(reply);
      if (isLldb || ++answered === REFUSED_PACKETS) {
        hangUp();
        break;
      }
      silence.refresh();
    }
  };
  const silence = setTimeout(finish, SILENCE_MS).unref();
  connection.once('close', () => clearTimeout(silence));
  connection.on('data', answer).once('end', finish).resume();
  destroyAfterLinger(connection);
}

/** Pipes two streams into each other. When either is gone, so is the other. */
export function join(connection: Duplex, link: Duplex, log: Log): void {
  connection.pipe(link).pipe(connection);
  connection.once('close', () => link.destroy());
  link.once('error', (error) => {
    // The user has been told of a mistake of their own, such as a plug-in's device that throws.
    if (!(error instanceof UserError)) log.error({ err: error }, 'An internal error ended the connection');
  });
  link.once('close', () => {
    // A link that ended in good order has its last reply still on the way.
    if (link.readableEnded || connection.writableEnded) destroyAfterLinger(connection.resume());
    else connection.destroy();
  });
}

let connections: number = 0;

/** A log whose lines carry a new connection's id. */
export function connectionLog(log: RootLog): Log {
  return log.child({ connection: ++connections });
}
