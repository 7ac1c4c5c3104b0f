import type { Cpu } from '../cpu.js';
import { Funct, Op } from '../opcodes.js';
import { destinationOf, readsRegister, usesMultiplier } from './operands.js';

export const enum Stall {
  Fetch,
  LoadUse,
  LoadMiss,
  WriteBuffer,
  Multiply,
  Divide,
  NullifiedSlot,
  Exception,
}

/** Indexed by `Stall`. */
export const STALL_NAMES: readonly string[] = [
  'fetch',
  'load-use',
  'load-miss',
  'write-buffer',
  'multiply',
  'divide',
  'nullified-slot',
  'exception',
];

/** Cycles from an instruction's issue. */
export const enum Latency {
  /** To that of one that uses what it loads from the cache, or multiplies. */
  Result = 2,
  Divide = 35,
  Handler = 3,
}

/**
 * The interlocks (chapter 4). One instruction issues in each cycle unless one of these holds it back. Times are
 * the cycle counts at which a waiting instruction can issue.
 */
export class Pipeline {
  readonly stalls: Float64Array = new Float64Array(STALL_NAMES.length);
  /** The result of a load that hit, or of a multiply, comes one cycle late. */
  lateRegister: number = 0;
  lateUntil: number = 0;
  lateCause: Stall = Stall.LoadUse;
  /** The one outstanding load: its word comes first, and the rest of its refill by `refillUntil`. */
  loadRegister: number = 0;
  loadUntil: number = 0;
  refillUntil: number = 0;
  divideUntil: number = 0;
  readonly #cpu: Cpu;

  constructor(cpu: Cpu) {
    this.#cpu = cpu;
  }

  waitUntil(time: number, cause: Stall): void {
    const cycles = time - this.#cpu.cycles;
    if (cycles <= 0) return;
    this.#cpu.stalls += cycles;
    this.stalls[cause] += cycles;
  }

  /** Waits until the instruction can issue. */
  issue(word: number): void {
    const now = this.#cpu.cycles;
    if (now < this.refillUntil) this.awaitLoad(word);
    if (now < this.lateUntil && readsRegister(word, this.lateRegister)) this.waitUntil(this.lateUntil, this.lateCause);
    if (usesMultiplier(word)) this.useMultiplier(word);
  }

  /** The instruction in hand has a result that the next one must wait a cycle for. */
  delayResult(register: number, cause: Stall): void {
    if (register === 0) return;
    this.lateRegister = register;
    this.lateUntil = this.#cpu.cycles + Latency.Result;
    this.lateCause = cause;
  }

  /** The load in hand has gone to the bus. Later instructions run on until one needs it (4.3). */
  startLoad(register: number, until: number, refillUntil: number): void {
    this.loadRegister = register;
    this.loadUntil = until;
    this.refillUntil = refillUntil;
  }

  enterException(): void {
    this.waitUntil(this.refillUntil, Stall.LoadMiss);
    this.waitUntil(this.#cpu.cycles + Latency.Handler - 1, Stall.Exception);
  }

  /** The divider pauses with the core. */
  sleep(cycles: number): void {
    if (this.divideUntil > this.#cpu.cycles) this.divideUntil += cycles;
  }

  reset(): void {
    this.lateUntil = this.loadUntil = this.refillUntil = this.divideUntil = 0;
  }

  private awaitLoad(word: number): void {
    const op: Op = word >>> 26;
    const register = this.loadRegister;
    if (op >= Op.LB || (op === Op.SPECIAL && (word & 63) === Funct.SYNC)) {
      this.waitUntil(this.refillUntil, Stall.LoadMiss);
    } else if (register !== 0 && (readsRegister(word, register) || destinationOf(word) === register)) {
      this.waitUntil(this.loadUntil, Stall.LoadMiss);
    }
  }

  /** Readers of HI and LO wait for a divide, and writers abandon it. */
  private useMultiplier(word: number): void {
    const accumulates = word >>> 26 === Op.MADD;
    const funct: Funct = word & 63;
    if (accumulates || funct === Funct.MFHI || funct === Funct.MFLO) this.waitUntil(this.divideUntil, Stall.Divide);
    else this.divideUntil = funct >= Funct.DIV ? this.#cpu.cycles + Latency.Divide : this.#cpu.cycles;
    if (accumulates || funct === Funct.MULT || funct === Funct.MULTU)
      this.delayResult((word >> 11) & 31, Stall.Multiply);
  }
}
