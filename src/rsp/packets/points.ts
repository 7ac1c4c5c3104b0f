import { hex32 } from '../../common/hex.js';
import { UserError } from '../../common/user-error.js';
import type { Debugger } from '../../debug/debugger.js';
import type { Point } from '../../debug/points.js';
import type { ClientInfo } from '../client-info.js';
import { match, PacketError, parseAddress, parseBytecodes, parseNumber } from '../fields.js';
import type { Handlers } from './handler.js';

export interface PointContext {
  readonly debugger: Pick<Debugger, 'machine' | 'addPoint' | 'removePoint'>;
  readonly client: Pick<ClientInfo, 'dialect'>;
  warnOnce(message: string): void;
}

const KINDS: readonly Point['kind'][] = ['software', 'hardware', 'write', 'read', 'access'];

/** What follows a breakpoint's address. Commands never outlive their client, whatever it asks. */
function parseAgentCode(text: string): Pick<Point, 'conditions' | 'commands'> {
  const [conditions, commands] = match(text.replaceAll(';', ''), /^(.*?)(?:cmds:[01],(.*))?$/s).map((part) =>
    part ? parseBytecodes(part) : undefined,
  );
  return { conditions, commands };
}

/** Undefined for a type of point that the protocol may define one day. */
function parsePoint({ client: { dialect } }: PointContext, args: string): Point | undefined {
  const complete = dialect.omitsBreakpointLength && /^[01],\w+$/.test(args) ? `${args},4` : args;
  const [type, address, length, rest = ''] = match(complete, /^(\w+),(\w+),(\w+)(?:;(.*))?$/s);
  const kind = KINDS.at(parseNumber(type));
  const vaddr = parseAddress(address);
  const size = parseNumber(length);
  if (kind === undefined) return undefined;
  if (kind === 'software' || kind === 'hardware') {
    if (vaddr % 4 === 0) return { kind, vaddr, size: 4, ...parseAgentCode(rest) };
    throw new UserError('R3900 instructions lie at multiples of 4, and it has no MIPS16: set the breakpoint on one.');
  }
  if (size === 0 || vaddr + size > 2 ** 32) throw new PacketError('the range is empty or leaves the address space');
  return { kind, vaddr, size };
}

/** Such a breakpoint is still set: it stops a jump to that address before the fetch fails. */
function warnIfUnmapped(context: PointContext, { kind, vaddr, size }: Point): void {
  if (kind !== 'software' && kind !== 'hardware') return;
  if (context.debugger.machine.space.reachable(vaddr, size) === size) return;
  context.warnOnce(
    `There is no memory at ${hex32(vaddr)}, where a breakpoint is set. Check the address against \`monitor map\`.`,
  );
}

/** Breakpoints and watchpoints. */
export const POINT_PACKETS: Handlers<PointContext> = {
  Z: (context, args) => {
    const point = parsePoint(context, args);
    if (!point) return '';
    context.debugger.addPoint(point);
    warnIfUnmapped(context, point);
    return 'OK';
  },
  z: (context, args) => {
    const point = parsePoint(context, args);
    if (point) context.debugger.removePoint(point);
    return point ? 'OK' : '';
  },
};
