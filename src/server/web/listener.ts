import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import type { Log } from '../../common/log.js';
import { UserError } from '../../common/user-error.js';
import { type Endpoint, type Listener, listen } from '../listen.js';
import { connectionLog, type RootLog, type Service } from '../service.js';
import { type AccessPolicy, type Rejection, rejectionOf } from './access.js';
import { SOCKET_OPTIONS, streamOf } from './stream.js';

const HANDSHAKE_MS: number = 10_000;
const SUBPROTOCOL: string = 'tx39';
const NOT_FOUND: Rejection = { status: 404, reason: 'There is nothing here. Use /gdb, /console or /healthz.' };

type Acceptor = (connection: Duplex, log: Log) => void;

function splitUrl({ url = '' }: IncomingMessage): { path: string; query: URLSearchParams } {
  const [path, query] = url.split('?', 2);
  return { path: path.replace(/\/$/, ''), query: new URLSearchParams(query) };
}

function answer(request: IncomingMessage, response: ServerResponse): void {
  const { path } = splitUrl(request);
  const [status, text] =
    path === '/healthz'
      ? [200, 'ok']
      : path === '/gdb' || path === '/console'
        ? [426, 'This is a WebSocket. Use `tx39 connect`, and have any proxy pass on the Upgrade header.']
        : [NOT_FOUND.status, NOT_FOUND.reason];
  response.writeHead(status, { 'Content-Type': 'text/plain', 'Cache-Control': 'no-store' }).end(`${text}\n`);
}

function route(request: IncomingMessage, service: Service): Acceptor | Rejection {
  const { path, query } = splitUrl(request);
  const name = query.get('session') || undefined;
  if (path === '/gdb') return (connection, log) => service.accept(connection, log, name);
  try {
    return path === '/console' ? service.console(name) : NOT_FOUND;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return { status: 404, reason: error.message };
  }
}

function reject(socket: Duplex, { status, reason }: Rejection): void {
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    ...(status === 401 ? ['WWW-Authenticate: Bearer'] : []),
    'Connection: close',
    'Content-Type: text/plain',
    `Content-Length: ${reason.length + 1}`,
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n${reason}\n`, () => socket.destroy());
}

/** Serves the protocol at `/gdb`, the firmware's console at `/console`, and `/healthz`. */
export function listenWeb(
  service: Service,
  endpoint: Endpoint,
  policy: AccessPolicy,
  root: RootLog,
): Promise<Listener> {
  const sockets = new WebSocketServer({
    ...SOCKET_OPTIONS,
    noServer: true,
    clientTracking: false,
    // `binary` is what websockify's clients ask for.
    handleProtocols: (offered) => [SUBPROTOCOL, 'binary'].find((name) => offered.has(name)) ?? false,
  });
  const timeouts = { requestTimeout: HANDSHAKE_MS, headersTimeout: HANDSHAKE_MS };
  const server = createServer({ ...timeouts, noDelay: true, keepAlive: true }, answer).setTimeout(HANDSHAKE_MS);
  server.on('upgrade', (request, socket, head) => {
    const log = connectionLog(root);
    const outcome = rejectionOf(request, policy) ?? route(request, service);
    if (typeof outcome === 'function') sockets.handleUpgrade(request, socket, head, (ws) => outcome(streamOf(ws), log));
    else {
      log.warn({ status: outcome.status }, `Refused a WebSocket: ${outcome.reason}`);
      reject(socket, outcome);
    }
  });
  return listen(server, endpoint, '--ws-port');
}
