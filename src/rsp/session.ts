import type { Debugger } from '../debug/debugger.js';
import type { Log } from '../debug/log.js';
import type { Target } from '../debug/target.js';
import { UserError } from '../machine/user-error.js';
import { Execution } from './execution.js';
import { formatBinary, PacketError } from './fields.js';
import { Link } from './link.js';
import { findHandler, type Reply } from './packets/index.js';

export interface SessionOptions {
  /** Whether the firmware's output goes to this client. */
  readonly console: boolean;
  readonly log: Log;
}

/** GDB shows the text of an error only for these, and misreads it for some others. */
const TAKES_ERROR_TEXT: RegExp = /^[ZPGvQ]/;

/** One client's conversation with a target. Pipe the connection through `link`. */
export class Session {
  readonly link: Link;
  readonly execution: Execution;
  readonly log: Log;
  /** What the client offered in qSupported. */
  features: ReadonlySet<string> = new Set();
  client: 'gdb' | 'lldb' = 'gdb';
  /** In extended mode the connection outlives the program. */
  extended: boolean = false;
  /** The rest of a list that the client is fetching. */
  upload: Iterator<string> | undefined;

  constructor(
    readonly target: Target,
    options: SessionOptions,
  ) {
    this.log = options.log;
    this.link = new Link(
      {
        packet: (payload) => this.handle(payload),
        interrupt: () => this.execution.interrupt(),
        drained: () => target.debugger.runner.wake(),
      },
      this.log,
    );
    this.execution = new Execution(this, options.console);
    this.execution.attach();
    this.link.once('close', () => this.execution.release());
  }

  get debugger(): Debugger {
    return this.target.debugger;
  }

  /** The client has nothing more to do here, and is about to hang up. */
  get finished(): boolean {
    return !this.extended && !this.execution.hasProgram;
  }

  private handle(payload: string): void | Promise<void> {
    const answer = (reply: Reply): void => {
      if (reply !== undefined) this.link.send(reply);
    };
    const refuse = (error: unknown): void => this.link.send(this.errorReply(payload, error));
    this.execution.stopSeen = true;
    try {
      const reply = findHandler(payload)(this);
      return reply instanceof Promise ? reply.then(answer, refuse) : answer(reply);
    } catch (error) {
      return refuse(error);
    }
  }

  /** Anything but a bad request is a bug of ours, and is thrown on to end the connection. */
  private errorReply(payload: string, error: unknown): string {
    if (error instanceof PacketError) {
      this.log.debug({ packet: payload.slice(0, 80) }, `Bad request: ${error.message}`);
      return 'E01';
    }
    if (!(error instanceof UserError)) throw error;
    this.log.warn(error.message);
    return this.client === 'gdb' && TAKES_ERROR_TEXT.test(payload)
      ? `E.${formatBinary(Buffer.from(error.message))}`
      : 'E02';
  }
}
