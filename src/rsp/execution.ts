import type { Log } from '../common/log.js';
import { UserError } from '../common/user-error.js';
import type { RunListener } from '../debug/runner.js';
import type { Action, RunInProgress } from '../debug/stop.js';
import type { Client, Target } from '../debug/target.js';
import { ClientConsole } from './client-console.js';
import type { ClientInfo } from './client-info.js';
import type { Link } from './link.js';
import { StopReporter } from './stop-reporter.js';
import type { Thread, Threads } from './threads.js';

/**
 * A Ctrl-C can cross a stop reply on the wire. If GDB then resumes by itself, as after a false condition, the
 * user still wants to stop. GDB also sends an early Ctrl-C ahead of the resume that it is meant for. If the
 * resume comes later than this, the user has seen the stop and the Ctrl-C is stale.
 */
const LATE_INTERRUPT_MS: number = 1000;
/** GDB complains of a monitor command that is silent for a few seconds. */
const KEEP_ALIVE_MS: number = 1000;

/** Which threads a resume is for. */
export interface Scope {
  /** The one to step. By default it is the selected one. */
  readonly thread: number | undefined;
  /** The client believes that no other thread can run. */
  readonly alone: boolean;
}

const ALL_THREADS: Scope = { thread: undefined, alone: false };

// biome-ignore lint/correctness/useYield: a run that is over at once
function* stopAtOnce(): RunInProgress {
  return { kind: 'interrupted' };
}

/**
 * Run control for one client: it attaches, resumes and interrupts, and reports stops. Each resume gets exactly one
 * stop reply, or in non-stop mode one notification.
 */
export class Execution implements Client {
  readonly console: ClientConsole;
  /** In non-stop mode a resume is answered at once, and its stop comes as a notification. */
  nonStop: boolean = false;
  /** The client has sent a packet since the program last stopped, so a Ctrl-C is not meant for that run. */
  stopSeen: boolean = false;
  /** The last stop was the end of a step, and the client has not listed the threads since. */
  hasUnlistedStep: boolean = false;
  private attached: boolean = false;
  private lateInterruptAt: number = Number.NEGATIVE_INFINITY;
  /** Stops that the client has yet to acknowledge with `vStopped`. It has been sent the first. */
  private notifications: string[] = [];
  private lastAction: Action | undefined;
  private lastScope: Scope = ALL_THREADS;
  private readonly reporter: StopReporter;

  constructor(
    private readonly target: Target,
    private readonly link: Link,
    private readonly client: ClientInfo,
    private readonly threads: Threads,
    private readonly log: Log,
    private readonly showsOutput: boolean,
  ) {
    this.console = new ClientConsole(link, () => client.dialect.consoleBytes);
    this.reporter = new StopReporter(threads, client);
  }

  get hasProgram(): boolean {
    return this.attached && this.target.live;
  }

  /** Stops the program and takes charge of it. */
  attach(): void {
    this.release();
    this.target.attach();
    this.adopt();
  }

  /** Takes charge of a program that is stopped. In non-stop mode the protocol has no way to carry its output. */
  adopt(): void {
    const { target } = this;
    target.client = this;
    target.terminal.sink = this.showsOutput && !this.nonStop ? this.console : target.output;
    this.attached = true;
  }

  release(): void {
    if (this.attached) this.target.release();
    this.attached = false;
    this.notifications = [];
  }

  kill(): void {
    if (this.attached) this.target.kill();
    this.notifications = [];
  }

  setNonStop(on: boolean): void {
    if (on === this.nonStop) return;
    if (this.attached && this.target.debugger.running) throw new UserError('Stop the program to change the mode.');
    this.nonStop = on;
    if (this.attached) this.adopt();
  }

  /** The state of the program, as the reply to `?`. */
  status(): string {
    this.notifications = [];
    this.lastScope = ALL_THREADS;
    return this.nonStop && (!this.hasProgram || this.target.debugger.running) ? 'OK' : this.stopReply();
  }

  threadStatus(thread: Thread): string {
    return this.reporter.status(this.target.debugger, thread);
  }

  listThreads(): readonly Thread[] {
    this.hasUnlistedStep = false;
    if (!this.hasProgram) return [];
    this.reporter.stopShown(this.target.debugger);
    return this.threads.list();
  }

  /** The reply to `vStopped`. */
  nextNotification(): string {
    this.notifications.shift();
    return this.notifications.at(0) ?? 'OK';
  }

  requireProgram(): void {
    if (!this.hasProgram) throw new UserError('The program is not being run. Use `run`, or connect again.');
  }

  requireStopped(): void {
    this.requireProgram();
    if (this.target.debugger.running) throw new UserError('The program is running. Interrupt it first.');
  }

  resume(requested: Action, scope: Scope = ALL_THREADS): undefined {
    const { debugger: target } = this.target;
    this.requireStopped();
    if (!this.nonStop) this.console.showNotices();
    this.lastScope = scope;
    const reply = scope.alone ? undefined : this.reporter.replyAtOnce(target);
    if (reply) return void this.link.send(reply);
    const action: Action = this.stepsOverUndoneAccess(requested) ? { kind: 'step-back' } : requested;
    this.lastAction = action;
    // It is honoured before anything runs, or a series of short resumes would each outrun it.
    const interrupted = performance.now() - this.lateInterruptAt < LATE_INTERRUPT_MS;
    this.lateInterruptAt = Number.NEGATIVE_INFINITY;
    if (interrupted) target.perform(stopAtOnce(), this.target.listener);
    else
      target.resume(
        action,
        this.target.listener,
        this.threads.taskOf(scope.thread ?? this.threads.selected),
        scope.alone,
      );
  }

  /** For `vCont` in non-stop mode, where an action does nothing unless the program is in the opposite state. */
  resumeInBackground(action: Action | 'stop'): undefined {
    const { debugger: target } = this.target;
    if (!this.hasProgram && this.notifications.length === 0) this.requireStopped();
    this.link.send('OK');
    if (this.notifications.length > 0) return;
    if (action !== 'stop' && !target.running) this.resume(action);
    else if (action === 'stop' && target.running) target.interrupt({ kind: 'paused' });
  }

  /** Runs the program for a monitor command. The client does not know of the run, and so gets no stop reply. */
  async runUnreported(start: (listener: RunListener) => void): Promise<void> {
    const { link } = this;
    const { debugger: target } = this.target;
    this.requireStopped();
    const timer = setInterval(() => link.send('O'), KEEP_ALIVE_MS);
    const abandon = (): void => target.interrupt();
    try {
      link.onWaitingInput = abandon;
      await new Promise((stopped, failed) => start({ stopped, failed }));
    } finally {
      clearInterval(timer);
      link.onWaitingInput = undefined;
      this.stopSeen = false;
    }
  }

  interrupt(): void {
    const { debugger: target } = this.target;
    if (!this.attached) return;
    if (target.running) target.interrupt();
    const honoured = target.stop.kind === 'interrupted' && !this.stopSeen;
    if (!target.running && !honoured) this.lateInterruptAt = performance.now();
  }

  stopped(): void {
    const { target, link, log } = this;
    const line = target.describeStop();
    this.hasUnlistedStep = target.debugger.stop.kind === 'stepped';
    this.stopSeen = false;
    if (this.nonStop) {
      if (line) log.warn(line);
      if (this.notifications.push(this.stopReply()) === 1) link.notify(`Stop:${this.notifications[0]}`);
      return;
    }
    if (line) this.console.write(Buffer.from(`${line}\n`));
    this.console.flush();
    link.send(this.stopReply());
  }

  warn(message: string): void {
    this.log.warn(message);
    if (this.nonStop) return;
    this.console.write(Buffer.from(`${message}\n`));
    this.console.flush();
  }

  warnLater(message: string): void {
    this.log.warn(message);
    this.console.post(`warning: ${message}`);
  }

  failed(error: unknown): void {
    this.link.destroy(error instanceof Error ? error : new Error(String(error)));
  }

  /**
   * At a watchpoint LLDB steps over the access by itself and compares values. It steps forward even when running
   * backwards, where it would find no change, resume, and meet the same access for ever.
   */
  private stepsOverUndoneAccess({ kind }: Action): boolean {
    const { debugger: target } = this.target;
    const ranBackToWatchpoint = this.lastAction?.kind === 'continue-back' && target.stop.kind === 'watchpoint';
    return this.client.kind === 'lldb' && kind === 'step' && ranBackToWatchpoint;
  }

  private stopReply(): string {
    const { debugger: target } = this.target;
    const { thread, alone } = this.lastScope;
    if (!this.hasProgram && target.stop.kind !== 'exited') return 'W00';
    return this.reporter.reply(target, alone ? thread : undefined);
  }
}
