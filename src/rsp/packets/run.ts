import type { Action } from '../../debug/stop.js';
import { match, PacketError, parseAddress, parseHexBytes } from '../fields.js';
import type { Session } from '../session.js';
import type { Handlers, Reply } from './index.js';

/** Our one thread, by its number or as "all" or "any". */
const OUR_THREAD: RegExp = /^(?:p[^.]+\.)?(?:-1|0*[01])$|^p[^.]+$/;

/** A bare machine has no signals to deliver, so those in C and S are dropped. */
function parseAction(text: string): Action {
  if (/^(c|C[0-9a-fA-F]{2})$/.test(text)) return { kind: 'continue' };
  if (/^(s|S[0-9a-fA-F]{2})$/.test(text)) return { kind: 'step' };
  const [start, end] = match(text, /^r(\w+),(\w+)$/).map(parseAddress);
  return { kind: 'range', start, end };
}

function resumeAt(session: Session, kind: 'continue' | 'step', address: string | undefined): Reply {
  session.execution.requireStopped();
  if (address) session.debugger.setPc(parseAddress(address));
  return session.execution.nonStop
    ? session.execution.resumeInBackground({ kind })
    : session.execution.resume({ kind });
}

function addressAfterSignal(args: string): string | undefined {
  return match(args, /^[0-9a-f]{2}(?:;(\w+))?$/i)[0];
}

async function restart(session: Session, file: string | undefined, args: readonly string[]): Promise<void> {
  await session.perform(session.target.run(file, args));
  session.execution.adopt();
}

export const RUN_PACKETS: Handlers = {
  '?': ({ execution }) => execution.status(),
  c: (session, args) => resumeAt(session, 'continue', args),
  s: (session, args) => resumeAt(session, 'step', args),
  C: (session, args) => resumeAt(session, 'continue', addressAfterSignal(args)),
  S: (session, args) => resumeAt(session, 'step', addressAfterSignal(args)),
  b: ({ execution, debugger: { history } }, args) =>
    history && /^[sc]$/.test(args) ? execution.resume({ kind: args === 's' ? 'step-back' : 'continue-back' }) : '',
  'vCont?': () => 'vCont;c;C;s;S;t;r',
  vCont: ({ execution }, args) => {
    const ours = args
      .split(';')
      .map((item) => item.split(':'))
      .find(([, thread]) => thread === undefined || OUR_THREAD.test(thread));
    if (!ours) throw new PacketError('no action is for thread 1');
    if (!execution.nonStop) return execution.resume(parseAction(ours[0]));
    return execution.resumeInBackground(ours[0] === 't' ? 'stop' : parseAction(ours[0]));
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
    return client === 'lldb' ? 'X09' : undefined;
  },
  vKill: ({ execution }) => {
    execution.kill();
    return 'OK';
  },
  vRun: async (session, args) => {
    const [file, ...rest] = args.split(';').map((hex) => parseHexBytes(hex).toString());
    await restart(session, file || undefined, rest);
    return session.execution.status();
  },
  R: async (session) => {
    await restart(session, undefined, []);
    return undefined;
  },
  vAttach: async (session) => {
    const { execution, target, link } = session;
    await session.perform(target.ensureLive());
    execution.attach();
    if (!execution.nonStop) return execution.status();
    link.send('OK');
    // In non-stop mode the client takes the program to be running until it hears otherwise.
    execution.stopped();
    return undefined;
  },
};
