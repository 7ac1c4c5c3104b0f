import type { RunListener } from '../debug/runner.js';
import type { Action, Motion } from '../debug/stop.js';
import { UserError } from '../machine/user-error.js';
import { ClientConsole } from './client-console.js';
import type { Session } from './session.js';
import { stopReply } from './stop-reply.js';

/**
 * A Ctrl-C can cross a stop reply on the wire. If GDB then resumes by itself, as after a false condition, the
 * user still wants to stop. If the resume comes later, the user has seen the stop and the Ctrl-C is stale.
 */
const LATE_INTERRUPT_MS: number = 1000;

// biome-ignore lint/correctness/useYield: a motion that is over at once
function* stopAtOnce(): Motion {
  return { kind: 'interrupted' };
}

/** A client's hold on the program: each resume gets exactly one stop reply. */
export class Execution implements RunListener {
  readonly console: ClientConsole;
  private attached: boolean = false;
  private lateInterruptAt: number = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly session: Session,
    private readonly showsOutput: boolean,
  ) {
    this.console = new ClientConsole(session.link);
  }

  get hasProgram(): boolean {
    return this.attached && this.session.target.live;
  }

  /** Stops the program and takes charge of it. */
  attach(): void {
    this.release();
    this.session.target.attach();
    this.adopt();
  }

  /** Takes charge of a program that is stopped. */
  adopt(): void {
    const { target } = this.session;
    target.client = this;
    if (this.showsOutput) target.terminal.sink = this.console;
    this.attached = true;
  }

  release(): void {
    if (this.attached) this.session.target.release();
    this.attached = false;
  }

  kill(): void {
    if (this.attached) this.session.target.kill();
  }

  /** The state of the program, as the reply to `?`. */
  status(): string {
    const { debugger: target, features } = this.session;
    return this.hasProgram || target.stop.kind === 'exited' ? stopReply(target, features) : 'W00';
  }

  requireStopped(): void {
    if (!this.hasProgram) throw new UserError('The program is not being run. Use `run`, or connect again.');
    if (this.session.debugger.running) throw new UserError('The program is running. Interrupt it first.');
  }

  resume(action: Action): undefined {
    const { debugger: target } = this.session;
    this.requireStopped();
    // It is honoured before anything runs, or a series of short resumes would each outrun it.
    const interrupted = performance.now() - this.lateInterruptAt < LATE_INTERRUPT_MS;
    this.lateInterruptAt = Number.NEGATIVE_INFINITY;
    if (interrupted) target.perform(stopAtOnce(), this.session.target.listener);
    else target.resume(action, this.session.target.listener);
  }

  interrupt(): void {
    const { debugger: target } = this.session;
    if (!this.attached) return;
    if (target.running) target.interrupt();
    if (!target.running && target.stop.kind !== 'interrupted') this.lateInterruptAt = performance.now();
  }

  stopped(): void {
    const line = this.session.target.describeStop();
    if (line) this.console.write(Buffer.from(`${line}\n`));
    this.console.flush();
    this.session.link.send(this.status());
  }

  failed(error: unknown): void {
    this.session.link.destroy(error instanceof Error ? error : new Error(String(error)));
  }
}
