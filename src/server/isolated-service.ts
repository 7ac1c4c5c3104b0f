import type { Duplex } from 'node:stream';
import type { Log } from '../common/log.js';
import { UserError } from '../common/user-error.js';
import type { TargetSettings } from '../debug/target.js';
import type { Image } from '../program/image.js';
import { enabledLevels, type Level, type LogLine, writeLine } from './relayed-log.js';
import { GRACE_MS, join, refuse, type Service, type ServiceOptions } from './service.js';
import { Pool } from './workers/pool.js';
import { PortStream } from './workers/port-stream.js';

export interface MachineWorkerData {
  readonly settings: TargetSettings;
  /** As it was at the start, for when it cannot be read again. */
  readonly image: Image | undefined;
  readonly options: Omit<ServiceOptions, 'onLeave'>;
  readonly levels: readonly Level[];
}

/** A new machine with its debugger, or one more client for a machine's console. */
export interface MachineJob {
  readonly kind: 'machine' | 'console';
  readonly id: number;
}

/** A machine for each client, on a pool of worker threads. This thread only moves bytes. */
export class IsolatedService implements Service {
  private readonly pool: Pool<MachineJob>;
  /** Those that their clients have named, so that `/console` can find them. */
  private readonly named: Map<string, { readonly id: number; readonly stream: PortStream }> = new Map();
  private sessions: number = 0;
  private lastId: number = 0;

  constructor(
    settings: TargetSettings,
    image: Image | undefined,
    private readonly options: ServiceOptions & { readonly maxSessions: number },
    log: Log,
  ) {
    const { console, idleSeconds } = options;
    const data: MachineWorkerData = { settings, image, options: { console, idleSeconds }, levels: enabledLevels(log) };
    this.pool = new Pool(new URL('machine-worker.js', import.meta.url), data, log);
  }

  get full(): boolean {
    return this.sessions >= this.options.maxSessions;
  }

  start(): Promise<void> {
    return this.pool.start();
  }

  accept(connection: Duplex, log: Log, name?: string): void {
    const decide = (): void => {
      const refusal = this.refusalFor(name);
      if (connection.destroyed) return;
      if (refusal) refuse(connection, refusal, log);
      else this.admit(connection, log, name);
    };
    if (this.refusalFor(name)) setTimeout(decide, GRACE_MS);
    else decide();
  }

  console(name: string | undefined): (connection: Duplex, log: Log) => void {
    const machine = this.named.get(name ?? '');
    if (!machine) {
      throw new UserError('No such session. Connect to /gdb?session=NAME first, then to /console?session=NAME.');
    }
    const { id, stream } = machine;
    return (connection, log) =>
      join(connection, new PortStream(this.pool.assign({ kind: 'console', id }, stream.port)), log);
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private refusalFor(name: string | undefined): string | undefined {
    if (name !== undefined && this.named.has(name)) return 'Another session has that name. Choose another.';
    const limit = `The server is at its limit of ${this.options.maxSessions} sessions.`;
    return this.full ? `${limit} Try again later, or raise --max-sessions.` : undefined;
  }

  private admit(connection: Duplex, log: Log, name: string | undefined): void {
    const id = ++this.lastId;
    const stream = new PortStream(this.pool.assign({ kind: 'machine', id }));
    this.sessions++;
    if (name !== undefined) this.named.set(name, { id, stream });
    log.info('A debugger has connected');
    stream.on('outOfBand', (line: LogLine) => writeLine(log, line));
    stream.once('close', () => {
      log.info('The debugger has left');
      this.sessions--;
      if (name !== undefined) this.named.delete(name);
      this.options.onLeave?.();
    });
    join(connection, stream, log);
  }
}
