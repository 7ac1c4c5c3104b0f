import { Cp0, Debug } from '../chip/cp0.js';
import type { Cpu } from '../chip/cpu.js';
import { Frame } from '../chip/interrupted.js';
import { Reg } from '../chip/opcodes.js';
import { Apu } from '../chip/protection-unit.js';
import type { Input } from '../machine/inputs.js';
import type { Machine } from '../machine/machine.js';
import { FIELDS, type Field } from './fields.js';
import type { Stop } from './stop.js';
import type { TaskContext } from './tasks/task.js';

/** What registers are read from. `CpuView` explains the members. */
export interface RegisterSource {
  readonly machine: Pick<Machine, 'options'>;
  readonly cpu: Cpu;
  readonly pc: number;
  readonly stop: Stop;
  readonly viewed: Int32Array | undefined;
  protectionRegisters(): Int32Array;
}

/** What registers are written to. A write is an input to the machine, so that history records it. */
export interface RegisterTarget extends RegisterSource {
  change(input: Input): void;
  setPc(value: number): void;
}

/** A register as a debugger sees it. Bits that the chip does not have ignore writes. */
export interface Register {
  /** Empty for a filler. */
  readonly name: string;
  readonly group: 'cpu' | 'cp0' | 'fpu' | 'apu' | 'filler';
  readonly type?: 'code_ptr' | readonly Field[];
  /** Its place in the register file, if it is there. */
  readonly index?: number;
  read(source: RegisterSource): number;
  write(target: RegisterTarget, value: number): void;
}

/** GDB's numbers. */
export const enum RegisterNumber {
  sp = 29,
  ra = 31,
  pc = 37,
  /** The length of a `g` packet. With one more, a GDB without XML refuses to connect. */
  Classic = 90,
}

function general(name: string, index: number): Register {
  return {
    name,
    group: 'cpu',
    index,
    read: ({ cpu, viewed }) => (viewed ?? cpu.regs)[index],
    write: (target, value) => target.change({ kind: 'register', index, value }),
  };
}

function cp0(name: string, index: Cp0, type?: Register['type']): Register {
  return {
    name,
    group: 'cp0',
    type,
    read: ({ cpu }) => cpu.cp0[index],
    write: (target, value) => target.change({ kind: 'cp0', index, value }),
  };
}

function apu(name: string, index: number, type?: Register['type']): Register {
  return {
    name,
    group: 'apu',
    type,
    read: (source) => source.protectionRegisters()[index],
    write: (target, value) => target.change({ kind: 'protection', index, value }),
  };
}

function absent(name: string, group: 'fpu' | 'filler'): Register {
  return { name, group, read: () => 0, write: () => {} };
}

function numbered<T>(count: number, make: (n: number) => T): T[] {
  return Array.from({ length: count }, (_, n) => make(n));
}

/** The server stands in for the debug handler, and shows what one would find. Firmware never sees these values. */
function emulatesDebugHandler({ machine }: RegisterSource): boolean {
  return machine.options.sdbbp === 'host';
}

function debugStatus({ cpu, stop }: RegisterSource): number {
  const trap = stop.kind === 'trap' ? stop.trap.name : undefined;
  const breakpoint = trap === 'DBp' || (stop.kind === 'breakpoint' && !stop.hardware);
  const step = trap === 'DSS' || stop.kind === 'stepped';
  const kept = cpu.cp0[Cp0.Debug] & (Debug.SSt | Debug.BsF | Debug.TLF);
  return kept | Debug.DM | (breakpoint ? Debug.DBp : 0) | (step ? Debug.DSS : 0) | (cpu.inDelaySlot ? Debug.DBD : 0);
}

const pc: Register = {
  name: 'pc',
  group: 'cpu',
  read: (source) => source.viewed?.[Frame.Pc] ?? source.pc,
  write: (target, value) => target.setPc(value),
};
const config: Register = cp0('config', Cp0.Config, FIELDS.config);
const cache: Register = cp0('cache', Cp0.Cache, FIELDS.cache);
const epc: Register = cp0('epc', Cp0.EPC, 'code_ptr');
const debug: Register = {
  ...cp0('debug', Cp0.Debug, FIELDS.debug),
  read: (source) => (emulatesDebugHandler(source) ? debugStatus(source) : source.cpu.cp0[Cp0.Debug]),
};
const depc: Register = {
  ...cp0('depc', Cp0.DEPC, 'code_ptr'),
  read: (source) => (emulatesDebugHandler(source) ? source.cpu.restartPc : source.cpu.cp0[Cp0.DEPC]),
  write: (target, value) =>
    emulatesDebugHandler(target) ? target.setPc(value) : target.change({ kind: 'cp0', index: Cp0.DEPC, value }),
};

/** Indexed by GDB's register number. */
export const REGISTERS: readonly Register[] = [
  ...numbered(32, (n) => general(`r${n}`, n)),
  cp0('status', Cp0.Status, FIELDS.status),
  general('lo', Reg.LO),
  general('hi', Reg.HI),
  cp0('badvaddr', Cp0.BadVAddr),
  cp0('cause', Cp0.Cause, FIELDS.cause),
  pc,
  // The chip has no FPU, but GDB drops a description that lacks one.
  ...[...numbered(32, (n) => `f${n}`), 'fcsr', 'fir'].map((name) => absent(name, 'fpu')),
  // GDB forgets the types of registers 74-89, so the named ones start at 90. Without XML it expects five at 84.
  ...numbered(12, () => absent('', 'filler')),
  ...[config, cache, debug, depc, epc].map(({ read, write }): Register => ({ name: '', group: 'filler', read, write })),
  absent('', 'filler'),
  config,
  cache,
  debug,
  depc,
  epc,
  cp0('prid', Cp0.PRId, FIELDS.prid),
  apu('bsts', Apu.BSts, FIELDS.bsts),
  ...[0, 1].flatMap((n) => [
    apu(`baddr${n}`, Apu.BAddr + n * Apu.ChannelStride),
    apu(`bmsk${n}`, Apu.BMsk + n * Apu.ChannelStride),
    apu(`bcnt${n}`, Apu.BCnt + n * Apu.ChannelStride, FIELDS.bcnt),
  ]),
];

/** A register of a task that is not running. Those that set the whole chip up are the same for every task. */
export function readSaved(task: TaskContext, number: number, source: RegisterSource): number | undefined {
  const { read } = REGISTERS[number];
  if (number === 0) return 0;
  if (number === RegisterNumber.pc) return task.pc;
  // GDB aborts on a caller whose PC is unavailable. A zero ends the backtrace.
  if (number === RegisterNumber.ra) return task.registers[number] ?? 0;
  return number < RegisterNumber.pc || read === epc.read ? task.registers[number] : read(source);
}
