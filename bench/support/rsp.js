import { on, once } from 'node:events';
import { connect } from 'node:net';
import { tx39Server, withServer } from './emulators.js';
import { symbolsOf } from './programs.js';

export function framed(payload) {
  const sum = Buffer.from(payload, 'latin1').reduce((total, byte) => (total + byte) & 0xff, 0);
  return `$${payload}#${sum.toString(16).padStart(2, '0')}`;
}

/** The least of a client that will do: text packets, one at a time, always acknowledged. */
export class RspClient {
  #socket;
  #chunks;
  #received = '';
  #output = '';

  /** @param {number} port */
  static async connect(port) {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
    await once(socket, 'connect');
    return new RspClient(socket);
  }

  constructor(socket) {
    this.#socket = socket;
    this.#chunks = on(socket, 'data');
    socket.on('end', () => this.#chunks.return());
  }

  send(payload) {
    this.write(framed(payload));
  }

  /** Sends bytes as they are. */
  write(text) {
    this.#socket.write(text, 'latin1');
  }

  reset() {
    this.#socket.resetAndDestroy();
  }

  interrupt() {
    this.write('\x03');
  }

  /** The next reply, which must match `expected`. Console output is skipped. */
  async receive(expected = /^/) {
    for (;;) {
      const packet = /\$([^#]*)#../.exec(this.#received);
      if (!packet) {
        const { done, value } = await this.#chunks.next();
        if (done) throw new Error('The server closed the connection');
        this.#received += value[0];
        continue;
      }
      this.#received = this.#received.slice(packet.index + packet[0].length);
      this.#socket.write('+');
      const reply = packet[1];
      if (/^O[0-9a-f]*$/.test(reply)) {
        this.#output = (this.#output + Buffer.from(reply.slice(1), 'hex')).slice(-4096);
        continue;
      }
      if (!expected.test(reply)) throw new Error(`The server replied "${reply}", which does not match ${expected}`);
      return reply;
    }
  }

  request(payload, expected) {
    this.send(payload);
    return this.receive(expected);
  }

  /** Runs a monitor command, and returns the end of what it printed. */
  async monitor(command) {
    this.#output = '';
    await this.request(`qRcmd,${Buffer.from(command).toString('hex')}`, /^OK$/);
    return this.#output;
  }

  close() {
    this.#socket.destroy();
  }
}

/**
 * Keeps a server up, with a client connected, for as long as `use` takes.
 * @template T
 * @param {import('./emulators.js').Server} server
 * @param {(client: RspClient) => Promise<T>} use
 * @returns {Promise<T>}
 */
export function withClient(server, use) {
  return withServer(server, async (port) => {
    const client = await RspClient.connect(port);
    try {
      return await use(client);
    } finally {
      client.close();
    }
  });
}

/**
 * Times `tx39 serve` from its launch to the program's successful exit. Any earlier stop is an error.
 * @param {string} image
 * @param {string[]} packets Sent at main, once .bss has been cleared; each must be answered with OK
 * @param {string[]} flags
 */
export function serveToExit(image, packets, ...flags) {
  const main = symbolsOf(image).get('main').toString(16);
  const began = performance.now();
  return withClient(tx39Server(image, ...flags), async (client) => {
    await client.request(`Z0,${main},4`, /^OK$/);
    await client.request('c', /^T05/);
    await client.request(`z0,${main},4`, /^OK$/);
    for (const packet of packets) await client.request(packet, /^OK$/);
    await client.request('c', /^W00/);
    return { seconds: (performance.now() - began) / 1000 };
  });
}
