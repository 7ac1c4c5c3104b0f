import { Cp0, Status } from '../chip/cp0.js';
import type { Cpu } from '../chip/cpu.js';
import { type StaleWord, type Trap, vectorOf } from '../chip/exceptions.js';
import { REGISTER_NAMES, Reg } from '../chip/opcodes.js';
import { hex32 } from '../common/hex.js';
import { otherBoardHint } from '../machine/board/built-in.js';
import { STORM_LENGTH, type Storm } from '../machine/interrupt-storm.js';
import type { Machine } from '../machine/machine.js';
import type { ImageSymbol } from '../program/image.js';
import { describeAddress } from '../program/symbols.js';

// What a trap means to the user: its signal, its description, and whether a resume can go past it.

export type Signal = 'SIGILL' | 'SIGTRAP' | 'SIGFPE' | 'SIGBUS' | 'SIGSEGV';

/** The codes of the `break` instructions with which GCC reports arithmetic errors. */
const ARITHMETIC_BREAKS: Readonly<Record<number, string>> = { 6: 'integer overflow', 7: 'division by zero' };

function breakCode({ word = 0 }: Trap): number {
  return (word >> 16) & 0x3ff;
}

function isPrivilegeFault(cpu: Cpu, { vaddr = 0 }: Trap): boolean {
  return cpu.userMode && vaddr < 0;
}

export function signalOf(cpu: Cpu, trap: Trap): Signal {
  switch (trap.name) {
    case 'TLBL':
    case 'TLBS':
      return 'SIGSEGV';
    case 'AdEL':
    case 'AdES':
      return isPrivilegeFault(cpu, trap) ? 'SIGSEGV' : 'SIGBUS';
    case 'IBE':
    case 'DBE':
    case 'LostStore':
      return 'SIGBUS';
    case 'RI':
    case 'CpU':
    case 'BlankRom':
    case 'BusyFlash':
      return 'SIGILL';
    case 'Ov':
      return 'SIGFPE';
    case 'Bp':
      return breakCode(trap) in ARITHMETIC_BREAKS ? 'SIGFPE' : 'SIGTRAP';
    default:
      return 'SIGTRAP';
  }
}

/** Whether a resume goes past this unhandled trap. Any other would only happen again. */
export function canPass(cpu: Cpu, trap: Trap): boolean {
  return trap.name === 'Bp'
    ? signalOf(cpu, trap) === 'SIGTRAP'
    : ['DBp', 'DSS', 'NMI', 'LostStore'].includes(trap.name);
}

function causeOf(cpu: Cpu, trap: Trap): string {
  const address = hex32(trap.vaddr ?? 0);
  const access = trap.name.endsWith('S') ? 'store to' : trap.word === undefined ? 'fetch from' : 'load from';
  switch (trap.name) {
    case 'Int':
      return `interrupt, pending ${hex32(cpu.requests & cpu.cp0[Cp0.Status])}`;
    case 'TLBL':
    case 'TLBS':
      return `the protection unit refused a ${access} ${address}`;
    case 'AdEL':
    case 'AdES':
      return `address error, ${isPrivilegeFault(cpu, trap) ? 'user-mode' : 'misaligned'} ${access} ${address}`;
    case 'IBE':
    case 'DBE':
      return `bus error, ${access} unmapped address ${address}`;
    case 'LostStore':
      return `bus error, store to unmapped address ${address}, which the chip drops silently`;
    case 'Sys':
      return 'syscall';
    case 'Bp':
      return `break ${breakCode(trap)}${breakCode(trap) in ARITHMETIC_BREAKS ? `, ${ARITHMETIC_BREAKS[breakCode(trap)]}` : ''}`;
    case 'RI':
      return `reserved instruction ${hex32(trap.word ?? 0)}`;
    case 'CpU':
      return `coprocessor ${trap.coprocessor} is unusable${trap.coprocessor === 1 ? ' (the R3900 has no FPU: build with -msoft-float)' : ''}`;
    case 'Ov':
      return 'signed overflow';
    case 'NMI':
      return 'non-maskable interrupt';
    case 'DBp':
      return 'sdbbp in the program';
    case 'DSS':
      return 'single step, set by the firmware';
    case 'Stale': {
      const { cache, line, way, cached, actual } = trap.stale as StaleWord;
      const place = `${cache} cache line ${line}${way === undefined ? '' : ` way ${way}`}`;
      return `${cache === 'data' ? 'load' : 'fetch'} from ${address} gets ${hex32(cached)} from ${place}, but memory holds ${hex32(actual)}`;
    }
    case 'BlankRom':
      return 'no code is loaded there, and it is not an entry of the monitor';
    case 'BusyFlash':
      return 'it gives its status or its identity in place of code. Run the flash driver, and any handler, from RAM';
    case 'Mod':
      return 'TLB modified';
  }
}

/** One line that decodes the trap at which the core stands. */
export function describeTrap(machine: Machine, trap: Trap, caught: boolean, symbols: readonly ImageSymbol[]): string {
  const { cpu } = machine.core;
  const symbol = describeAddress(symbols, cpu.pc >>> 0);
  const place = `${hex32(cpu.pc)}${symbol && ` <${symbol}>`}${cpu.inDelaySlot ? ' in a delay slot' : ''}`;
  if (trap.name === 'BlankRom') return `Jump into blank ROM at ${place}: ${causeOf(cpu, trap)}.`;
  if (trap.name === 'BusyFlash') return `Fetch from busy flash at ${place}: ${causeOf(cpu, trap)}.`;
  const what = `${trap.name === 'LostStore' ? 'DBE' : trap.name === 'Stale' ? 'Stale cache' : trap.name} at ${place}: ${causeOf(cpu, trap)}`;
  if (['DBp', 'DSS', 'Stale'].includes(trap.name)) return `${what}.`;
  if (caught) return `Caught ${what}.`;
  const bev = trap.name !== 'NMI' && cpu.cp0[Cp0.Status] & Status.BEV ? ' (BEV=1)' : '';
  const hint = ['IBE', 'DBE', 'LostStore'].includes(trap.name) ? otherBoardHint(machine.board, trap.vaddr ?? 0) : '';
  return `Unhandled ${what}; no code at vector ${hex32(vectorOf(cpu, trap))}${bev}.${hint}`;
}

export function describeStorm({ pc, source }: Storm, symbols: readonly ImageSymbol[]): string {
  const symbol = describeAddress(symbols, pc);
  return (
    `The interrupt from ${source} has been taken ${STORM_LENGTH} times in a row at ${hex32(pc)}${symbol && ` <${symbol}>`}, ` +
    'with no progress in between. Its handler does not acknowledge it, or takes longer than its period.'
  );
}

/** The registers, four to a line. */
export function describeRegisters(cpu: Cpu, symbols: readonly ImageSymbol[]): string {
  const values: [string, number][] = [
    ...REGISTER_NAMES.map((name, index): [string, number] => [name, cpu.regs[index]]),
    ['hi', cpu.regs[Reg.HI]],
    ['lo', cpu.regs[Reg.LO]],
    ['pc', cpu.pc],
    ['status', cpu.cp0[Cp0.Status]],
  ];
  const cells = values.map(([name, value], n) => `${name.padStart(7)} ${hex32(value)}${n % 4 === 3 ? '\n' : ''}`);
  const caller = describeAddress(symbols, cpu.regs[Reg.ra] >>> 0);
  return cells.join('') + (caller && `     ra is in ${caller}\n`);
}

/** A line of firmware's output, short and with its control characters spelt out. */
export function quoteLine(line: string): string {
  return JSON.stringify(line.length > 200 ? `${line.slice(0, 200)}...` : line);
}
