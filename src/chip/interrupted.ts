import { Cp0, Status } from './cp0.js';
import type { Cpu } from './cpu.js';
import { Reg } from './opcodes.js';

export const enum Frame {
  /** The register file comes first. */
  Pc = 34,
  Words,
}

/** The code that one exception interrupted. */
export interface InterruptedCode {
  /** Indexed by `Reg`, and by `Frame.Pc`. */
  readonly registers: Int32Array;
  /** The instruction count at which the exception was taken. It is -1 in a snapshot that did not keep it. */
  readonly at: number;
  /** It had interrupts disabled. */
  readonly masked: boolean;
  /** An RFE has gone to another task since. */
  readonly switchedOut: boolean;
}

export interface InterruptedState {
  interrupted: number[];
  interruptedAt?: number[];
  interruptedMasked?: number[];
  interruptedSwitchedOut?: number;
}

/** There is one for each pre-empted task. Past this, the oldest is forgotten. */
const MOST_FRAMES: number = 1024;
/** More than this are worth sorting out, since history saves them all at each checkpoint. */
const FEW_FRAMES: number = 16;
/** A handler that faults before it has moved the stack pointer makes a second frame with the same one. */
const MOST_ON_ONE_STACK_POINTER: number = 8;

/**
 * The registers of the code that each exception interrupted, until that code goes on. The chip has nothing like this:
 * it is what lets a debugger look behind a handler, wherever that has put them.
 *
 * A kernel switches tasks inside a handler, so returns do not come in the order of the exceptions. An RFE belongs to
 * the newest frame that has its stack pointer. One that finds none starts a new task.
 */
export class Interrupted {
  /** The count of the exception that the last RFE returned from, or -1 if it returned from none. */
  returnedFrom: number = -1;
  /** Oldest first. Those from `count` on are spare, so that an exception allocates nothing. */
  private readonly frames: { readonly registers: Int32Array; at: number; masked: boolean }[] = [];
  private count: number = 0;
  /** How many of the oldest are `switchedOut`. */
  private switchedOut: number = 0;

  push({ regs, restartPc, instructions, cp0, debugMode }: Cpu): void {
    const { frames } = this;
    let alike = 0;
    while (alike < this.count && frames[this.count - 1 - alike].registers[Reg.sp] === regs[Reg.sp]) alike++;
    if (alike === MOST_ON_ONE_STACK_POINTER) this.remove(this.count - alike);
    else if (this.count === MOST_FRAMES) this.remove(0);
    if (this.count === frames.length) frames.push({ registers: new Int32Array(Frame.Words), at: 0, masked: false });
    const frame = frames[this.count++];
    frame.registers.set(regs);
    frame.registers[Frame.Pc] = restartPc;
    frame.at = instructions;
    // CP0 has already recorded the exception. A debug exception leaves Status alone.
    frame.masked = (cp0[Cp0.Status] & (debugMode ? Status.IEc : Status.IEp)) === 0;
  }

  /** A handler has returned. */
  pop({ regs }: Cpu): void {
    let n = this.count - 1;
    while (n >= 0 && this.frames[n].registers[Reg.sp] !== regs[Reg.sp]) n--;
    this.returnedFrom = n < 0 ? -1 : this.frames[n].at;
    if (n < 0 || n < this.count - 1) this.switchedOut = this.count;
    if (n >= 0) this.remove(n);
    else if (this.count > FEW_FRAMES) this.dropSuperseded();
  }

  /**
   * The frames of all exceptions that have not returned, oldest first. They are valid until the core runs again. One
   * can be stale: its task may have been deleted, or its handler may have left by a jump.
   */
  get pending(): readonly InterruptedCode[] {
    return this.frames.slice(0, this.count).map((frame, n) => ({ ...frame, switchedOut: n < this.switchedOut }));
  }

  clear(): void {
    this.count = this.switchedOut = 0;
  }

  save(): InterruptedState {
    const { pending } = this;
    return {
      interrupted: pending.flatMap(({ registers }) => [...registers]),
      interruptedAt: pending.map(({ at }) => at),
      interruptedMasked: pending.map(({ masked }) => Number(masked)),
      interruptedSwitchedOut: this.switchedOut,
    };
  }

  restore({ interrupted, interruptedAt, interruptedMasked, interruptedSwitchedOut = 0 }: InterruptedState): void {
    this.count = this.frames.length = Math.min(Math.floor(interrupted.length / Frame.Words), MOST_FRAMES);
    this.switchedOut = Math.min(interruptedSwitchedOut, this.count);
    for (let n = 0; n < this.count; n++) {
      const registers = Int32Array.from(interrupted.slice(n * Frame.Words, (n + 1) * Frame.Words));
      // Where a snapshot does not say, code in kuseg is taken for a task's.
      const masked = Boolean(interruptedMasked?.[n] ?? registers[Frame.Pc] < 0);
      this.frames[n] = { registers, at: interruptedAt?.[n] ?? -1, masked };
    }
  }

  /** A task that is started afresh leaves its frame behind. One that shares a stack pointer with a newer one is such. */
  private dropSuperseded(): void {
    const seen = new Set<number>();
    for (let n = this.count - 1; n >= 0; n--) {
      const sp = this.frames[n].registers[Reg.sp];
      if (seen.has(sp)) this.remove(n);
      seen.add(sp);
    }
  }

  private remove(n: number): void {
    const { frames } = this;
    const spare = frames[n];
    this.count--;
    if (n < this.switchedOut) this.switchedOut--;
    for (let at = n; at < this.count; at++) frames[at] = frames[at + 1];
    frames[this.count] = spare;
  }
}
