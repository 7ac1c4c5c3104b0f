import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/** Who may open a WebSocket. */
export interface AccessPolicy {
  readonly token: string | undefined;
  /** As browsers spell them. */
  readonly origins: readonly string[];
}

export interface Rejection {
  readonly status: number;
  readonly reason: string;
}

/** A browser cannot set a header, so it offers this, with the token in base64url, as a second subprotocol. */
const TOKEN_PROTOCOL: RegExp = /(?:^|[\s,])token\.([\w-]+)/;

function offeredToken({ headers }: IncomingMessage): string {
  const bearer = /^Bearer +(.*)$/i.exec(headers.authorization ?? '');
  const encoded = TOKEN_PROTOCOL.exec(headers['sec-websocket-protocol'] ?? '');
  return bearer?.[1] ?? Buffer.from(encoded?.[1] ?? '', 'base64url').toString();
}

/** Digests are of one length, so the comparison does not give that of the token away either. */
function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

/** The reason repeats nothing from the request, so it is safe to log. */
export function rejectionOf(request: IncomingMessage, { token, origins }: AccessPolicy): Rejection | undefined {
  const origin = request.headers.origin ?? request.headers['sec-websocket-origin'];
  if (origin !== undefined && !origins.includes(String(origin).toLowerCase())) {
    return { status: 403, reason: "This origin is not allowed. List it in the server's --allow-origin." };
  }
  if (token !== undefined && !timingSafeEqual(digest(offeredToken(request)), digest(token))) {
    return { status: 401, reason: "The token is missing or wrong. Give the server's in TX39_TOKEN or --token-file." };
  }
  return undefined;
}
