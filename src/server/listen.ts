import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { UserError } from '../common/user-error.js';

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

export interface Listener {
  readonly port: number;
  /** Stops listening and cuts the connections. */
  close(): void;
}

const MAX_SOCKETS: number = 2048;

/** For a numeric address, as the resolver spells it. */
export function isLoopback(address: string): boolean {
  return /^(?:::ffff:)?127\./.test(address) || address === '::1';
}

/** Resolves once clients can connect. The flags are the options that a failure tells the user to change. */
export async function listen(
  server: Server,
  { host, port }: Endpoint,
  portFlag: string,
  hostFlag: string = '--host',
): Promise<Listener> {
  const sockets = new Set<Socket>();
  server.maxConnections = MAX_SOCKETS;
  server.on('connection', (socket) => {
    sockets.add(socket);
    // A reset is just one more way to leave.
    socket.on('error', () => socket.destroy());
    socket.once('close', () => sockets.delete(socket));
  });
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE') {
      throw new UserError(`Port ${port} is already in use. Choose another with ${portFlag}; 0 picks a free one.`);
    }
    if (code === 'EACCES') throw new UserError(`Not allowed to listen on port ${port}. Use ${portFlag} 1024 or above.`);
    throw new UserError(`Cannot listen on ${host} (${code}). Give ${hostFlag} an address of this machine.`);
  }
  // Running out of descriptors costs one client its connection, and must not end the service.
  server.on('error', () => {});
  const bound = server.address() as AddressInfo;
  return {
    port: bound.port,
    close: () => {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
