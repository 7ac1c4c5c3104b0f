import { createWriteStream, openSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { resolve } from 'node:path';
import type { Log } from '../common/log.js';
import { UserError } from '../common/user-error.js';
import type { DeviceSpec } from '../machine/board/board.js';
import { DESTINATION } from '../machine/board/destination.js';
import { BufferedSink, StreamSink, Terminal } from '../machine/console.js';
import { listen } from './listen.js';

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
/** At the end, a client has this long to take the last output, and is left once it has it and is quiet. */
const LINGER_MS: number = 5000;
const QUIET_MS: number = 100;
/** What a web page can make a browser send. Anything else, such as `LS /`, is for the firmware. */
const WEB_REQUEST: RegExp = /^(?:GET|HEAD|POST|OPTIONS) \//;

class SocketSink extends BufferedSink {
  socket: Socket | undefined;
  private backlog: Buffer = Buffer.alloc(0);

  constructor(private readonly keepsBacklog: boolean) {
    super();
  }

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
    else if (this.keepsBacklog) this.backlog = Buffer.concat([this.backlog, bytes]).subarray(-BACKLOG_BYTES);
  }
}

/** Hears of a file that could not be written. */
type LossListener = (what: string, error: NodeJS.ErrnoException) => void;

function toFile(name: string, path: string, onLoss: LossListener): Port {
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
  sink.onBroken = (error) => onLoss(`${path} for serial port ${name}`, error);
  terminal.endInput();
  return { terminal, close: () => sink.flush() };
}

/** One client at a time: a new one takes the place of the last. */
async function toTcp({ name, backlog = true }: DeviceSpec, host: string, port: number, log: Log): Promise<Port> {
  const sink = new SocketSink(backlog);
  const terminal = new Terminal(sink);
  terminal.sources.add(() => sink.socket?.resume());
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sink.socket?.destroy();
    sink.connect(socket);
    socket.on('data', (chunk) => {
      const opening = socket.bytesRead === chunk.length ? chunk.toString('latin1', 0, 32) : '';
      if (WEB_REQUEST.test(opening)) {
        log.warn(`Serial port ${name} got a web request and hung up. Connect with a raw TCP client, such as nc.`);
        socket.destroy();
      } else if (!terminal.push(chunk)) socket.pause();
    });
    socket.on('drain', () => terminal.onReady?.());
    socket.on('close', () => {
      if (sink.socket === socket) sink.socket = undefined;
      terminal.onReady?.();
    });
  });
  const listener = await listen(server, { host, port }, `--serial ${name}=tcp:PORT`, `--serial ${name}=tcp:HOST:PORT`);
  log[port === 0 ? 'warn' : 'info']({ port: listener.port }, `Serial port ${name} is on TCP port ${listener.port}`);
  const close = (): void => {
    sink.flush();
    const { socket } = sink;
    if (!socket) {
      listener.close();
      return;
    }
    // Cutting the connection now would lose what a slow client has yet to take. Unread input would reset it.
    server.close();
    socket.removeAllListeners('data').resume();
    socket.end(() => socket.setTimeout(QUIET_MS, listener.close));
    setTimeout(listener.close, LINGER_MS).unref();
  };
  return { terminal, close };
}

export async function openSerialPorts(
  devices: readonly DeviceSpec[],
  log: Log,
  onLoss: LossListener,
): Promise<SerialPorts> {
  const ports = new Map<string, Port>();
  const files = new Map<string, Port>();
  const close = (): void => {
    for (const port of ports.values()) port.close();
  };
  try {
    for (const device of devices) {
      const { name, to } = device;
      const [, path, host = '127.0.0.1', port] = DESTINATION.exec(to ?? '') ?? [];
      if (path) {
        // Opened twice, a file would have each port write over the other.
        const file = files.get(resolve(path)) ?? toFile(name, path, onLoss);
        files.set(resolve(path), file);
        ports.set(name, file);
      } else if (port) ports.set(name, await toTcp(device, host.replace(/^\[(.*)\]$/, '$1'), Number(port), log));
    }
  } catch (error) {
    close();
    throw error;
  }
  return { terminals: new Map([...ports].map(([name, { terminal }]) => [name, terminal])), close };
}
