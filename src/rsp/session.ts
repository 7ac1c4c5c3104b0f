import type { Log } from '../common/log.js';
import { inSlices, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Debugger } from '../debug/debugger.js';
import type { Target } from '../debug/target.js';
import { type Dialect, dialectOf } from './dialect.js';
import { Execution } from './execution.js';
import { PacketError } from './fields.js';
import { Link } from './link.js';
import { findHandler, type Reply } from './packets/index.js';
import { refusalOf } from './refusal.js';

export interface SessionOptions {
  /** Whether the firmware's output goes to this client. */
  readonly console: boolean;
  readonly log: Log;
}

const MOST_WARNINGS: number = 100;

/** One client's conversation with a target. Pipe the connection through `link`. */
export class Session {
  readonly link: Link;
  readonly execution: Execution;
  readonly log: Log;
  /** What the client offered in qSupported, if it has sent one. */
  features: ReadonlySet<string> | undefined;
  client: 'gdb' | 'lldb' = 'gdb';
  /** In extended mode the connection outlives the program. */
  extended: boolean = false;
  /** The rest of a list that the client is fetching. */
  upload: Iterator<string> | undefined;
  private readonly departure: AbortController = new AbortController();
  private readonly warnings: Set<string> = new Set();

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
    this.link.once('close', () => {
      this.departure.abort(new UserError('The client left before its request was over.'));
      this.execution.release();
    });
  }

  get debugger(): Debugger {
    return this.target.debugger;
  }

  get dialect(): Dialect {
    return dialectOf(this.client, this.features);
  }

  /** The client has nothing more to do here, and is about to hang up. */
  get finished(): boolean {
    return !this.extended && !this.execution.hasProgram;
  }

  /** Aborted when the client leaves, which ends a long request. */
  get signal(): AbortSignal {
    return this.departure.signal;
  }

  /** Does a long request's work while the program stands still and other clients are served. */
  perform<Result>(steps: Steps<Result>): Promise<Result> {
    return this.debugger.runner.hold(() => inSlices(steps, this.signal));
  }

  /** Tells the user once, although GDB repeats a request at each resume. */
  warnOnce(message: string): void {
    if (this.warnings.has(message) || this.warnings.size === MOST_WARNINGS) return;
    this.warnings.add(message);
    this.log.warn(message);
    this.execution.console.post(`warning: ${message}`);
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
    const { reply, printed } =
      this.client === 'gdb'
        ? refusalOf(payload, error.message, this.features ?? new Set())
        : { reply: 'E02', printed: false };
    if (!printed) this.execution.console.post(`The server refused an earlier request: ${error.message}`);
    return reply;
  }
}
