import type { MonitorContext } from '../monitor/index.js';
import { FILE_PACKETS, type FileContext } from './files.js';
import { GENERAL_PACKETS, type GeneralContext } from './general.js';
import type { Handler, Reply } from './handler.js';
import { MEMORY_PACKETS, type MemoryContext } from './memory.js';
import { MONITOR_PACKETS } from './monitor.js';
import { POINT_PACKETS, type PointContext } from './points.js';
import { REGISTER_PACKETS, type RegisterContext } from './registers.js';
import { RUN_PACKETS, type RunContext } from './run.js';
import { THREAD_PACKETS, type ThreadContext } from './threads.js';
import { TRACE_RESULT_PACKETS, type TraceResultContext } from './trace-results.js';
import { TRACE_SETUP_PACKETS, type TraceSetupContext } from './trace-setup.js';

/** What all the families need between them. No handler sees more than its own family's part. */
export type PacketContext = GeneralContext &
  ThreadContext &
  RegisterContext &
  MemoryContext &
  PointContext &
  RunContext &
  FileContext &
  TraceSetupContext &
  TraceResultContext &
  MonitorContext;

const HANDLERS: ReadonlyMap<string, Handler<PacketContext>> = new Map(
  Object.entries<Handler<PacketContext>>({
    ...GENERAL_PACKETS,
    ...THREAD_PACKETS,
    ...REGISTER_PACKETS,
    ...MEMORY_PACKETS,
    ...POINT_PACKETS,
    ...RUN_PACKETS,
    ...FILE_PACKETS,
    ...TRACE_SETUP_PACKETS,
    ...TRACE_RESULT_PACKETS,
    ...MONITOR_PACKETS,
  }),
);

/** Nothing parts LLDB's `qThreadStopInfo` from the hexadecimal id that follows it. */
const NAME: RegExp = /^(qThreadStopInfo|[qQv][A-Za-z]+\??)[:;,]?|^(.)/s;

export function handlePacket(context: PacketContext, payload: string): Reply | Promise<Reply> {
  const [whole = '', long, short] = NAME.exec(payload) ?? [];
  const handler = HANDLERS.get(long ?? short);
  return handler ? handler(context, payload.slice(whole.length)) : '';
}
