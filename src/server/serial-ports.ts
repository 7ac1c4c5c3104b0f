import { createWriteStream, openSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import type { Log } from '../debug/log.js';
import type { DeviceSpec } from '../machine/board/board.js';
import { DESTINATION } from '../machine/board/destination.js';
import { BufferedSink, StreamSink, Terminal } from '../machine/console.js';
import { UserError } from '../machine/user-error.js';
import { listen } from './listen.js';
import { WEB_OPENING } from './tcp.js';

/** The serial ports that go to a file or a TCP port, by name. They outlive any one machine. */
export interface SerialPorts {
  readonly terminals: ReadonlyMap<string, Terminal>;
  close(): void;
}

interface Port {
  readonly terminal: Terminal;
  close(): void;
}

/** What is printed while nobody listens waits for the next client, up to this much. */
const BACKLOG_BYTES: number = 64 * 1024;

class SocketSink extends BufferedSink {
  socket: Socket | undefined;
  private backlog: Buffer = Buffer.alloc(0);

  get congested(): boolean {
    return this.socket?.writableNeedDrain === true;
  }

  connect(socket: Socket): void {
    this.socket = socket;
    socket.write(this.backlog);
    this.backlog = Buffer.alloc(0);
  }

  protected deliver(bytes: Buffer): void {
    if (this.socket) this.socket.write(bytes);
    else this.backlog = Buffer.concat([this.backlog, bytes]).subarray(-BACKLOG_BYTES);
  }
}

function toFile(name: string, path: string, log: Log): Port {
  let fd: number;
  try {
    fd = openSync(path, 'w');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(`Cannot write ${path} for serial port ${name} (${code}). Name a file in a writable folder.`);
  }
  const stream = createWriteStream(path, { fd });
  const sink = new StreamSink(() => stream);
  const terminal = new Terminal(sink);
  sink.onReady = () => terminal.onReady?.();
  sink.onBroken = () => log.error(`Cannot write ${path} any more, so the output of ${name} is dropped`);
  terminal.endInput();
  return { terminal, close: () => sink.flush() };
}

/** One client at a time: a new one takes the place of the last. */
async function toTcp(name: string, host: string, port: number, log: Log): Promise<Port> {
  const sink = new SocketSink();
  const terminal = new Terminal(sink);
  terminal.onDemand = () => sink.socket?.resume();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sink.socket?.destroy();
    sink.connect(socket);
    socket.on('data', (chunk) => {
      const opening = socket.bytesRead === chunk.length ? chunk.toString('latin1', 0, 32) : '';
      if (WEB_OPENING.test(opening) && opening.includes(' /')) socket.destroy();
      else if (!terminal.push(chunk)) socket.pause();
    });
    socket.on('drain', () => terminal.onReady?.());
    socket.on('close', () => {
      if (sink.socket === socket) sink.socket = undefined;
      terminal.onReady?.();
    });
  });
  const listener = await listen(server, { host, port }, `--serial ${name}=tcp:PORT`);
  log[port === 0 ? 'warn' : 'info']({ port: listener.port }, `Serial port ${name} is on TCP port ${listener.port}`);
  const close = (): void => {
    sink.flush();
    listener.close();
  };
  return { terminal, close };
}

export async function openSerialPorts(devices: readonly DeviceSpec[], log: Log): Promise<SerialPorts> {
  const ports = new Map<string, Port>();
  const close = (): void => {
    for (const port of ports.values()) port.close();
  };
  try {
    for (const { name, to } of devices) {
      const [, path, host = '127.0.0.1', port] = DESTINATION.exec(to ?? '') ?? [];
      if (path) ports.set(name, toFile(name, path, log));
      else if (Number(port) > 65535)
        throw new UserError(`Serial port ${name} needs a TCP port up to 65535, not ${port}.`);
      else if (port) ports.set(name, await toTcp(name, host, Number(port), log));
    }
  } catch (error) {
    close();
    throw error;
  }
  return { terminals: new Map([...ports].map(([name, { terminal }]) => [name, terminal])), close };
}
