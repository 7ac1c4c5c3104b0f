import { createServer, type Socket } from 'node:net';
import { type Endpoint, type Listener, listen } from './listen.js';
import { connectionLog, type RootLog, type Service } from './service.js';

/** A check that the port is open is over within this time. */
const PROBE_MS: number = 100;
const SILENCE_MS: number = 60_000;
/** A method and the start of a path, or the start of TLS. A web page can make a browser send these to loopback. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: TLS records are binary
const WEB_OPENING: RegExp = /^[A-Z-]{1,20} |^\x16\x03/;
const UNDECIDED_OPENING: RegExp = /^[A-Z][A-Z-]{0,19}$/;

export function listenTcp(service: Service, endpoint: Endpoint, log: RootLog): Promise<Listener> {
  const server = createServer({ noDelay: true, keepAlive: true, allowHalfOpen: true }, (socket) =>
    awaitFirstBytes(socket, service, log),
  );
  return listen(server, endpoint, '--port');
}

/** Only a connection that speaks counts as a client, so a check that the port is open disturbs nothing. */
function awaitFirstBytes(socket: Socket, service: Service, log: RootLog): void {
  let opening = Buffer.alloc(0);
  const drop = (): void => void socket.destroy();
  const handOver = (): void => {
    clearTimeout(timer);
    socket.off('data', onData).off('end', drop).setTimeout(0).pause().unshift(opening);
    service.accept(socket, connectionLog(log));
  };
  const onData = (chunk: Buffer): void => {
    opening = Buffer.concat([opening, chunk]);
    const text = opening.toString('latin1', 0, 32);
    if (WEB_OPENING.test(text)) {
      log.warn('Dropped a connection that opened with a web request');
      drop();
    } else if (!UNDECIDED_OPENING.test(text)) handOver();
  };
  // One that would be refused need not speak to hear so.
  const timer = service.full ? setTimeout(() => service.full && handOver(), PROBE_MS) : undefined;
  socket.on('data', onData).once('end', drop).setTimeout(SILENCE_MS, drop);
  socket.once('close', () => clearTimeout(timer));
}
