import { Cache, Cause, Config, Cp0, Debug, PROCESSOR_ID, Status } from './cp0.js';
import { Layout } from './memory.js';

export const enum Pc {
  /** `branchPc` outside a delay slot. No branch can run at an odd address. */
  NoBranch = 1,
  ResetVector = 0xbfc00000 | 0,
  DebugVector = 0xbfc00200 | 0,
}

/** The part of the core's state that is not in the register file. */
export interface Control {
  pc: number;
  nextPc: number;
  branchPc: number;
  instructions: number;
  stalls: number;
  slept: number;
  nmiLatched: boolean;
  deretPending: boolean;
  stepExemptAt: number;
  interruptsHeld: boolean;
  conditions: number;
}

export interface CpuState extends Control {
  regs: number[];
  cp0: number[];
}

/**
 * The architectural state of the R3900 core. Inside the chip, addresses and words are signed 32-bit
 * numbers, which V8 keeps unboxed.
 */
export class Cpu implements Control {
  /** r0-r31, HI and LO. */
  readonly regs: Int32Array;
  readonly cp0: Int32Array;
  pc: number = 0;
  nextPc: number = 0;
  /** The branch whose delay slot is at `pc`, or `Pc.NoBranch`. */
  branchPc: number = Pc.NoBranch;
  /** An exception entry counts as one, so that every state of a run has a count of its own. */
  instructions: number = 0;
  /** Cycles in which no instruction was issued, sleep included. */
  stalls: number = 0;
  slept: number = 0;
  nmiLatched: boolean = false;
  /** DERET has run and its delay slot has not. */
  deretPending: boolean = false;
  /** The count of the first instruction after DERET, which raises no step exception (8.3). */
  stepExemptAt: number = -1;
  /** Set by a debugger while it steps. */
  interruptsHeld: boolean = false;
  /** Bit z is the CPCOND[z] pin. */
  conditions: number = 0;
  /** The bits in which Cause.IP differs from the pins. The board drives it anew after a restore. */
  readonly #disguisedLines: Int32Array;

  constructor(
    arena: ArrayBuffer,
    readonly bigEndian: boolean,
  ) {
    this.regs = new Int32Array(arena, Layout.Registers, 34);
    this.cp0 = new Int32Array(arena, Layout.Cp0, 32);
    this.#disguisedLines = new Int32Array(arena, Layout.DisguisedLines, 1);
    this.reset();
  }

  get cycles(): number {
    return this.instructions + this.stalls;
  }

  get inDelaySlot(): boolean {
    return this.branchPc !== Pc.NoBranch;
  }

  /** Where execution restarts after an exception here: a delay slot restarts at its branch. */
  get restartPc(): number {
    return this.inDelaySlot ? this.branchPc : this.pc;
  }

  get debugMode(): boolean {
    return (this.cp0[Cp0.Debug] & Debug.DM) !== 0;
  }

  get userMode(): boolean {
    return (this.cp0[Cp0.Status] & Status.KUc) !== 0 && !this.debugMode;
  }

  /** XORed into a byte's address, this gives its place in the word, counted from the low end. */
  get byteSwizzle(): number {
    const reversed = (this.cp0[Cp0.Status] & Status.RE) !== 0 && this.userMode;
    return this.bigEndian === reversed ? 0 : 3;
  }

  get singleStepping(): boolean {
    return (this.cp0[Cp0.Debug] & (Debug.SSt | Debug.DM)) === Debug.SSt;
  }

  get asleep(): boolean {
    return (this.cp0[Cp0.Config] & (Config.Halt | Config.Doze)) !== 0;
  }

  /** Master clocks in one cycle, by Config.RF. */
  get clockDivider(): number {
    return 1 << ((this.cp0[Cp0.Config] >> 10) & 3);
  }

  /** The pins and software interrupts that are asserted, in their places in Cause. */
  get requests(): number {
    return (this.cp0[Cp0.Cause] ^ this.#disguisedLines[0]) & (Cause.IP | Cause.Sw);
  }

  get interruptPending(): boolean {
    const status = this.cp0[Cp0.Status];
    return (status & Status.IEc) !== 0 && (status & this.requests) !== 0 && !this.debugMode;
  }

  /** Moves to `address`, dropping any pending branch. */
  jump(address: number): void {
    this.pc = address | 0;
    this.nextPc = (address + 4) | 0;
    this.branchPc = Pc.NoBranch;
  }

  /** Moves past an instruction that is not a branch. */
  advance(): void {
    this.jump(this.nextPc);
  }

  /** Moves past a branch, into its delay slot. */
  branch(target: number): void {
    this.branchPc = this.pc;
    this.pc = this.nextPc;
    this.nextPc = target | 0;
  }

  /**
   * Drives INT[5:0]*: bit n of `lines` set means that INTn is asserted. On the chip, that is what Cause
   * shows. GDB's simulator goes on showing an interrupt that it has delivered, which is what `shown` is for.
   */
  setInterruptLines(lines: number, shown: number = lines): void {
    this.cp0[Cp0.Cause] = (this.cp0[Cp0.Cause] & ~Cause.IP) | (shown << 10);
    this.#disguisedLines[0] = (lines ^ shown) << 10;
  }

  /** Ends Halt or Doze if a pin says so. A masked interrupt wakes the core too (6.2.8). */
  wakeIfSignalled(): void {
    if (this.nmiLatched || (this.requests & Cause.IP) !== 0) this.wake();
  }

  wake(): void {
    this.cp0[Cp0.Config] &= ~(Config.Halt | Config.Doze);
  }

  /** MTC0. */
  writeCp0(index: number, value: number): void {
    const { cp0 } = this;
    const mask = this.writableBits(index);
    cp0[index] = (cp0[index] & ~mask) | (value & mask);
    if (index === Cp0.Status) cp0[index] &= ~(value & Status.NmI);
  }

  private writableBits(index: number): number {
    switch (index) {
      case Cp0.Config:
        return this.cp0[index] & Config.Lock ? 0 : Config.Writable;
      case Cp0.Cache:
        return Cache.Writable;
      case Cp0.Status:
        return Status.Writable;
      case Cp0.Cause:
        return Cause.Sw;
      case Cp0.Debug:
        return Debug.SSt | Debug.BsF;
      case Cp0.DEPC:
        return -1;
      default:
        return 0;
    }
  }

  /** RESET*. The counts and the input pins carry on. */
  reset(): void {
    const lines = this.cp0[Cp0.Cause] & Cause.IP;
    this.regs.fill(0);
    this.cp0.fill(0);
    this.cp0[Cp0.Cause] = lines;
    this.cp0[Cp0.Config] = Config.AtReset;
    this.cp0[Cp0.Status] = Status.BEV | Status.TS;
    this.cp0[Cp0.PRId] = PROCESSOR_ID;
    this.nmiLatched = false;
    this.deretPending = false;
    this.stepExemptAt = -1;
    this.jump(Pc.ResetVector);
  }

  save(): CpuState {
    const { regs, cp0, bigEndian: _strap, ...control } = this;
    return { ...control, regs: Array.from(regs), cp0: Array.from(cp0) };
  }

  restore({ regs, cp0, ...control }: CpuState): void {
    Object.assign(this, control);
    this.regs.set(regs);
    this.cp0.set(cp0);
  }
}
