import type { Core } from './core.js';
import { Cp0, Debug } from './cp0.js';
import type { Trap } from './exceptions.js';
import { alignmentOf, extractLoad, lanesOf, lowestBitOf, placeStore } from './lanes.js';
import { Op } from './opcodes.js';
import { BCnt } from './protection-unit.js';
import { isOnChip, toPhysical } from './segments.js';

/** Any load or store, with every check. The engines do only the plainest ones themselves. */
export function loadOrStore(core: Core, word: number): void {
  const { cpu, memory, timing } = core;
  const op: Op = word >>> 26;
  const rt = (word >> 16) & 31;
  const vaddr = (cpu.regs[(word >> 21) & 31] + ((word << 16) >> 16)) | 0;
  const write = op >= Op.SB;
  const { userMode, byteSwizzle } = cpu;

  if ((vaddr & alignmentOf(op)) !== 0 || (userMode && vaddr < 0)) {
    core.raise({ name: write ? 'AdES' : 'AdEL', vaddr, word });
    return;
  }
  const channels = core.protection.check(vaddr, write ? BCnt.DtWr : BCnt.DtRd, userMode);
  if (channels !== 0) {
    protectionHit(core, { name: write ? 'TLBS' : 'TLBL', vaddr, word, channels });
    return;
  }
  const index = memory.indexOf(vaddr);
  if (index === 0 && !core.decoder.answers(toPhysical(vaddr))) {
    accessUnmapped(core, word, vaddr);
    return;
  }
  if (!write && timing?.dataUnit.refillFails(vaddr)) {
    busError(core, { name: 'DBE', vaddr, word }, vaddr);
    return;
  }

  const shift = 8 * ((vaddr & 3) ^ byteSwizzle);
  const lanes = lanesOf(op, shift);
  if (stopsAtAccess(core, vaddr, lanes, write)) return;
  const stale = write ? undefined : timing?.staleLoad(vaddr, lanes);
  if (stale && core.stopsAt(stale)) return;
  core.issue();
  if (cpu.debugMode) cpu.cp0[Cp0.Debug] &= ~Debug.TLF;

  if (write) {
    const value = placeStore(op, shift, cpu.regs[rt]);
    const isRom = index !== 0 && !memory.regionOf(index).writable;
    if (isRom) core.supervisor.romStore?.(toPhysical(vaddr), value, lanes);
    if (timing) timing.dataUnit.store(vaddr, index, value, lanes);
    else if (index === 0) core.decoder.writeDevice(toPhysical(vaddr & ~3), value, lanes);
    else if (isRom) core.decoder.writeRom(index, value, lanes);
    else memory.write(index, value, lanes);
  } else {
    const value = timing ? timing.dataUnit.load(vaddr, lanes, rt) : core.decoder.readWord(vaddr, lanes);
    if (rt !== 0) cpu.regs[rt] = extractLoad(op, shift, value, cpu.regs[rt]);
  }
  core.retire();
}

/**
 * The same for an access that is expected to reach one of the board's devices, in the fast model and with the
 * protection unit off. It leaves the PC alone. False, with nothing done, if the access is anything else.
 */
export function accessDevice(core: Core, word: number): boolean {
  const { cpu, memory } = core;
  const { regs } = cpu;
  const { bus } = core.decoder;
  const op: Op = word >>> 26;
  const rt = (word >> 16) & 31;
  const vaddr = (regs[(word >> 21) & 31] + ((word << 16) >> 16)) | 0;
  const paddr = toPhysical(vaddr & ~3);
  if ((vaddr & alignmentOf(op)) !== 0 || (vaddr < 0 && cpu.userMode) || core.watchesDevices) return false;
  if (memory.indexOf(vaddr) !== 0 || isOnChip(paddr) || !bus.answers(paddr)) return false;
  const shift = 8 * ((vaddr & 3) ^ cpu.byteSwizzle);
  if (op >= Op.SB) bus.write(paddr, placeStore(op, shift, regs[rt]), lanesOf(op, shift));
  else {
    const value = bus.read(paddr, lanesOf(op, shift));
    if (rt !== 0) regs[rt] = extractLoad(op, shift, value, regs[rt]);
  }
  return true;
}

/** A bus error, unless the board has an open bus. A byte or a halfword then gets the low bits of its value. */
function accessUnmapped(core: Core, word: number, vaddr: number): void {
  const { cpu, timing } = core;
  const { openBus } = core.decoder.bus;
  const op: Op = word >>> 26;
  const rt = (word >> 16) & 31;
  const write = op >= Op.SB;
  const shift = 8 * ((vaddr & 3) ^ cpu.byteSwizzle);
  const lanes = lanesOf(op, shift);
  const lowestBit = lowestBitOf(lanes);
  if (openBus !== undefined && stopsAtAccess(core, vaddr, lanes, write)) return;
  const loaded = op === Op.LWL || op === Op.LWR ? (openBus ?? 0) : (openBus ?? 0) << lowestBit;
  const moved = ((write ? placeStore(op, shift, cpu.regs[rt]) : loaded) & lanes) >>> lowestBit;
  core.supervisor.unmapped?.({ vaddr, write, value: write || openBus !== undefined ? moved : undefined });
  if (openBus === undefined) {
    busError(core, { name: write ? 'LostStore' : 'DBE', vaddr, word }, vaddr);
    return;
  }
  core.issue();
  if (cpu.debugMode) cpu.cp0[Cp0.Debug] &= ~Debug.TLF;
  if (write) timing?.dataUnit.store(vaddr, 0, 0, 0);
  else {
    timing?.dataUnit.load(vaddr, -1, 0);
    if (rt !== 0) cpu.regs[rt] = extractLoad(op, shift, loaded, cpu.regs[rt]);
  }
  core.retire();
}

/** The supervisor gets the bytes as a debugger addresses them, in the chip's own byte order. */
function stopsAtAccess(core: Core, vaddr: number, lanes: number, write: boolean): boolean {
  const above = Math.clz32(lanes) >> 3;
  const below = lowestBitOf(lanes) >> 3;
  const first = (vaddr & ~3) + (core.cpu.bigEndian ? above : below);
  const stop = core.supervisor.access(first, 4 - above - below, write);
  if (stop) core.endRun();
  return stop;
}

/** In debug mode the access becomes a NOP that sets TLF (8.2). */
function protectionHit(core: Core, trap: Trap): void {
  if (!core.cpu.debugMode) {
    core.raise(trap);
    return;
  }
  core.cpu.cp0[Cp0.Debug] |= Debug.TLF;
  core.protection.recordHit(trap.channels ?? 0);
  core.retire();
}

/** A buffered store never reports one, and a load's is taken on the instruction after it (6.3.4). */
function busError(core: Core, trap: Trap, vaddr: number): void {
  const { cpu, timing } = core;
  const load = trap.name === 'DBE';
  if (!cpu.debugMode && core.stopsAt(trap)) return;
  core.issue();
  if (load) timing?.dataUnit.load(vaddr, -1, 0);
  else timing?.dataUnit.store(vaddr, 0, 0, 0);
  if (cpu.debugMode) cpu.cp0[Cp0.Debug] = (cpu.cp0[Cp0.Debug] & ~Debug.TLF) | (load ? Debug.BsF : 0);
  if (load && !cpu.debugMode) {
    cpu.advance();
    core.take(trap);
  } else core.retire();
}
