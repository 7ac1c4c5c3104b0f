import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { type ClientOptions, createWebSocketStream, WebSocket } from 'ws';
import { RspClient } from './rsp.js';
import { type Server, serve } from './tx39.js';

export type WebServer = Server & { readonly webPort: number; readonly url: string };

/** `tx39 serve` with TCP and WebSocket on free ports. */
export async function serveWeb(...[image, ...flags]: Parameters<typeof serve>): Promise<WebServer> {
  const server = await serve(image, '--ws-port', '0', ...flags);
  const [, port] = await server.stdout.waitFor(/^Listening on port \d+\nWebSocket listening on port (\d+)\n/);
  return Object.assign(server, { webPort: Number(port), url: `ws://127.0.0.1:${port}` });
}

/** Rejects with "Unexpected server response: STATUS" if it is refused. */
export async function openSocket(url: string, options: ClientOptions = {}, protocols: string[] = []) {
  const socket = new WebSocket(url, protocols, options);
  const stream = createWebSocketStream(socket).on('error', () => {});
  socket.on('close', () => setImmediate(() => stream.destroy()));
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return Object.assign(new RspClient(stream, stream), { socket });
}
