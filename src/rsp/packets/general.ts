import type { Log } from '../../common/log.js';
import { CHANNELS } from '../../debug/comparators.js';
import type { Debugger } from '../../debug/debugger.js';
import { MAX_POINTS } from '../../debug/points.js';
import type { Target } from '../../debug/target.js';
import { surveyDwarf } from '../../program/dwarf/survey.js';
import type { ClientInfo } from '../client-info.js';
import { formatHexText } from '../fields.js';
import type { Link } from '../link.js';
import { servedElf } from './files.js';
import type { Handlers } from './handler.js';

export interface GeneralContext {
  readonly debugger: Pick<Debugger, 'cpu' | 'history' | 'image'>;
  readonly target: Pick<Target, 'settings'>;
  readonly link: Pick<Link, 'acknowledging'>;
  readonly client: ClientInfo;
  readonly log: Log;
}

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
  'qXfer:threads:read+',
];

/** From version 13, GDB reads .debug_aranges without extending the sign, and so finds no file for a kseg address. */
function adviseOnSymbols(context: GeneralContext): void {
  const { client, log } = context;
  if (!client.features?.has('memory-tagging+') || !log.isLevelEnabled('info')) return;
  if (!surveyDwarf(servedElf(context.debugger)).hasAddressRanges) return;
  log.info('GDB 13 and later can miss lines and variables at kseg addresses. In GDB, run: maintenance expand-symtabs');
}

/** The handshake, and queries about the target as a whole. */
export const GENERAL_PACKETS: Handlers<GeneralContext> = {
  qSupported: (context, args) => {
    context.client.features = new Set(args.split(';'));
    adviseOnSymbols(context);
    return [
      `PacketSize=${context.client.dialect.packetSize.toString(16)}`,
      ...FEATURES,
      // GDB 7.0 is often built without XML, and then warns of any description. It knows the R3900's registers.
      ...(context.client.dialect.description === 'registers' ? [] : ['qXfer:features:read+']),
      ...(servedElf(context.debugger) ? ['qXfer:exec-file:read+'] : []),
      ...(context.debugger.history ? ['ReverseStep+', 'ReverseContinue+'] : []),
    ].join(';');
  },
  QStartNoAckMode: ({ link }) => {
    link.acknowledging = false;
    return 'OK';
  },
  '!': (context) => {
    context.client.extended = true;
    return 'OK';
  },
  qHostInfo: (context) => {
    context.client.kind = 'lldb';
    const { bigEndian } = context.debugger.cpu;
    const triple = formatHexText(bigEndian ? 'mips-unknown-elf' : 'mipsel-unknown-elf');
    return `triple:${triple};ptrsize:4;endian:${bigEndian ? 'big' : 'little'};`;
  },
  // Unless this is answered, LLDB does not step over a watched access, and so stops before it for ever.
  qWatchpointSupportInfo: ({ target }) => `num:${target.settings.hardwareLimits ? CHANNELS : MAX_POINTS};`,
  // So that quitting GDB detaches, and leaves the firmware running as a board would.
  qAttached: () => '1',
  qSymbol: () => 'OK',
};
