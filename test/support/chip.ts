import { describe, expect } from 'vitest';
import type { Core } from '../../src/chip/core.js';
import type { Trap } from '../../src/chip/exceptions.js';
import type { Bus } from '../../src/chip/ports.js';
import { type ChipOptions, Tmpr3901 } from '../../src/chip/tmpr3901.js';
import { assemble, registerNumber } from './assembler.js';

/** Every chip test runs once for each entry. */
export const ENGINES: readonly { readonly name: string; readonly options: Partial<ChipOptions> }[] = [
  { name: 'interpreter', options: { engine: 'interpreter' } },
  { name: 'translator', options: { translateAfter: 0 } },
  { name: 'accurate timing', options: { timing: 'accurate' } },
];

// The numbers below restate the manual and import nothing from src/chip. All are unsigned.

/** Kernel code and data, in kseg0. */
export const CODE = 0x80001000;
export const DATA = 0x80008000;
/** User code and data, in kuseg. */
export const USER_CODE = 0x00401000;
export const USER_DATA = 0x00408000;
/** In kseg1: 4 KB that the fake bus answers, and an address that nothing does. */
export const DEVICE = 0xb0000000;
export const NOWHERE = 0xb8000000;

export const RESET_VECTOR = 0xbfc00000;
export const DEBUG_VECTOR = 0xbfc00200;
/** The general vector with BEV = 0. */
export const VECTOR = 0x80000080;

export const CP0 = { Config: 3, Cache: 7, BadVAddr: 8, Status: 12, Cause: 13, EPC: 14, PRId: 15, Debug: 16, DEPC: 17 };
export const STATUS = { IEc: 1, KUc: 2, NmI: 1 << 20, TS: 1 << 21, BEV: 1 << 22, RE: 1 << 25, CU0: 1 << 28 };
export const CONFIG = { DCE: 0x10, ICE: 0x20, DCBR: 0x40, Lock: 0x80, Halt: 0x100, Doze: 0x200 };
/** Config at reset: both caches on, with the smallest refills. */
export const CACHES_ON = CONFIG.ICE | CONFIG.DCE;
export const DALC = 0x100;
/** Added to a kseg0 address, this gives its alias in kseg1. */
export const UNCACHED = 0x20000000;
/** And this, under `bootAccurate`, gives a mirror of RAM. */
export const MIRROR = 0x100000;
export const DEBUG = {
  DSS: 1,
  DBp: 2,
  SSt: 1 << 8,
  BsF: 1 << 10,
  TLF: 1 << 11,
  OES: 1 << 12,
  NIS: 1 << 14,
  DM: 1 << 30,
  DBD: 2 ** 31,
};
const EXC_CODES = 'Int Mod TLBL TLBS AdEL AdES IBE DBE Sys Bp RI CpU Ov'.split(' ');

const REGIONS: ChipOptions['regions'] = [
  { name: 'ram', bases: [0], size: 0x10000, writable: true },
  { name: 'rom', bases: [0x1fc00000], size: 0x10000, writable: false, rom: true },
  { name: 'user', bases: [0x40400000], size: 0x10000, writable: true },
];

/** Behaves like memory, and logs each bus cycle. */
export class FakeBus implements Bus {
  readonly cycles: { paddr: number; lanes: number; written?: number }[] = [];
  /** Answer at every address, not only at `DEVICE`. */
  everywhere: boolean = false;
  onWrite: (() => void) | undefined;
  waitStates?: () => number;
  private readonly words: Map<number, number> = new Map();

  answers(paddr: number): boolean {
    return this.everywhere || paddr >>> 12 === 0x10000;
  }

  peek(paddr: number): number {
    return this.words.get(paddr) ?? 0;
  }

  read(paddr: number, lanes: number): number {
    this.cycles.push({ paddr, lanes: lanes >>> 0 });
    return this.peek(paddr);
  }

  write(paddr: number, value: number, lanes: number): void {
    this.cycles.push({ paddr, lanes: lanes >>> 0, written: (value & lanes) >>> 0 });
    this.words.set(paddr, (this.peek(paddr) & ~lanes) | (value & lanes));
    this.onWrite?.();
  }
}

export interface Setup {
  /** Where the program goes and starts: by default `CODE`, or `USER_CODE` if `status` has KUc. */
  at?: number;
  /** Written as by MTC0. The default is 0: kernel mode, interrupts off, BEV = 0. */
  status?: number;
  /** Written as by MTC0. */
  config?: number;
  /** General registers by name, and `hi` and `lo`. */
  regs?: Record<string, number>;
  /** Words by virtual address. */
  memory?: Record<number, number>;
}

/** A core with 64 KB each of RAM, ROM and kuseg RAM, all NOPs, under a supervisor that takes every trap. */
export class Chip {
  readonly tmpr3901: Tmpr3901;
  readonly core: Core;
  readonly bus: FakeBus = new FakeBus();
  /** The exceptions taken since `start`, and the stale values met. */
  readonly traps: Trap['name'][] = [];
  private readonly labels: Map<string, number> = new Map();
  private programWords: number = 0;

  constructor(options: Partial<ChipOptions> = {}) {
    const trap = ({ name }: Trap) => {
      if (name !== 'LostStore' && name !== 'BlankRom') this.traps.push(name);
      return 'take' as const;
    };
    const supervisor = { intercept: () => 'proceed' as const, access: () => false, trap };
    this.tmpr3901 = new Tmpr3901({ bigEndian: true, regions: REGIONS, bus: this.bus, supervisor, ...options });
    this.core = this.tmpr3901.core;
  }

  /** Resets the core and points it at a new program. Cheaper than a new chip, but memory stays as it is. */
  start(source: string, { status = 0, config = CACHES_ON, at, regs = {}, memory = {} }: Setup = {}): this {
    const { cpu } = this.core;
    const origin = at ?? (status & STATUS.KUc ? USER_CODE : CODE);
    this.core.reset();
    this.programWords = this.load(origin, source);
    for (const [vaddr, value] of Object.entries(memory)) this.core.pokeWord(Number(vaddr) | 0, value | 0, -1);
    for (const [name, value] of Object.entries(regs)) cpu.regs[indexOf(name)] = value;
    cpu.writeCp0(CP0.Status, status | 0);
    cpu.writeCp0(CP0.Config, config);
    cpu.jump(origin);
    this.traps.length = 0;
    this.bus.cycles.length = 0;
    return this;
  }

  /** Assembles more code, such as a handler, into memory. Returns its length in words. */
  load(vaddr: number, source: string): number {
    const { words, labels } = assemble(source, vaddr);
    for (const [n, word] of words.entries()) this.core.pokeWord((vaddr + 4 * n) | 0, word | 0, -1);
    for (const [name, address] of labels) this.labels.set(name, address);
    return words.length;
  }

  /** By default, runs as many instructions as the program has words. An exception entry counts as one. */
  run(count: number = this.programWords): this {
    this.tmpr3901.run(count);
    return this;
  }

  /** Lets the stores that wait in the write buffer, if there is one, reach the bus. */
  drain(): this {
    this.core.timing?.bus.drain();
    return this;
  }

  /** Puts the 256 bytes from `vaddr` on into the instruction cache, if there is one, at no cost. */
  warm(vaddr: number = CODE): this {
    const { timing, memory } = this.core;
    for (let at = vaddr; at < vaddr + 256; at += 16) {
      const [line, index] = [(at >>> 4) & 0xff, memory.indexOf(at)];
      timing?.fetchUnit.cache.tags.set([(at & 0x1fffffff) >>> 4], line);
      timing?.fetchUnit.cache.data.set(memory.words.subarray(index, index + 4), 4 * line);
    }
    return this;
  }

  get pc(): number {
    return this.core.cpu.pc >>> 0;
  }

  reg(name: string): number {
    return this.core.cpu.regs[indexOf(name)] >>> 0;
  }

  cp0(name: keyof typeof CP0): number {
    return this.core.cpu.cp0[CP0[name]] >>> 0;
  }

  word(vaddr: number): number {
    const word = this.core.peekWord(vaddr | 0);
    if (word === undefined) throw new Error(`nothing is at 0x${vaddr.toString(16)}`);
    return word >>> 0;
  }

  label(name: string): number {
    const address = this.labels.get(name);
    if (address === undefined) throw new Error(`there is no label "${name}"`);
    return address;
  }

  /** Where the core is, and what a handler would read from CP0. */
  get exception(): { pc: number; code: string; epc: number; bd: boolean; ce: number; badVAddr: number } {
    const cause = this.cp0('Cause');
    return {
      pc: this.pc,
      code: EXC_CODES[(cause >> 2) & 31],
      epc: this.cp0('EPC'),
      bd: cause >>> 31 === 1,
      ce: (cause >> 28) & 3,
      badVAddr: this.cp0('BadVAddr'),
    };
  }

  /** Bit n asserts INTn. */
  interrupt(lines: number): this {
    this.core.cpu.setInterruptLines(lines);
    return this;
  }

  nmi(): this {
    this.core.cpu.nmiLatched = true;
    return this;
  }
}

function indexOf(register: string): number {
  return register === 'hi' ? 32 : register === 'lo' ? 33 : registerNumber(register);
}

/** What `Chip.exception` holds on arrival at `VECTOR`. */
export function taken(code: string, epc: number, rest: Partial<Chip['exception']> = {}): Chip['exception'] {
  return { pc: VECTOR, code, epc, bd: false, ce: 0, badVAddr: 0, ...rest };
}

/** Builds a chip that is about to run `source`. */
export type Boot = (source: string, setup?: Setup, options?: Partial<ChipOptions>) => Chip;

/** A `describe` for each of `ENGINES`. */
export function describeChip(title: string, body: (boot: Boot) => void): void {
  for (const engine of ENGINES) {
    describe(`${title} (${engine.name})`, () => {
      body((source, setup, options) => new Chip({ ...engine.options, ...options }).start(source, setup));
    });
  }
}

/** What the board does to the bus: the wait states are those of every region and device. */
export interface BusSetup {
  waitStates?: number;
  burstWaitStates?: number;
  halfSpeedBus?: boolean;
}

/** A chip with `--timing accurate` and empty caches. s0 points at `DATA`, s1 at its kseg1 alias, s2 at `DEVICE`. */
export function bootAccurate(source: string, setup: Setup & BusSetup = {}): Chip {
  const { waitStates = 0, burstWaitStates, halfSpeedBus } = setup;
  const regions = REGIONS.map((region) => ({ ...region, waitStates, burstWaitStates }));
  regions[0].bases = [0, MIRROR];
  const chip = new Chip({ timing: 'accurate', regions, halfSpeedBus });
  chip.bus.waitStates = () => waitStates;
  return chip.start(source, { ...setup, regs: { s0: DATA, s1: DATA + UNCACHED, s2: DEVICE, ...setup.regs } });
}

/**
 * The cycles that each instruction takes, its wait to issue included. A second chip runs them all in one go, and
 * must agree.
 */
export function cyclesOf(boot: () => Chip, count?: number): number[] {
  const whole = boot().run(count).core.cpu;
  const { core, tmpr3901 } = boot();
  const cycles: number[] = [];
  while (core.cpu.instructions < whole.instructions) {
    const before = core.cpu.cycles;
    tmpr3901.run(1);
    cycles.push(core.cpu.cycles - before);
  }
  expect(core.cpu.cycles).toBe(whole.cycles);
  return cycles;
}
