import type { Core } from '../core.js';
import { Apu, BCnt, BSts } from '../protection-unit.js';

/** What translated code takes for granted. No instruction that could change it is ever translated. */
export interface Mode {
  readonly user: boolean;
  readonly byteSwizzle: number;
  readonly watchesReads: boolean;
  /** The protection-unit channels that watch each kind of access, as bits. */
  readonly loadChannels: number;
  readonly storeChannels: number;
  /** BSts.MInv. */
  readonly exclusive: boolean;
}

function channelsFor({ protection, cpu }: Core, kind: BCnt): number {
  if ((protection.regs[Apu.BSts] & BSts.MEn) === 0) return 0;
  return Number(protection.listens(0, kind, cpu.userMode)) | (Number(protection.listens(1, kind, cpu.userMode)) << 1);
}

export function currentMode(core: Core): Mode {
  return {
    user: core.cpu.userMode,
    byteSwizzle: core.cpu.byteSwizzle,
    watchesReads: core.watchesReads,
    loadChannels: channelsFor(core, BCnt.DtRd),
    storeChannels: channelsFor(core, BCnt.DtWr),
    exclusive: (core.protection.regs[Apu.BSts] & BSts.MInv) !== 0,
  };
}

/**
 * Equal for equal modes. Code reads the unit's data addresses as it runs, so moving a stack guard costs nothing.
 * Fetch addresses decide where regions end, and so are part of the key.
 */
export function modeKey(core: Core): number | string {
  const { cpu, protection } = core;
  const { regs } = protection;
  const plain = Number(cpu.userMode) | (cpu.byteSwizzle << 1) | (Number(core.watchesReads) << 3);
  if ((regs[Apu.BSts] & BSts.MEn) === 0) return plain;
  const channels = channelsFor(core, BCnt.DtRd) | (channelsFor(core, BCnt.DtWr) << 2);
  const key = plain | (channels << 4) | (regs[Apu.BSts] & BSts.MInv);
  const fetches = channelsFor(core, BCnt.IFch);
  if (fetches === 0) return key;
  const ranges = [0, 1].map((n) => {
    const at = n * Apu.ChannelStride;
    return fetches & (1 << n) ? `${regs[Apu.BAddr + at]}/${regs[Apu.BMsk + at]}` : '';
  });
  return `${key} ${ranges}`;
}

/** Whether every access has to be timed, counted or checked in ways that only regions and the host know. */
export function needsHost(core: Core): boolean {
  const key = modeKey(core);
  return (
    core.timing !== undefined || core.executionCounts !== undefined || typeof key === 'string' || (key & 0xf0) !== 0
  );
}
