import { CHANNELS } from '../../debug/comparators.js';
import { MAX_POINTS } from '../../debug/points.js';
import { surveyDwarf } from '../../program/dwarf/survey.js';
import { formatHexText, parseHexBytes } from '../fields.js';
import { runMonitorCommand } from '../monitor/index.js';
import type { Session } from '../session.js';
import { servedElf } from './files.js';
import type { Handlers } from './index.js';

const FEATURES: readonly string[] = [
  'QStartNoAckMode+',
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

/** From version 13, GDB reads .debug_aranges without extending the sign, and so finds no file for a kseg address. */
function adviseOnSymbols(session: Session): void {
  const { features, log } = session;
  if (!features?.has('memory-tagging+') || !log.isLevelEnabled('info')) return;
  if (!surveyDwarf(servedElf(session)).hasAddressRanges) return;
  log.info('GDB 13 and later can miss lines and variables at kseg addresses. In GDB, run: maintenance expand-symtabs');
}

/** The handshake, and queries about the target as a whole. The core is thread 1. */
export const GENERAL_PACKETS: Handlers = {
  qSupported: (session, args) => {
    session.features = new Set(args.split(';'));
    adviseOnSymbols(session);
    return [
      `PacketSize=${session.dialect.packetSize.toString(16)}`,
      ...FEATURES,
      // GDB 7.0 is often built without XML, and then warns of any description. It knows the R3900's registers.
      ...(session.dialect.description === 'registers' ? [] : ['qXfer:features:read+']),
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
