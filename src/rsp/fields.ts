// Parses and formats the values inside packets: numbers, addresses, register words and binary data.

/** A request that breaks the protocol's grammar. It gets an error reply, and the connection goes on. */
export class PacketError extends Error {}

/** The groups of `pattern`, which must match. */
export function match(text: string, pattern: RegExp): string[] {
  const groups = pattern.exec(text);
  if (!groups) throw new PacketError('malformed packet');
  return groups.slice(1);
}

export function parseWide(hex: string): bigint {
  if (!/^[0-9a-f]{1,16}$/i.test(hex)) throw new PacketError('expected a hexadecimal number');
  return BigInt(`0x${hex}`);
}

export function parseNumber(hex: string): number {
  const wide = parseWide(hex);
  if (wide > 2n ** 32n) throw new PacketError(`0x${hex} is too large`);
  return Number(wide);
}

/** GDB holds kseg addresses sign-extended to 64 bits, and some packets carry them that way. */
export function parseAddress(hex: string): number {
  const wide = parseWide(hex);
  if (wide >> 32n !== 0n && wide >> 31n !== 0x1ffffffffn) throw new PacketError(`0x${hex} does not fit in 32 bits`);
  return Number(BigInt.asUintN(32, wide));
}

/** For the replies in which GDB compares an address with one of its own. */
export function formatWideAddress(vaddr: number): string {
  return BigInt.asUintN(64, BigInt(vaddr | 0)).toString(16);
}

export function formatByte(value: number): string {
  return value.toString(16).padStart(2, '0');
}

export function parseHexBytes(hex: string): Buffer {
  const bytes = Buffer.from(hex, 'hex');
  if (bytes.length * 2 !== hex.length) throw new PacketError('expected pairs of hexadecimal digits');
  return bytes;
}

/** Agent expressions, each as `Xlength,bytes`, with nothing between them. */
export function parseBytecodes(text: string): Buffer[] {
  const [before, ...expressions] = text.split('X');
  if (before !== '') throw new PacketError('expected an agent expression');
  return expressions.map((expression) => {
    const [length, hex] = match(expression, /^(\w+),(\w*)$/);
    if (2 * parseNumber(length) !== hex.length) throw new PacketError('the expression is not of the stated length');
    return parseHexBytes(hex);
  });
}

export function formatHexText(text: string): string {
  return Buffer.from(text).toString('hex');
}

export function formatWord(value: number, bigEndian: boolean): string {
  return (bigEndian ? value >>> 0 : swapBytes(value)).toString(16).padStart(8, '0');
}

export function parseWord(hex: string, bigEndian: boolean): number {
  if (hex.length !== 8) throw new PacketError('a register has eight hexadecimal digits');
  return bigEndian ? parseNumber(hex) : swapBytes(parseNumber(hex));
}

export function swapBytes(word: number): number {
  return ((word << 24) | ((word & 0xff00) << 8) | ((word >>> 8) & 0xff00) | (word >>> 24)) >>> 0;
}

export function formatBinary(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    .toString('latin1')
    .replace(/[#$}*]/g, (special) => `}${String.fromCharCode(special.charCodeAt(0) ^ 0x20)}`);
}

export function parseBinary(text: string): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const escaped = bytes[at] === 0x7d;
    if (escaped && ++at === bytes.length) throw new PacketError('binary data ends in an escape');
    bytes[length++] = escaped ? bytes[at] ^ 0x20 : bytes[at];
  }
  return bytes.subarray(0, length);
}
