/** GDB misreads an error with text as the reply to other packets, such as `m`. */
const TAKES_TEXT: RegExp = /^(?:[ZPGvQcCsS]|b[cs])/;
/** GDB prints that text for these, and puts its own guess in its place for the rest. */
const PRINTS_TEXT: RegExp = /^(?:[PGQcCsS]|b[cs]|vCont)/;

export interface Refusal {
  readonly reply: string;
  /** Whether the client will print the reason. */
  readonly printed: boolean;
}

/** GDB prints the text as it arrives, so the bytes that a packet cannot hold are spelt out, not escaped. */
export function errorPacket(text: string): string {
  const bytes = Buffer.from(text).toString('latin1');
  return `E.${bytes.replace(/[#$*]/g, (special) => `\\x${special.charCodeAt(0).toString(16)}`)}`;
}

/** How to refuse a request of GDB's. `features` are those that it offered in qSupported. */
export function refusalOf(request: string, reason: string, features: ReadonlySet<string>): Refusal {
  if (!TAKES_TEXT.test(request)) return { reply: 'E02', printed: false };
  const isHardwareBreakpoint = request.startsWith('Z1');
  if (features.has('error-message+')) {
    const printed = isHardwareBreakpoint || request.startsWith('vRun') || PRINTS_TEXT.test(request);
    return { reply: errorPacket(reason), printed };
  }
  // Up to version 14, GDB reads this one as E.NAME.TEXT. The oldest print no text at all.
  if (isHardwareBreakpoint) return { reply: errorPacket(`refused.${reason}`), printed: features.has('swbreak+') };
  return { reply: errorPacket(reason), printed: PRINTS_TEXT.test(request) };
}
