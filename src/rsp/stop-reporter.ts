import type { Debugger } from '../debug/debugger.js';
import { RegisterNumber } from '../debug/registers.js';
import type { ClientInfo } from './client-info.js';
import { formatHexText } from './fields.js';
import { breakpointReply, divertedReply, quietReply, stopReply } from './stop-reply.js';
import type { Thread, Threads } from './threads.js';

/**
 * Decides in which thread a stop is reported.
 *
 * To step off a breakpoint, GDB resumes one thread alone, and aborts if another reports. But a kernel cannot be kept
 * from switching tasks. So a hit in another task is held back, and the lone thread reports a harmless signal. GDB takes
 * that for a signal handler that has got in the way: it resumes all threads, and is then told of the hit.
 */
export class StopReporter {
  /** The thread that the last stop was reported in. */
  private reportedIn: number | undefined;
  /** What the last reply was for. A lone step that the user does not hear of is GDB's step off a breakpoint. */
  private last: 'held-hit' | 'unseen-lone-step' | 'other' = 'other';
  /**
   * Where the diverted thread will go on. GDB waits for it there with a breakpoint of its own, which it drops if the
   * user sees a stop first. Only then must the thread's return there not count as a hit.
   */
  private diverted: { readonly thread: number; readonly pc: number; readonly sp: number } | undefined;

  constructor(
    private readonly threads: Threads,
    private readonly client: ClientInfo,
  ) {}

  /** `lone` is the thread that was resumed by itself, if there was one. */
  reply(target: Debugger, lone: number | undefined): string {
    const { threads } = this;
    const { running } = threads;
    const waiting = lone !== undefined && this.client.kind === 'gdb' ? threads.contextOf(lone) : undefined;
    const thread = waiting ? (lone as number) : running;
    this.reportedIn = threads.selected = thread;
    this.last = lone !== undefined && target.stop.kind === 'stepped' ? 'unseen-lone-step' : 'other';
    if (waiting && ['breakpoint', 'watchpoint'].includes(target.stop.kind)) {
      this.last = 'held-hit';
      const place = { thread, pc: waiting.pc, sp: waiting.registers[RegisterNumber.sp] ?? 0 };
      if (target.stopDetector.forgetRestart(place.pc, place.sp)) this.diverted = place;
      return divertedReply(thread);
    }
    if (thread === this.diverted?.thread) this.diverted = undefined;
    const reply = stopReply(target, this.client, thread, thread === running);
    return this.client.kind === 'lldb' && reply.startsWith('T') ? reply + nameField(threads.find(thread)) : reply;
  }

  /** The answer to LLDB's question about one thread. */
  status(target: Debugger, thread: Thread): string {
    const { id } = thread;
    const reply =
      id === this.reportedIn ? stopReply(target, this.client, id, id === this.threads.running) : quietReply(id);
    return reply + nameField(thread);
  }

  /**
   * The reply to a resume of all threads, if one is due before anything runs. That is a hit that was held back, or one
   * that GDB has arranged: when it returns to a thread that it was stepping, and finds that it has moved, it sets a
   * breakpoint at its PC and expects a hit at once. A task that is waiting would leave that to every other task.
   */
  replyAtOnce(target: Debugger): string | undefined {
    const { threads, last } = this;
    this.last = 'other';
    if (last === 'held-hit') return this.reply(target, undefined);
    const waiting = last === 'unseen-lone-step' && this.client.kind === 'gdb' && threads.contextOf(threads.selected);
    return waiting && target.hasNewBreakpointAt(waiting.pc)
      ? breakpointReply(this.client, threads.selected)
      : undefined;
  }

  /** GDB lists the threads when it shows a stop to the user, and not at the stops that it passes over. */
  stopShown({ stopDetector }: Debugger): void {
    if (this.diverted) stopDetector.expectRestart(this.diverted.pc, this.diverted.sp);
    this.diverted = undefined;
    if (this.last === 'unseen-lone-step') this.last = 'other';
  }
}

function nameField(thread: Thread | undefined): string {
  return thread?.task ? `hexname:${formatHexText(thread.task.name)};` : '';
}
