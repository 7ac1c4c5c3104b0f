import type { Trap } from './exceptions.js';

/** A load or store at an address where nothing answers. */
export interface UnmappedAccess {
  readonly vaddr: number;
  readonly write: boolean;
  /** What is stored or loaded. Undefined for a load that ends in a bus error. */
  readonly value: number | undefined;
}

/**
 * What the board has on the bus besides memory. An access is to a whole word, with a mask of byte lanes. A device can
 * also lie behind ROM, as that of flash does. It gets the stores, and the reads while `Memory.divertReads` says so.
 */
export interface Bus {
  /** False means that an access here ends in a bus error. */
  answers(paddr: number): boolean;
  read(paddr: number, lanes: number): number;
  /** What `read` would give, without its side effects. */
  peek(paddr: number, lanes: number): number;
  write(paddr: number, value: number, lanes: number): void;
  /** For how many more master clocks a read is sure to give what it gives now, and to change nothing. */
  steadyFor?(paddr: number): number;
  waitStates?(paddr: number): number;
  /** If set, a load that nothing answers gives this, and neither it nor a store is a bus error. */
  readonly openBus?: number;
}

/**
 * Whoever stands where a debug handler would. Each question comes before the instruction has had any
 * effect, so after a stop the same instruction is tried again and the question is asked again.
 */
export interface Supervisor {
  /** Execution has reached an intercepted address. `served` means that the PC has been moved instead. */
  intercept(pc: number): 'proceed' | 'stop' | 'served';
  /** A load or store off the fast path, as every watched one is. True stops before it. */
  access(vaddr: number, size: number, write: boolean): boolean;
  /** Hears of such an access before it has any effect, and again if the instruction is tried again. */
  unmapped?(access: UnmappedAccess): void;
  /** Hears of a store that ROM is about to ignore, or flash to take as a command. */
  romStore?(paddr: number, value: number, lanes: number): void;
  /** `ignore` goes on as if the instruction were a NOP, or as if no step were due. */
  trap(trap: Trap): 'take' | 'stop' | 'ignore';
  /**
   * A run has reached its cycle limit. The supervisor may do what is due, and return a new limit, which spares the
   * engine a return. Otherwise the run ends.
   */
  cycleLimitReached?(): number | undefined;
}

/** Told of each step of a run, just after it. A core that has any only interprets. */
export interface Observer {
  /**
   * While the PC stays within these signed addresses, it need not hear of each instruction: only of every jump or
   * call, of its slot and of system instructions. One `ran` may then end a run of others, and its `pc` is their first.
   */
  readonly stretch?: { readonly first: number; readonly last: number };
  ran(pc: number, word: number): void;
  /** The supervisor has done the work of the function at `pc`. */
  served(pc: number): void;
  /** An exception has been taken, in place of the instruction at `pc`. */
  entered(trap: Trap, pc: number): void;
  /** The chip has been reset. */
  reset?(): void;
}
