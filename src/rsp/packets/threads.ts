import { escapeXml } from '../../common/xml.js';
import type { ClientInfo } from '../client-info.js';
import type { Dialect } from '../dialect.js';
import type { Execution } from '../execution.js';
import { formatHexText, match, parseNumber } from '../fields.js';
import { describeThread, type Thread, type Threads } from '../threads.js';
import type { Handlers } from './handler.js';

export interface ThreadContext {
  readonly threads: Threads;
  readonly execution: Pick<Execution, 'hasProgram' | 'listThreads' | 'hasUnlistedStep' | 'threadStatus'>;
  readonly client: Pick<ClientInfo, 'dialect'>;
}

/** Undefined for "all" and "any". */
export function parseThreadId(text: string): number | undefined {
  const [thread = '0'] = match(text, /^(?:p[^.]+$|(?:p[^.]+\.)?(-1|[0-9a-f]+)$)/i);
  return thread === '-1' ? undefined : parseNumber(thread) || undefined;
}

function findThread({ threads, execution }: ThreadContext, text: string): Thread | undefined {
  return execution.hasProgram ? threads.find(parseThreadId(text) ?? threads.selected) : undefined;
}

function threadElement(thread: Thread, { showsThreadNames }: Dialect): string {
  const id = thread.id.toString(16);
  if (!thread.task) return `<thread id="${id}"/>`;
  const details = escapeXml(describeThread(thread, !showsThreadNames));
  return `<thread id="${id}" name="${escapeXml(thread.task.name)}">${details}</thread>`;
}

/**
 * The document behind `qXfer:threads`. GDB reads it at every stop, and again before it shows any thread's details. So
 * the one that follows a step describes only the thread that stepped, which is much quicker for GDB to parse.
 */
export function threadListXml({ execution, threads, client: { dialect } }: ThreadContext): string {
  const isBrief = dialect.showsThreadNames && execution.hasUnlistedStep;
  let xml = '<threads>';
  for (const thread of execution.listThreads()) {
    xml += threadElement(
      isBrief && thread.id !== threads.selected ? { id: thread.id, task: undefined } : thread,
      dialect,
    );
  }
  return `${xml}</threads>`;
}

/** Listing and selecting threads. */
export const THREAD_PACKETS: Handlers<ThreadContext> = {
  qC: ({ execution, threads }) => (execution.hasProgram ? `QC${threads.running.toString(16)}` : ''),
  qfThreadInfo: ({ execution }) => {
    const ids = execution.listThreads().map(({ id }) => id.toString(16));
    return ids.length > 0 ? `m${ids.join(',')}` : 'l';
  },
  qsThreadInfo: () => 'l',
  qThreadExtraInfo: (context, args) => {
    const thread = findThread(context, args);
    return thread?.task ? formatHexText(describeThread(thread, true)) : '';
  },
  qThreadStopInfo: (context, args) => {
    const thread = findThread(context, args);
    return thread ? context.execution.threadStatus(thread) : 'E01';
  },
  H: ({ threads }, args) => {
    const id = parseThreadId(args.slice(1));
    if (args.startsWith('c')) threads.resumesOnly = id;
    // A client whose thread has gone, as after a reset, must still be able to read the CPU.
    else if (args.startsWith('g')) threads.selected = id ?? threads.running;
    return 'OK';
  },
  T: (context, args) => (findThread(context, args) ? 'OK' : 'E01'),
};
