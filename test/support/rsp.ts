import { once } from 'node:events';
import { connect } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import type { Firmware } from './firmware.js';
import { Transcript } from './process.js';
import { type Server, serve } from './tx39.js';
import type { Endian } from './variants.js';

/** GDB's register numbers. */
export const REGISTER = { v0: 2, a0: 4, t0: 8, s0: 16, sp: 29, ra: 31, status: 32, cause: 36, pc: 37 } as const;

export const CTRL_C: string = '\x03';

export function hex(value: number): string {
  return value.toString(16);
}

export function hexText(text: string): string {
  return Buffer.from(text, 'latin1').toString('hex');
}

/** Packets are strings with one character for each byte. */
export function frame(payload: string): string {
  const sum = Buffer.from(payload, 'latin1').reduce((total, byte) => total + byte, 0);
  return `$${payload}#${hex(sum & 0xff).padStart(2, '0')}`;
}

export function escapeBinary(bytes: Buffer): string {
  return bytes.toString('latin1').replace(/[#$}*]/g, (byte) => `}${String.fromCharCode(byte.charCodeAt(0) ^ 0x20)}`);
}

/** A bare client of the remote protocol. It shares no code with the server, and sends no acknowledgements. */
export class RspClient {
  /** Every byte from the server. */
  readonly wire: Transcript;
  readonly closed: Promise<void>;
  /** The text of the `O` packets so far. */
  output: string = '';
  private position: number = 0;

  constructor(
    input: Readable,
    readonly stream: Writable,
    private readonly endian: Endian = 'big',
  ) {
    this.wire = new Transcript(input);
    this.closed = new Promise((resolve) => input.once('close', () => resolve()));
  }

  write(bytes: string): void {
    this.stream.write(bytes, 'latin1');
  }

  send(payload: string): void {
    this.write(frame(payload));
  }

  /** The next packet that is not console output. */
  async reply(): Promise<string> {
    for (;;) {
      const found = await this.wire.waitFor(/\$([^#]*)#../, this.position);
      const [whole, payload] = found;
      this.position = found.index + whole.length;
      if (whole !== frame(payload)) throw new Error(`Wrong checksum in ${whole}`);
      if (!/^O[0-9a-f]*$/.test(payload)) return payload;
      this.output += Buffer.from(payload.slice(1), 'hex').toString('latin1');
    }
  }

  request(payload: string): Promise<string> {
    this.send(payload);
    return this.reply();
  }

  /** Sends requests that must each be answered with OK. */
  async ok(...payloads: string[]): Promise<void> {
    for (const payload of payloads) {
      const reply = await this.request(payload);
      if (reply !== 'OK') throw new Error(`${payload.slice(0, 80)} was answered with "${reply}"`);
    }
  }

  async monitor(command: string): Promise<string> {
    const from = this.output.length;
    await this.ok(`qRcmd,${hexText(command)}`);
    return this.output.slice(from);
  }

  /** A word as the target stores it, in hex. */
  word(value: number): string {
    const bytes = Buffer.from(hex(value >>> 0).padStart(8, '0'), 'hex');
    return (this.endian === 'big' ? bytes : bytes.reverse()).toString('hex');
  }

  register(number: number): Promise<number> {
    return this.requestWord(`p${hex(number)}`);
  }

  setRegister(number: number, value: number): Promise<void> {
    return this.ok(`P${hex(number)}=${this.word(value)}`);
  }

  readWord(address: number): Promise<number> {
    return this.requestWord(`m${hex(address)},4`);
  }

  /** Continues to a temporary breakpoint. */
  async runTo(address: number): Promise<void> {
    await this.ok(`Z0,${hex(address)},4`);
    const stop = await this.request('c');
    if (!stop.startsWith('T05')) throw new Error(`Stopped with ${stop} on the way to ${hex(address)}`);
    await this.ok(`z0,${hex(address)},4`);
  }

  /** Hangs up without a word. */
  drop(): Promise<void> {
    this.stream.destroy();
    return this.closed;
  }

  private async requestWord(payload: string): Promise<number> {
    const reply = await this.request(payload);
    if (!/^[0-9a-f]{8}$/.test(reply)) throw new Error(`${payload} was answered with "${reply}"`);
    const bytes = Buffer.from(reply, 'hex');
    return this.endian === 'big' ? bytes.readUInt32BE() : bytes.readUInt32LE();
  }
}

export async function connectRsp({ port }: Pick<Server, 'port'>, endian?: Endian): Promise<RspClient> {
  const socket = connect({ host: '127.0.0.1', port, noDelay: true });
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  // A reset shows as the end of the stream.
  socket.on('error', () => {});
  return new RspClient(socket, socket, endian);
}

/** Serves the firmware with these flags, and connects at its entry point. */
export async function debugRaw(
  firmware: Firmware,
  ...flags: string[]
): Promise<RspClient & { readonly server: Server }> {
  const server = await serve(firmware, ...flags);
  const client = await connectRsp(server, firmware.variant.endian);
  await client.request('qSupported:swbreak+;hwbreak+');
  await client.ok('QStartNoAckMode');
  return Object.assign(client, { server });
}
