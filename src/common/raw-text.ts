import { isUtf8 } from 'node:buffer';

// A path is bytes, in no encoding that we know. One that is not UTF-8 keeps each high byte as a lone surrogate, as in
// Python's "surrogateescape", so that it can be written out again as it was.

const ESCAPE: number = 0xdc00;

export function decodeRaw(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  return Array.from(bytes, (byte) => String.fromCharCode(byte < 0x80 ? byte : ESCAPE + byte)).join('');
}

export function encodeRaw(text: string): Buffer {
  const parts = text.split(/([\udc80-\udcff])/u);
  return Buffer.concat(parts.map((part, n) => (n % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE) : Buffer.from(part))));
}
