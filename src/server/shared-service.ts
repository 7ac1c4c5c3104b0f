import type { Duplex } from 'node:stream';
import type { Log } from '../common/log.js';
import type { Target } from '../debug/target.js';
import { Session } from '../rsp/session.js';
import { ConsoleClients } from './console-clients.js';
import { dropWhenIdle } from './idle.js';
import { rateLimited } from './log-limit.js';
import { GRACE_MS, join, refuse, type Service, type ServiceOptions } from './service.js';

/** One target, which clients take turns to debug. */
export class SharedService implements Service {
  private readonly consoleClients: ConsoleClients;
  private session: Session | undefined;
  private closed: boolean = false;

  constructor(
    readonly target: Target,
    private readonly options: ServiceOptions,
  ) {
    this.consoleClients = new ConsoleClients(target.terminal);
  }

  get full(): boolean {
    return this.session !== undefined && !this.session.finished;
  }

  accept(connection: Duplex, log: Log): void {
    const holder = this.session;
    if (!holder) {
      this.admit(connection, log);
      return;
    }
    const decide = (): void => {
      clearTimeout(timer);
      holder.link.off('close', decide);
      if (connection.destroyed) return;
      if (!this.session) this.admit(connection, log);
      else refuse(connection, 'Another debugger is attached to this server. Detach it first.', log);
    };
    const timer = setTimeout(decide, GRACE_MS);
    holder.link.once('close', decide);
    if (holder.finished) holder.link.destroy();
  }

  console(): (connection: Duplex) => void {
    return (connection) => this.consoleClients.add(connection);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.session?.link.destroy();
    this.target.kill();
  }

  private admit(connection: Duplex, log: Log): void {
    if (this.closed) {
      connection.destroy();
      return;
    }
    log.info('A debugger has connected');
    this.session = new Session(this.target, { console: this.options.console, log: rateLimited(log) });
    this.session.link.once('close', () => {
      log.info('The debugger has left');
      this.session = undefined;
      this.options.onLeave?.();
    });
    join(connection, this.session.link, log);
    dropWhenIdle(connection, this.session, this.options.idleSeconds);
  }
}
