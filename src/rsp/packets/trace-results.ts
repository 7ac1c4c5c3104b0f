import type { Tracer } from '../../debug/agent/tracer.js';
import type { Debugger } from '../../debug/debugger.js';
import { formatHexText, formatWideAddress, match, parseAddress, parseNumber } from '../fields.js';
import { PACKET_SIZE } from '../framing.js';
import type { Handlers } from './handler.js';
import { findTracepoint } from './trace-setup.js';

export interface TraceResultContext {
  readonly debugger: Pick<Debugger, 'tracer'>;
  /** The rest of a list that the client is fetching. */
  upload: Iterator<string> | undefined;
}

function hex(value: number | bigint): string {
  return BigInt.asUintN(64, BigInt(value)).toString(16);
}

function stopReason({ status, notes }: Tracer): string {
  switch (status.kind) {
    case 'new':
    case 'running':
      return 'tnotrun:0';
    case 'stopped':
      return `tstop:${notes.get('tstop') ?? ''}:0`;
    case 'full':
      return 'tfull:0';
    case 'passed':
      return `tpasscount:${hex(status.tracepoint)}`;
    case 'failed':
      return `terror:${formatHexText(status.problem)}:${hex(status.tracepoint)}`;
  }
}

function describeStatus(tracer: Tracer): string {
  const { buffer, notes } = tracer;
  const numbers = {
    tframes: buffer.length,
    tcreated: buffer.created,
    tfree: buffer.capacity - buffer.used,
    tsize: buffer.capacity,
    circular: Number(tracer.circular),
    disconn: 0,
    starttime: tracer.startedAt * 1000,
    stoptime: tracer.stoppedAt * 1000,
  };
  return [
    `T${Number(tracer.status.kind === 'running')}`,
    stopReason(tracer),
    ...Object.entries(numbers).map(([name, value]) => `${name}:${hex(value)}`),
    `username:${notes.get('user') ?? ''}`,
    `notes:${notes.get('notes') ?? ''}`,
  ].join(';');
}

/** A search starts after the selected frame. One that fails leaves it selected, as GDB assumes. */
function findFrame({ buffer, selected }: Tracer, args: string): number {
  const [how, first, second = first] = match(args, /^(pc|tdp|range|outside):(\w+)(?::(\w+))?$/);
  const [low, high] = [first, second].map(parseAddress);
  for (let frame = (selected?.number ?? -1) + 1; frame < buffer.length; frame++) {
    const key = how === 'tdp' ? buffer.tracepointOf(frame) : buffer.pcOf(frame);
    if ((key >= low && key <= high) !== (how === 'outside')) return frame;
  }
  return -1;
}

function selectFrame(tracer: Tracer, args: string): string {
  if (/^(-1|f{8,})$/i.test(args)) {
    tracer.select(-1);
    return 'OK';
  }
  const frame = args.includes(':') ? findFrame(tracer, args) : parseNumber(args);
  if (frame < 0 || frame >= tracer.buffer.length) return 'F-1';
  tracer.select(frame);
  return `F${hex(frame)}T${hex(tracer.buffer.tracepointOf(frame))}`;
}

/** Memory as the selected frame has it. The result is empty if it was not collected. */
export function readCollected(
  { tracer, machine }: Pick<Debugger, 'tracer' | 'machine'>,
  vaddr: number,
  size: number,
): Buffer {
  const constant = tracer.constants.find((range) => vaddr >= range.vaddr && vaddr < range.vaddr + range.size);
  const available = constant ? Math.min(size, constant.vaddr + constant.size - vaddr) : 0;
  return tracer.selected?.frame.read(vaddr, size) ?? machine.space.read(vaddr, available);
}

/** The document that tells GDB what the selected frame holds. */
export function describeFrame(tracer: Tracer): string | undefined {
  if (!tracer.selected) return undefined;
  const { blocks, variables } = tracer.selected.frame;
  return [
    '<traceframe-info>',
    ...blocks.map(({ vaddr, bytes }) => `<memory start="0x${formatWideAddress(vaddr)}" length="${bytes.length}"/>`),
    ...[...variables.keys()].map((number) => `<tvar id="${number}"/>`),
    '</traceframe-info>',
  ].join('\n');
}

/** Starts a list that the client fetches one item at a time. */
function startUpload(context: TraceResultContext, items: string[]): string {
  context.upload = items.values();
  return continueUpload(context);
}

function continueUpload({ upload }: TraceResultContext): string {
  return upload?.next().value ?? 'l';
}

/** Looking at what a trace experiment has collected. */
export const TRACE_RESULT_PACKETS: Handlers<TraceResultContext> = {
  qTStatus: (context) => describeStatus(context.debugger.tracer),
  QTFrame: (context, args) => selectFrame(context.debugger.tracer, args),
  qTP: (context, args) => {
    const [number, address] = match(args, /^(\w+):(\w+)$/);
    const { hits, bytes } = findTracepoint(context.debugger.tracer, number, address);
    return `V${hex(hits)}:${hex(bytes)}`;
  },
  qTV: ({ debugger: { tracer } }, args) => {
    const value = (tracer.selected?.frame ?? tracer).variables.get(parseNumber(args));
    return value === undefined ? 'U' : `V${hex(value)}`;
  },
  qTBuffer: ({ debugger: { tracer } }, args) => {
    const [offset, size] = match(args, /^(\w+),(\w+)$/).map(parseNumber);
    return tracer.buffer.read(offset, Math.min(size, PACKET_SIZE / 2)).toString('hex') || 'l';
  },
  qTfP: (context) =>
    startUpload(
      context,
      context.debugger.tracer.tracepoints.flatMap(({ definition }) => definition),
    ),
  qTfV: (context) =>
    startUpload(
      context,
      [...context.debugger.tracer.variables.defined].map(
        ([number, { name, initial, builtIn }]) =>
          `${hex(number)}:${hex(initial)}:${Number(builtIn)}:${formatHexText(name)}`,
      ),
    ),
  qTsP: continueUpload,
  qTsV: continueUpload,
};
