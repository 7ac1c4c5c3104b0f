import { CHANNELS } from '../../debug/comparators.js';
import { MAX_POINTS } from '../../debug/points.js';
import { formatHexText, parseHexBytes } from '../fields.js';
import { PACKET_SIZE } from '../framing.js';
import { runMonitorCommand } from '../monitor/index.js';
import { servedElf } from './files.js';
import type { Handlers } from './index.js';

const FEATURES: readonly string[] = [
  `PacketSize=${PACKET_SIZE.toString(16)}`,
  'QStartNoAckMode+',
  'qXfer:features:read+',
  'swbreak+',
  'hwbreak+',
  'vContSupported+',
  'QNonStop+',
  'ConditionalBreakpoints+',
  'BreakpointCommands+',
  'ConditionalTracepoints+',
  'TracepointSource+',
  'EnableDisableTracepoints+',
  'InstallInTrace+',
  'QTBuffer:size+',
  'tracenz+',
  'qXfer:traceframe-info:read+',
];

/** The handshake, and queries about the target as a whole. The core is thread 1. */
export const GENERAL_PACKETS: Handlers = {
  qSupported: (session, args) => {
    session.features = new Set(args.split(';'));
    return [
      ...FEATURES,
      ...(servedElf(session) ? ['qXfer:exec-file:read+'] : []),
      ...(session.debugger.history ? ['ReverseStep+', 'ReverseContinue+'] : []),
    ].join(';');
  },
  QStartNoAckMode: ({ link }) => {
    link.acknowledging = false;
    return 'OK';
  },
  '!': (session) => {
    session.extended = true;
    return 'OK';
  },
  qHostInfo: (session) => {
    session.client = 'lldb';
    const { bigEndian } = session.debugger.cpu;
    const triple = formatHexText(bigEndian ? 'mips-unknown-elf' : 'mipsel-unknown-elf');
    return `triple:${triple};ptrsize:4;endian:${bigEndian ? 'big' : 'little'};`;
  },
  // Unless this is answered, LLDB does not step over a watched access, and so stops before it for ever.
  qWatchpointSupportInfo: ({ target }) => `num:${target.settings.hardwareLimits ? CHANNELS : MAX_POINTS};`,
  // So that quitting GDB detaches, and leaves the firmware running as a board would.
  qAttached: () => '1',
  qSymbol: () => 'OK',
  qC: ({ execution }) => (execution.hasProgram ? 'QC1' : ''),
  qfThreadInfo: ({ execution }) => (execution.hasProgram ? 'm1' : 'l'),
  qsThreadInfo: () => 'l',
  H: () => 'OK',
  T: ({ execution }) => (execution.hasProgram ? 'OK' : 'E01'),
  qRcmd: (session, args) => runMonitorCommand(session, parseHexBytes(args).toString()),
};
