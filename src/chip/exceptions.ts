import { Cache, Cause, Cp0, Debug, EXCEPTION_NAMES, type ExceptionName, Status } from './cp0.js';
import { type Cpu, Pc } from './cpu.js';

export interface StaleWord {
  readonly cache: 'instruction' | 'data';
  readonly line: number;
  readonly way?: number;
  readonly cached: number;
  /** What memory holds. */
  readonly actual: number;
}

/**
 * An exception that is about to be taken, or one of four things that the chip passes over in silence: `LostStore`
 * is a store to nowhere, `Stale` is a fetch or load that gets an old value from a cache, `BlankRom` is a fetch
 * from ROM that holds no program, and `BusyFlash` is one from flash that would answer with its status.
 */
export interface Trap {
  readonly name: ExceptionName | 'NMI' | 'DBp' | 'DSS' | 'LostStore' | 'Stale' | 'BlankRom' | 'BusyFlash';
  /** The address at fault. */
  readonly vaddr?: number;
  /** The instruction at fault. */
  readonly word?: number;
  readonly coprocessor?: number;
  /** For a protection hit, the channels as BSts.St bits. */
  readonly channels?: number;
  readonly stale?: StaleWord;
}

export function vectorOf(cpu: Cpu, { name }: Trap): number {
  if (name === 'NMI') return Pc.ResetVector;
  if (name === 'DBp' || name === 'DSS') return Pc.DebugVector;
  return cpu.cp0[Cp0.Status] & Status.BEV ? 0xbfc00180 | 0 : 0x80000080 | 0;
}

/** Updates CP0 for an ordinary exception or an NMI, short of the jump to its vector (6.2.5, 6.3). */
export function recordException(cpu: Cpu, { name, vaddr, coprocessor = 0 }: Trap): void {
  const { cp0 } = cpu;
  cp0[Cp0.EPC] = cpu.restartPc;
  cp0[Cp0.Cause] = (cp0[Cp0.Cause] & ~Cause.BD) | (cpu.inDelaySlot ? Cause.BD : 0);
  cp0[Cp0.Status] = (cp0[Cp0.Status] & ~0x3f) | ((cp0[Cp0.Status] << 2) & 0x3f);
  cp0[Cp0.Cache] = (cp0[Cp0.Cache] << 2) & Cache.Writable;
  cpu.deretPending = false;
  if (name === 'NMI') {
    cp0[Cp0.Status] |= Status.NmI;
    cpu.nmiLatched = false;
    return;
  }
  const code = EXCEPTION_NAMES.indexOf(name as ExceptionName);
  cp0[Cp0.Cause] = (cp0[Cp0.Cause] & ~(Cause.ExcCode | Cause.CE)) | (code << 2) | (coprocessor << 28);
  if (vaddr !== undefined && name !== 'IBE' && name !== 'DBE') cp0[Cp0.BadVAddr] = vaddr;
}

/** Updates Debug and DEPC for a debug exception; `causes` are the Debug bits that describe it (8.2). */
export function recordDebugException(cpu: Cpu, causes: number): void {
  const { cp0 } = cpu;
  const kept = cp0[Cp0.Debug] & (Debug.SSt | Debug.BsF | Debug.TLF);
  cp0[Cp0.Debug] = kept | Debug.DM | causes | (cpu.inDelaySlot ? Debug.DBD : 0);
  cp0[Cp0.DEPC] = cpu.restartPc;
  cpu.deretPending = false;
}

/** RFE. The "old" bits keep their values. */
export function popModeStacks({ cp0 }: Cpu): void {
  cp0[Cp0.Status] = (cp0[Cp0.Status] & ~0xf) | ((cp0[Cp0.Status] >> 2) & 0xf);
  cp0[Cp0.Cache] = (cp0[Cp0.Cache] & ~0xf00) | ((cp0[Cp0.Cache] >> 2) & 0xf00);
}
