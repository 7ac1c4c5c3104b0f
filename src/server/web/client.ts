import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { WebSocket } from 'ws';
import { UserError } from '../../common/user-error.js';
import { SOCKET_OPTIONS, streamOf } from './stream.js';

const HANDSHAKE_MS: number = 15_000;
const MOST_QUOTED: number = 200;

/** Our own refusals are one line of plain text. A proxy's error page is not worth repeating. */
async function explain(response: IncomingMessage): Promise<string> {
  let text = '';
  if (response.headers['content-type']?.startsWith('text/plain')) {
    for await (const chunk of response) {
      text += chunk;
      if (text.length > MOST_QUOTED) break;
    }
  }
  const line = text
    .slice(0, MOST_QUOTED)
    .replace(/\p{C}+/gu, ' ')
    .trim();
  return `HTTP ${response.statusCode}. ${line || 'Check the URL, and that any proxy passes WebSockets on.'}`;
}

/** A proxy written as HOST:PORT speaks plain HTTP, as curl has it. proxy-from-env would give it the URL's scheme. */
function proxyFor(url: URL): string {
  const proxy = getProxyForUrl(url.href.replace(/^ws/, 'http'));
  const isAsWritten = Object.entries(process.env).some(([name, value]) => /_proxy$/i.test(name) && value === proxy);
  return isAsWritten ? proxy : proxy.replace(/^https:/, 'http:');
}

/** Opens a WebSocket, through the proxy that HTTPS_PROXY, HTTP_PROXY and NO_PROXY name for it. */
export function dial(url: URL, token: string | undefined): Promise<Duplex> {
  const proxy = proxyFor(url);
  const abandon = new AbortController();
  if (proxy && !URL.canParse(proxy)) throw new UserError('HTTPS_PROXY or HTTP_PROXY is not a URL. Mend or unset it.');
  const socket = new WebSocket(url, {
    ...SOCKET_OPTIONS,
    headers: token === undefined ? {} : { Authorization: `Bearer ${token}` },
    agent: proxy ? new HttpsProxyAgent(proxy, { signal: abandon.signal }) : undefined,
  });
  // Neither a password nor a query belongs in a message.
  const place = `${url.protocol}//${url.host}${url.pathname}${proxy && ` through the proxy ${new URL(proxy).host}`}`;
  return new Promise((resolve, reject) => {
    const fail = (why: string): void => {
      clearTimeout(timer);
      reject(new UserError(`Cannot connect to ${place}: ${why}`));
      socket.terminate();
      abandon.abort();
    };
    // The time limit of `ws` starts only once a proxy has opened its tunnel.
    const suspect = proxy ? 'HTTPS_PROXY or HTTP_PROXY, and the URL' : 'the URL';
    const timer = setTimeout(() => fail(`no answer in ${HANDSHAKE_MS / 1000} s. Check ${suspect}.`), HANDSHAKE_MS);
    socket.once('open', () => {
      clearTimeout(timer);
      resolve(streamOf(socket));
    });
    socket.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      const remedy = /CERT|SIGNATURE/.test(code ?? '')
        ? "To trust the server's certificate, name its issuer's in NODE_EXTRA_CA_CERTS."
        : 'Check the URL, and that the server runs with --ws-port.';
      fail(`${message.trim() || code}. ${remedy}`);
    });
    socket.once('unexpected-response', (_request, response) => {
      void explain(response).then(fail, () => fail(`HTTP ${response.statusCode}.`));
    });
  });
}
