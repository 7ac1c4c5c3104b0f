import type { Log } from '../common/log.js';
import { inSlices, type Steps } from '../common/steps.js';
import { UserError } from '../common/user-error.js';
import type { Debugger } from '../debug/debugger.js';
import type { Target } from '../debug/target.js';
import { ClientInfo } from './client-info.js';
import { Execution } from './execution.js';
import { PacketError } from './fields.js';
import { Link } from './link.js';
import type { Reply } from './packets/handler.js';
import { handlePacket, type PacketContext } from './packets/index.js';
import { refusalOf } from './refusal.js';
import { Threads } from './threads.js';

export interface SessionOptions {
  /** Whether the firmware's output goes to this client. */
  readonly console: boolean;
  readonly log: Log;
}

const MOST_WARNINGS: number = 100;

/**
 * One client's conversation with a target. Pipe the connection through `link`. A session assembles the parts that
 * handlers ask for in their contexts, and turns a handler's result or error into a reply. It ends with its connection.
 */
export class Session implements PacketContext {
  readonly link: Link;
  readonly execution: Execution;
  readonly threads: Threads;
  readonly log: Log;
  readonly client: ClientInfo = new ClientInfo();
  document: PacketContext['document'];
  upload: Iterator<string> | undefined;
  private readonly clientLeft: AbortController = new AbortController();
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
    // In non-stop mode a client would stop and resume each thread by itself, which one CPU cannot do.
    this.threads = new Threads(() =>
      this.client.dialect.listsThreads && !this.execution.nonStop ? target.debugger.tasks : undefined,
    );
    this.execution = new Execution(target, this.link, this.client, this.threads, this.log, options.console);
    this.execution.attach();
    this.link.once('close', () => {
      this.clientLeft.abort(new UserError('The client left before its request was over.'));
      this.execution.release();
    });
  }

  get debugger(): Debugger {
    return this.target.debugger;
  }

  /** The client has nothing more to do here, and is about to hang up. */
  get finished(): boolean {
    return !this.client.extended && !this.execution.hasProgram;
  }

  /** Aborted when the client leaves, which ends a long request. */
  get signal(): AbortSignal {
    return this.clientLeft.signal;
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
      const reply = handlePacket(this, payload);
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
      this.client.kind === 'gdb'
        ? refusalOf(payload, error.message, this.client.features ?? new Set())
        : { reply: 'E02', printed: false };
    if (!printed) this.execution.console.post(`The server refused an earlier request: ${error.message}`);
    return reply;
  }
}
