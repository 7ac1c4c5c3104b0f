import { Layout } from './memory.js';

/** The unit's registers, as word offsets from 0xFF000010 (3901F 2.4.3). */
export const enum Apu {
  BSts = 0,
  BAddr = 4,
  BCnt = 5,
  BMsk = 6,
  /** Added to the three above for channel 1. */
  ChannelStride = 4,
  Words = 12,
}

export const PROTECTION_UNIT_ADDRESS: number = 0xff000010;

export const enum BSts {
  St = 3,
  MEn = 1 << 8,
  MInv = 1 << 9,
}

/** The manual's page with these positions is lost, so they are our choice. This is their only definition. */
export const enum BCnt {
  KnEn = 1 << 5,
  UsEn = 1 << 6,
  DtRd = 1 << 7,
  DtWr = 1 << 8,
  IFch = 1 << 9,
}

const CONTROL_BITS: number = BCnt.KnEn | BCnt.UsEn | BCnt.DtRd | BCnt.DtWr | BCnt.IFch;
const CHANNEL_BITS: readonly number[] = [~3, CONTROL_BITS, ~3, 0];
const WRITABLE: readonly number[] = [BSts.MEn | BSts.MInv, 0, 0, 0, ...CHANNEL_BITS, ...CHANNEL_BITS];

/** The two-channel address protection unit, as firmware sees it. */
export class ProtectionUnit {
  readonly regs: Int32Array;

  constructor(arena: ArrayBuffer) {
    this.regs = new Int32Array(arena, Layout.Protection, Apu.Words);
  }

  /** Reads a word of the on-chip windows. */
  read(paddr: number): number {
    const index = (paddr - PROTECTION_UNIT_ADDRESS) >>> 2;
    return index < Apu.Words ? this.regs[index] : 0;
  }

  write(paddr: number, value: number, lanes: number): void {
    const index = (paddr - PROTECTION_UNIT_ADDRESS) >>> 2;
    if (index >= Apu.Words) return;
    // A status bit is cleared by a 0 and left alone by a 1.
    const mask = lanes & (WRITABLE[index] | (index === Apu.BSts ? BSts.St & ~value : 0));
    this.regs[index] = (this.regs[index] & ~mask) | (value & mask);
  }

  /** Whether any of the kinds of access in `kinds` can trap in this mode. */
  guards(kinds: number, user: boolean): boolean {
    if ((this.regs[Apu.BSts] & BSts.MEn) === 0) return false;
    return this.listens(0, kinds, user) || this.listens(1, kinds, user);
  }

  /** The channels, as BSts.St bits, that make this access trap; 0 if it does not. */
  check(vaddr: number, kind: BCnt, user: boolean): number {
    const status = this.regs[Apu.BSts];
    if ((status & BSts.MEn) === 0) return 0;
    const hits = (this.matches(0, vaddr, kind, user) ? 1 : 0) | (this.matches(1, vaddr, kind, user) ? 2 : 0);
    return hits === 3 && status & BSts.MInv ? 0 : hits;
  }

  recordHit(channels: number): void {
    this.regs[Apu.BSts] = (this.regs[Apu.BSts] & ~BSts.St) | channels;
  }

  listens(channel: number, kinds: number, user: boolean): boolean {
    const control = this.regs[Apu.BCnt + channel * Apu.ChannelStride];
    return (control & kinds) !== 0 && (control & (user ? BCnt.UsEn : BCnt.KnEn)) !== 0;
  }

  private matches(channel: number, vaddr: number, kind: BCnt, user: boolean): boolean {
    const at = channel * Apu.ChannelStride;
    return ((vaddr ^ this.regs[Apu.BAddr + at]) & this.regs[Apu.BMsk + at]) === 0 && this.listens(channel, kind, user);
  }
}
