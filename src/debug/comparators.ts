import { Apu, BCnt, BSts, type ProtectionUnit } from '../chip/protection-unit.js';
import { KSEG0, KSEG1, KSEG2 } from '../chip/segments.js';
import type { Point } from './points.js';

// On the chip, hardware breakpoints and watchpoints use the protection unit's two channels. We detect hits ourselves
// and never program the unit. These functions work out what its registers would hold, for the client to see.

/** How a protection-unit channel is set up to cover one of the debugger's points. */
export interface Comparator {
  readonly point: Point;
  /** 0 and 1 are the chip's; the rest are extra. */
  readonly channel: number;
  readonly address: number;
  readonly mask: number;
  readonly control: number;
}

export const CHANNELS: number = 2;

const ACCESS_BITS: Readonly<Record<Point['kind'], number>> = {
  software: BCnt.IFch,
  hardware: BCnt.IFch,
  write: BCnt.DtWr,
  read: BCnt.DtRd,
  access: BCnt.DtWr | BCnt.DtRd,
};

export function firmwareUses(unit: ProtectionUnit): boolean {
  return unit.regs.some((value) => value !== 0);
}

/** With MInv the two channels act as one, so neither is free. */
export function freeChannels({ regs }: ProtectionUnit): number[] {
  if (regs[Apu.BSts] & BSts.MInv) return [];
  return [0, 1].filter((channel) => regs[Apu.BCnt + channel * Apu.ChannelStride] === 0);
}

/** Gives out the `free` channels, then extra ones. */
export function assignComparators(points: readonly Point[], free: readonly number[]): Comparator[] {
  return points.map((point, n) => {
    // The smallest aligned block that holds the range; the server then narrows a hit to the exact bytes.
    const varying = 2 ** (32 - Math.clz32((point.vaddr ^ (point.vaddr + point.size - 1)) | 3)) - 1;
    const aliased = point.kind !== 'hardware' && point.vaddr >= KSEG0 && point.vaddr < KSEG2;
    return {
      point,
      channel: free[n] ?? CHANNELS + n - free.length,
      address: point.vaddr & ~3,
      mask: ~varying & ~(aliased ? KSEG0 ^ KSEG1 : 0),
      control: ACCESS_BITS[point.kind] | BCnt.UsEn | BCnt.KnEn,
    };
  });
}

/** The unit's registers as a debug handler would find them: firmware's, with the debugger's channels laid over. */
export function overlaidRegisters(
  unit: ProtectionUnit,
  comparators: readonly Comparator[],
  hit: Point | undefined,
): Int32Array {
  const regs = unit.regs.slice();
  if (firmwareUses(unit)) return regs;
  for (const { point, channel, address, mask, control } of comparators) {
    if (channel >= CHANNELS) continue;
    regs.set([address, control, mask], Apu.BAddr + channel * Apu.ChannelStride);
    regs[Apu.BSts] |= BSts.MEn | (point === hit ? 1 << channel : 0);
  }
  return regs;
}
