import { UserError } from '../../common/user-error.js';
import { DEFAULT_TRACE_BYTES, MAX_TRACE_BYTES } from '../../debug/agent/trace-buffer.js';
import type { TraceAction, Tracepoint, Tracer } from '../../debug/agent/tracer.js';
import type { Debugger } from '../../debug/debugger.js';
import { REGISTERS } from '../../debug/registers.js';
import { match, PacketError, parseAddress, parseBytecodes, parseHexBytes, parseNumber, parseWide } from '../fields.js';
import type { Handler, Handlers } from './handler.js';

export interface TraceSetupContext {
  readonly debugger: Pick<Debugger, 'tracer'>;
}

const MAX_TRACEPOINTS: number = 1000;
const MAX_CONSTANT_RANGES: number = 1000;
const ACTION: RegExp = /R[0-9a-fA-F]+|M(-1|[0-9a-fA-F]+),([0-9a-fA-F]+),([0-9a-fA-F]+)|X[0-9a-fA-F]+,[0-9a-fA-F]*|L/gy;

export function findTracepoint({ tracepoints }: Tracer, number: string, address: string): Tracepoint {
  const vaddr = parseAddress(address);
  const found = tracepoints.findLast((each) => each.number === parseNumber(number) && each.vaddr === vaddr);
  if (!found) throw new PacketError('there is no such tracepoint');
  return found;
}

function parseActions(text: string): TraceAction[] {
  const found = [...text.matchAll(ACTION)];
  if (found.map(([whole]) => whole).join('') !== text) throw new PacketError('malformed tracepoint action');
  return found.flatMap(([whole, register, offset, size]): TraceAction[] => {
    // A frame has all the registers or none.
    if (whole[0] === 'R') return [{ kind: 'registers' }];
    if (whole[0] !== 'M')
      return parseBytecodes(whole === 'L' ? '' : whole).map((code) => ({ kind: 'expression', code }));
    const base = /^(-1|f{8,})$/i.test(register) ? undefined : parseNumber(register);
    if (base !== undefined && base >= REGISTERS.length) throw new PacketError('there is no such register');
    return [{ kind: 'memory', base, offset: Number(BigInt.asUintN(32, parseWide(offset))), size: parseNumber(size) }];
  });
}

function define(tracer: Tracer, args: string): void {
  const [number, address, state, steps, passes, condition] = match(args, /^(\w+):(\w+):([ED]):(\w+):(\w+)(?::(X.*))?$/);
  if (parseNumber(number) > 0xffff || tracer.tracepoints.length >= MAX_TRACEPOINTS) {
    throw new UserError(`There can be ${MAX_TRACEPOINTS} tracepoints, with numbers up to 65535.`);
  }
  const tracepoint: Tracepoint = {
    number: parseNumber(number),
    vaddr: parseAddress(address),
    enabled: state === 'E',
    steps: parseNumber(steps),
    passCount: parseNumber(passes),
    condition: parseBytecodes(condition ?? '').at(0),
    actions: [],
    stepActions: [],
    definition: [],
    hits: 0,
    bytes: 0,
  };
  tracer.describe(tracepoint, `T${args}`);
  tracer.tracepoints.push(tracepoint);
  tracer.refresh();
}

/** Once one action has been marked with an `S`, all that follow are for `while-stepping`. */
function addActions(tracer: Tracer, args: string): void {
  const [number, address, mark, text] = match(args, /^-(\w+):(\w+):(S?)(.*)$/);
  const tracepoint = findTracepoint(tracer, number, address);
  const actions = parseActions(text);
  const stepping = mark === 'S' || tracepoint.stepActions.length > 0;
  tracer.describe(tracepoint, `${stepping ? 'S' : 'A'}${number}:${address}:${text}`);
  for (const action of actions) (stepping ? tracepoint.stepActions : tracepoint.actions).push(action);
}

function enable({ debugger: { tracer } }: TraceSetupContext, args: string, enabled: boolean): string {
  const [number, address] = match(args, /^(\w+):(\w+)$/);
  findTracepoint(tracer, number, address).enabled = enabled;
  tracer.refresh();
  return 'OK';
}

function setBuffer(tracer: Tracer, args: string): void {
  const [setting, value] = match(args, /^(circular|size):(-1|\w+)$/);
  if (setting === 'circular') {
    tracer.circular = parseNumber(value) !== 0;
    return;
  }
  const size = value === '-1' ? DEFAULT_TRACE_BYTES : parseNumber(value);
  if (size === tracer.buffer.capacity) return;
  if (size > MAX_TRACE_BYTES) throw new UserError('The trace buffer can be 32 MB at most. Lower trace-buffer-size.');
  if (tracer.status.kind === 'running') throw new UserError('Use `tstop` before you change trace-buffer-size.');
  tracer.resize(size);
}

/** Makes a handler of something that answers OK unless it throws. */
function setting(apply: (tracer: Tracer, args: string) => void): Handler<TraceSetupContext> {
  return ({ debugger: { tracer } }, args) => {
    apply(tracer, args);
    return 'OK';
  };
}

/** Setting up a trace experiment. */
export const TRACE_SETUP_PACKETS: Handlers<TraceSetupContext> = {
  QTinit: setting((tracer) => tracer.clear()),
  // A dash at the end only says that more packets follow.
  QTDP: setting((tracer, args) => (args.startsWith('-') ? addActions : define)(tracer, args.replace(/-$/, ''))),
  QTDPsrc: setting((tracer, args) => {
    const [number, address] = match(args, /^(\w+):(\w+):\w+:\w+:\w+:\w*$/);
    tracer.describe(findTracepoint(tracer, number, address), `Z${args}`);
  }),
  QTDV: setting(({ variables }, args) => {
    const [number, value, name] = match(args, /^(\w+):(\w+):\w+:(\w*)$/);
    variables.define(parseNumber(number), parseHexBytes(name).toString(), BigInt.asIntN(64, parseWide(value)));
  }),
  QTro: setting((tracer, args) => {
    tracer.constants = args.split(':', MAX_CONSTANT_RANGES).map((range) => {
      const [start, end] = match(range, /^(\w+),(\w+)$/);
      return { vaddr: parseAddress(start), size: Number(BigInt.asUintN(32, parseWide(end) - parseWide(start))) };
    });
  }),
  QTBuffer: setting(setBuffer),
  QTNotes: setting(({ notes }, args) => {
    for (const [, key, hex] of args.matchAll(/(user|notes|tstop):([0-9a-f]{0,4096})/gi)) notes.set(key, hex);
  }),
  QTEnable: (context, args) => enable(context, args, true),
  QTDisable: (context, args) => enable(context, args, false),
  QTStart: setting((tracer) => tracer.start()),
  QTStop: setting((tracer) => tracer.stop({ kind: 'stopped' })),
};
