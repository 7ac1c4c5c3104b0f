import { lookup } from 'node:dns/promises';
import { UserError } from '../common/user-error.js';
import { isLoopback, type Listener } from '../server/listen.js';
import type { RootLog, Service } from '../server/service.js';
import { listenTcp } from '../server/tcp.js';
import type { ServeFlags } from './serve-flags.js';
import { tokenOf } from './token.js';

async function addressOf(host: string): Promise<string> {
  try {
    return (await lookup(host.replace(/^\[(.*)\]$/, '$1'))).address;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(`Cannot listen on ${host} (${code}). Give --host an address of this machine.`);
  }
}

/** Opens the ports that the flags ask for, and returns the lines that announce them. */
export async function openListeners(
  service: Service,
  flags: ServeFlags,
  log: RootLog,
  onOpen: (listener: Listener) => void,
): Promise<string> {
  const { port = 1234, tcp = true, 'ws-port': webPort, 'allow-origin': origins = [] } = flags;
  if (webPort === undefined && !tcp) throw new UserError('--no-tcp leaves nothing to listen on. Add --ws-port N.');
  if (webPort === undefined && ['token-file', 'allow-origin'].some((name) => flags.typed.has(name))) {
    throw new UserError('Only WebSocket has a token and origins, and plain TCP has neither. Add --ws-port N.');
  }
  const host = await addressOf(flags.host ?? '127.0.0.1');
  const token = webPort === undefined ? undefined : tokenOf(flags['token-file']);
  if (webPort !== undefined && token === undefined && !isLoopback(host)) {
    throw new UserError(`A WebSocket on ${host} needs a token. Give one in TX39_TOKEN or --token-file.`);
  }

  let lines = '';
  if (tcp) {
    const listener = await listenTcp(service, { host, port }, log);
    onOpen(listener);
    lines += `Listening on port ${listener.port}\n`;
    if (!isLoopback(host)) {
      log.warn(
        `Plain TCP on ${host} has no authentication: whoever reaches port ${listener.port} can run code in the ` +
          'emulated machine and use --root. Prefer --ws-port with a token, and --no-tcp.',
      );
    }
  }
  if (webPort !== undefined) {
    const { listenWeb } = await import('../server/web/listener.js');
    const listener = await listenWeb(service, { host, port: webPort }, { token, origins }, log);
    onOpen(listener);
    lines += `WebSocket listening on port ${listener.port}\n`;
  }
  return lines;
}
