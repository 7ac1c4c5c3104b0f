/** The longest payload that we take or send. Payloads are strings with one character for each byte. */
export const PACKET_SIZE: number = 0x20000;

export type Message =
  | { readonly kind: 'packet'; readonly payload: string }
  /** `corrupt` is a packet with a wrong checksum; `resend` is the client's answer to one. */
  | { readonly kind: 'interrupt' | 'resend' | 'corrupt' | 'oversized' };

const enum Byte {
  Interrupt = 0x03,
  End = 0x23,
  Start = 0x24,
  Nak = 0x2d,
}

function checksum(bytes: Uint8Array): number {
  let sum = 0;
  for (let n = 0; n < bytes.length; n++) sum += bytes[n];
  return sum & 0xff;
}

/** A packet, or with `%` a notification, ready for the wire. */
export function frame(payload: string, start: '$' | '%' = '$'): Buffer {
  const bytes = Buffer.from(`${start}${payload}#00`, 'latin1');
  bytes.write(checksum(bytes.subarray(1, -3)).toString(16).padStart(2, '0'), bytes.length - 2, 'latin1');
  return bytes;
}

/** Cuts a byte stream into messages, wherever its chunks happen to end. */
export class Deframer {
  private state: 'idle' | 'payload' | 'checksum' = 'idle';
  private buffer: Buffer = Buffer.alloc(256);
  /** Counts on past the limit, while the bytes are dropped. */
  private length: number = 0;
  private digits: string = '';

  *read(chunk: Uint8Array): Generator<Message> {
    for (let at = 0; at < chunk.length; at++) {
      if (this.state === 'payload') at = this.readPayload(chunk, at);
      if (at === chunk.length) return;
      const byte = chunk[at];
      if (byte === Byte.Start) {
        // A payload never holds one, so the packet before it was abandoned.
        this.state = 'payload';
        this.length = 0;
        this.digits = '';
      } else if (this.state === 'payload') this.state = 'checksum';
      else if (this.state === 'checksum') {
        this.digits += String.fromCharCode(byte);
        if (this.digits.length === 2) yield this.finish();
      } else if (byte === Byte.Interrupt) yield { kind: 'interrupt' };
      else if (byte === Byte.Nak) yield { kind: 'resend' };
    }
  }

  /** Returns the place of the byte that ends the payload, or the end of the chunk. */
  private readPayload(chunk: Uint8Array, start: number): number {
    let end = start;
    while (end < chunk.length && chunk[end] !== Byte.End && chunk[end] !== Byte.Start) end++;
    const length = this.length + end - start;
    if (length <= PACKET_SIZE) {
      if (length > this.buffer.length) this.buffer = Buffer.concat([this.buffer], Math.min(2 * length, PACKET_SIZE));
      this.buffer.set(chunk.subarray(start, end), this.length);
    }
    this.length = length;
    return end;
  }

  private finish(): Message {
    this.state = 'idle';
    if (this.length > PACKET_SIZE) return { kind: 'oversized' };
    const bytes = this.buffer.subarray(0, this.length);
    const sound = /^[0-9a-f]{2}$/i.test(this.digits) && Number.parseInt(this.digits, 16) === checksum(bytes);
    return sound ? { kind: 'packet', payload: bytes.toString('latin1') } : { kind: 'corrupt' };
  }
}
