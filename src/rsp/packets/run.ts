import type { Steps } from '../../common/steps.js';
import type { Debugger } from '../../debug/debugger.js';
import type { Action } from '../../debug/stop.js';
import type { Target } from '../../debug/target.js';
import type { ClientInfo } from '../client-info.js';
import type { Execution, Scope } from '../execution.js';
import { match, parseAddress, parseHexBytes } from '../fields.js';
import type { Link } from '../link.js';
import type { Threads } from '../threads.js';
import type { Handlers, Reply } from './handler.js';
import { parseThreadId } from './threads.js';

export interface RunContext {
  readonly debugger: Pick<Debugger, 'history' | 'setPc'>;
  readonly target: Pick<Target, 'run' | 'start' | 'ensureLive' | 'runsDetached'>;
  readonly execution: Execution;
  readonly threads: Pick<Threads, 'resumesOnly'>;
  readonly link: Pick<Link, 'send'>;
  readonly client: Pick<ClientInfo, 'kind'>;
  perform<Result>(steps: Steps<Result>): Promise<Result>;
}

/** A bare machine has no signals to deliver, so those in C and S are dropped. */
function parseAction(text: string): Action {
  if (/^(c|C[0-9a-fA-F]{2})$/.test(text)) return { kind: 'continue' };
  if (/^(s|S[0-9a-fA-F]{2})$/.test(text)) return { kind: 'step' };
  const [start, end] = match(text, /^r(\w+),(\w+)$/).map(parseAddress);
  return { kind: 'range', start, end };
}

function scopeOfHc({ threads: { resumesOnly } }: RunContext): Scope {
  return { thread: resumesOnly, alone: resumesOnly !== undefined };
}

function resumeAt(context: RunContext, kind: 'continue' | 'step', address: string | undefined): Reply {
  context.execution.requireStopped();
  if (address) context.debugger.setPc(parseAddress(address));
  return context.execution.nonStop
    ? context.execution.resumeInBackground({ kind })
    : context.execution.resume({ kind }, scopeOfHc(context));
}

function addressAfterSignal(args: string): string | undefined {
  return match(args, /^[0-9a-f]{2}(?:;(\w+))?$/i)[0];
}

async function restart(context: RunContext, file: string | undefined, args: readonly string[]): Promise<void> {
  await context.perform(context.target.run(file, args));
  context.execution.adopt();
}

/** Starting, resuming, stopping and leaving the program. */
export const RUN_PACKETS: Handlers<RunContext> = {
  '?': ({ execution }) => execution.status(),
  c: (context, args) => resumeAt(context, 'continue', args),
  s: (context, args) => resumeAt(context, 'step', args),
  C: (context, args) => resumeAt(context, 'continue', addressAfterSignal(args)),
  S: (context, args) => resumeAt(context, 'step', addressAfterSignal(args)),
  b: (context, args) => {
    if (!context.debugger.history || !/^[sc]$/.test(args)) return '';
    return context.execution.resume({ kind: args === 's' ? 'step-back' : 'continue-back' }, scopeOfHc(context));
  },
  'vCont?': () => 'vCont;c;C;s;S;t;r',
  vCont: ({ execution }, args) => {
    const items = args.split(';').map((item) => {
      const [verb, thread = '-1'] = item.split(':');
      return { verb, thread: parseThreadId(thread) };
    });
    // There is one CPU, so a step of one thread decides, and the others go on as their kernel sees fit.
    const { verb, thread } = items.find((item) => item.thread !== undefined && /^[sSr]/.test(item.verb)) ?? items[0];
    if (execution.nonStop) return execution.resumeInBackground(verb === 't' ? 'stop' : parseAction(verb));
    return execution.resume(parseAction(verb), { thread, alone: items.length === 1 && thread !== undefined });
  },
  QNonStop: ({ execution }, args) => {
    execution.setNonStop(match(args, /^([01])$/)[0] === '1');
    return 'OK';
  },
  vStopped: ({ execution }) => execution.nextNotification(),
  vCtrlC: ({ execution, link }) => {
    link.send('OK');
    execution.interrupt();
    return undefined;
  },
  D: ({ execution, target }) => {
    execution.release();
    // The reply comes first: the program's first slice is not the client's concern.
    if (target.runsDetached) queueMicrotask(() => target.start());
    return 'OK';
  },
  k: ({ execution, client }) => {
    execution.kill();
    // GDB expects no reply, and LLDB waits for one.
    return client.kind === 'lldb' ? 'X09' : undefined;
  },
  vKill: ({ execution }) => {
    execution.kill();
    return 'OK';
  },
  vRun: async (context, args) => {
    const [file, ...rest] = args.split(';').map((hex) => parseHexBytes(hex).toString());
    await restart(context, file || undefined, rest);
    return context.execution.status();
  },
  R: async (context) => {
    await restart(context, undefined, []);
    return undefined;
  },
  vAttach: async (context) => {
    const { execution, target, link } = context;
    await context.perform(target.ensureLive());
    execution.attach();
    if (!execution.nonStop) return execution.status();
    link.send('OK');
    // In non-stop mode the client takes the program to be running until it hears otherwise.
    execution.stopped();
    return undefined;
  },
};
