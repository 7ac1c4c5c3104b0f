import type { Trap } from '../chip/exceptions.js';

/** An observer that can stop the machine. Stopping changes nothing: true means stop before it happens. */
export interface Probe {
  breakpoint(pc: number): boolean;
  access(vaddr: number, size: number, write: boolean): boolean;
  /** Asked about traps that firmware has a handler for, and about unhandled ones that are to be `passed`. */
  trap(trap: Trap, passed: boolean): boolean;
  /** While it has one, the machine pauses after each write to the console to ask it. */
  readonly console?: ConsoleProbe | undefined;
}

export interface ConsoleProbe {
  /** Hears of the lines, if any, that the write has finished. True stops after it. */
  printed(lines: readonly string[]): boolean;
  /** Firmware is about to wait for console input. */
  reading(): boolean;
}
