import type { Duplex } from 'node:stream';
import { createWebSocketStream, type WebSocket } from 'ws';

/** Proxies cut a connection that is silent for a minute or so, as one is while its user thinks. */
const PING_MS: number = 20_000;
const MOST_UNSENT_BYTES: number = 64 * 1024;

/** For both ends. One message for each turn of the event loop keeps a flood of small ones from starving others. */
export const SOCKET_OPTIONS = {
  maxPayload: 1 << 20,
  maxBufferedChunks: 4096,
  maxFragments: 1024,
  perMessageDeflate: false,
  allowSynchronousEvents: false,
  autoPong: false,
} as const;

/** A WebSocket as a stream of bytes, sent in binary frames. Where frames start and end means nothing. */
export function streamOf(socket: WebSocket): Duplex {
  const stream = createWebSocketStream(socket);
  // Answers to the pings of a peer that does not read would pile up.
  const hasRoom = (): boolean => socket.readyState === socket.OPEN && socket.bufferedAmount < MOST_UNSENT_BYTES;
  const timer = setInterval(() => hasRoom() && socket.ping(), PING_MS).unref();
  socket.on('ping', (data) => hasRoom() && socket.pong(data));
  socket.once('close', () => clearInterval(timer));
  // There is no half-open state, and a broken frame is just one more way to leave.
  return stream.once('end', () => stream.destroy()).on('error', () => socket.terminate());
}
