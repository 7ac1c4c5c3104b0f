import type { Session } from '../session.js';
import { FILE_PACKETS } from './files.js';
import { GENERAL_PACKETS } from './general.js';
import { MEMORY_PACKETS } from './memory.js';
import { POINT_PACKETS } from './points.js';
import { REGISTER_PACKETS } from './registers.js';
import { RUN_PACKETS } from './run.js';
import { TRACE_RESULT_PACKETS } from './trace-results.js';
import { TRACE_SETUP_PACKETS } from './trace-setup.js';

/** Undefined sends nothing now. The empty string says that the packet is not supported. */
export type Reply = string | undefined;

/** Handlers by packet name. `args` is the rest of the packet, without the separator after a long name. */
export type Handlers = Readonly<Record<string, (session: Session, args: string) => Reply | Promise<Reply>>>;

const HANDLERS: ReadonlyMap<string, Handlers[string]> = new Map(
  [
    GENERAL_PACKETS,
    REGISTER_PACKETS,
    MEMORY_PACKETS,
    POINT_PACKETS,
    RUN_PACKETS,
    FILE_PACKETS,
    TRACE_SETUP_PACKETS,
    TRACE_RESULT_PACKETS,
  ].flatMap(Object.entries),
);

const NAME: RegExp = /^([qQv][A-Za-z]+\??)[:;,]?|^(.)/s;

export function findHandler(payload: string): (session: Session) => Reply | Promise<Reply> {
  const [whole = '', long, short] = NAME.exec(payload) ?? [];
  const handler = HANDLERS.get(long ?? short);
  return (session) => (handler ? handler(session, payload.slice(whole.length)) : '');
}
