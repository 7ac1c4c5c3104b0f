import type { Target } from '../debug/target.js';
import type { Listener } from './listen.js';
import type { ServiceOptions } from './service.js';
import { SharedService } from './shared-service.js';
import { listenTcp } from './tcp.js';

/** Serves a target that its owner goes on using, on loopback. Closing leaves the machine as it is. */
export function serveTarget(
  target: Target,
  { port = 0, ...options }: Omit<ServiceOptions, 'idleSeconds'> & { readonly port?: number },
): Promise<Listener> {
  const log = { ...target.log, child: () => target.log };
  return listenTcp(new SharedService(target, { ...options, idleSeconds: 0 }), { host: '127.0.0.1', port }, log);
}
