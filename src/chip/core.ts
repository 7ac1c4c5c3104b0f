import { AddressDecoder } from './address-decoder.js';
import { Cp0, Debug } from './cp0.js';
import { Cpu, type CpuState } from './cpu.js';
import { recordDebugException, recordException, type Trap, vectorOf } from './exceptions.js';
import { ExecutionCounts } from './execution-counts.js';
import { Intercepts } from './intercepts.js';
import { Interrupted, type InterruptedState } from './interrupted.js';
import { Memory, Page, type RegionSpec } from './memory.js';
import type { Bus, Observer, Supervisor } from './ports.js';
import { ProtectionUnit } from './protection-unit.js';
import { toPhysical } from './segments.js';
import type { TimingState } from './timing/saved-state.js';
import { Timing } from './timing/timing.js';
import { type WatchedRange, WatchMarks } from './watch-marks.js';

export interface CoreOptions {
  readonly timing?: 'fast' | 'accurate';
  /** Whether to count how often each instruction runs. */
  readonly counting?: boolean;
  /** The HALF* pin. */
  readonly halfSpeedBus?: boolean;
  readonly bigEndian: boolean;
  readonly regions: readonly RegionSpec[];
  readonly bus: Bus;
  readonly supervisor: Supervisor;
}

export interface CoreState extends InterruptedState {
  cpu: CpuState;
  protection: number[];
  timing?: TimingState;
}

/**
 * The state of the TMPR3901F and its memory, and the operations that every instruction is made of: issuing, retiring
 * and taking an exception. It runs nothing itself; the engines above it do, and `Tmpr3901` puts the two together.
 */
export class Core {
  readonly memory: Memory;
  readonly cpu: Cpu;
  readonly protection: ProtectionUnit;
  readonly decoder: AddressDecoder;
  readonly supervisor: Supervisor;
  readonly intercepts: Intercepts = new Intercepts();
  /** The instruction count at which an engine has to pause, for either limit of the current run. */
  limit: number = 0;
  private instructionLimit: number = 0;
  cycleLimit: number = Number.POSITIVE_INFINITY;
  readonly timing: Timing | undefined;
  /** True from the fetch of an instruction that may yet stop, until `issue`. */
  unissued: boolean = false;
  /** That instruction. */
  word: number = 0;
  readonly executionCounts: ExecutionCounts | undefined;
  readonly observers: Observer[] = [];
  readonly interrupted: Interrupted = new Interrupted();
  /** The instruction count at which the last exception was taken. */
  exceptionAt: number = -1;
  /** The count just after the last RFE. */
  returnedAt: number = -1;
  watchesReads: boolean = false;
  /** Whether a watched range reaches something other than memory. */
  watchesDevices: boolean = false;
  readonly watchMarks: WatchMarks;

  constructor({ bigEndian, regions, bus, supervisor, timing, counting, halfSpeedBus = false }: CoreOptions) {
    this.memory = new Memory(regions);
    this.watchMarks = new WatchMarks(this.memory);
    this.cpu = new Cpu(this.memory.arena.buffer, bigEndian);
    this.protection = new ProtectionUnit(this.memory.arena.buffer);
    this.decoder = new AddressDecoder(this.memory, this.protection, bus);
    this.supervisor = supervisor;
    this.timing = timing === 'accurate' ? new Timing(this, halfSpeedBus) : undefined;
    this.executionCounts = counting ? new ExecutionCounts(this.memory) : undefined;
  }

  /** Lets time pass in Halt or Doze. The write buffer still drains. */
  sleep(cycles: number): void {
    this.timing?.pipeline.sleep(cycles);
    this.cpu.stalls += cycles;
    this.cpu.slept += cycles;
    this.timing?.bus.advance(this.cpu.cycles);
  }

  /** The instruction in hand is now sure to happen, so its fetch and its stalls do too. */
  issue(): void {
    if (this.unissued) this.timing?.issue(this.cpu.pc, this.word);
    this.unissued = false;
  }

  /** Starts a run of at most `count` instructions. */
  beginRun(count: number, cycleLimit: number): void {
    this.instructionLimit = this.cpu.instructions + count;
    this.setCycleLimit(cycleLimit);
  }

  /** Without stalls, a limit of cycles is one of instructions. With them, the engines have to watch the cycles. */
  setCycleLimit(cycleLimit: number): void {
    this.cycleLimit = cycleLimit;
    this.limit = this.timing ? this.instructionLimit : Math.min(this.instructionLimit, cycleLimit - this.cpu.stalls);
  }

  /** For an engine that has paused. True if that was at the cycle limit alone, and the supervisor has moved it on. */
  extendRun(): boolean {
    const { cpu } = this;
    if (cpu.instructions >= this.instructionLimit || cpu.cycles < this.cycleLimit) return false;
    this.catchUp();
    const next = this.supervisor.cycleLimitReached?.();
    if (next === undefined || next <= cpu.cycles) return false;
    this.setCycleLimit(next);
    return cpu.instructions < this.limit;
  }

  /** Finishes what the last instruction has left for later, before anything outside looks at the chip. */
  catchUp(): void {
    this.finishDeret();
    this.timing?.bus.advance(this.cpu.cycles);
  }

  /** Makes the current run end once the instruction in hand is over. */
  endRun(): void {
    this.limit = this.instructionLimit = 0;
  }

  /** Asks the supervisor about a trap. True means that the run has stopped before it. */
  stopsAt(trap: Trap): boolean {
    return this.consult(trap) === 'stop';
  }

  consult(trap: Trap): 'take' | 'stop' | 'ignore' {
    const verdict = this.supervisor.trap(trap);
    if (verdict === 'stop') this.endRun();
    return verdict;
  }

  /** Ends the instruction in hand with an exception, if the supervisor lets it. */
  raise(trap: Trap): void {
    const verdict = this.consult(trap);
    if (verdict === 'take') this.take(trap);
    else if (verdict === 'ignore') this.retire();
  }

  take(trap: Trap): void {
    const { cpu } = this;
    this.issue();
    this.timing?.enterException();
    if (trap.name === 'DBp') recordDebugException(cpu, Debug.DBp);
    else this.record(trap);
    this.enterHandler(trap);
  }

  /** The last part of an exception, once CP0 has recorded it. */
  enterHandler(trap: Trap): void {
    const { cpu } = this;
    const { pc } = cpu;
    this.interrupted.push(cpu);
    cpu.jump(vectorOf(cpu, trap));
    this.exceptionAt = cpu.instructions++;
    for (const observer of this.observers) observer.entered(trap, pc);
  }

  record(trap: Trap): void {
    recordException(this.cpu, trap);
    if (trap.channels) this.protection.recordHit(trap.channels);
  }

  /** Completes an instruction that is not a branch. */
  retire(): void {
    this.issue();
    this.cpu.advance();
    this.cpu.instructions++;
  }

  /** Debug mode ends only after DERET's delay slot. */
  finishDeret(): void {
    const { cpu } = this;
    if (!cpu.deretPending || cpu.inDelaySlot) return;
    cpu.deretPending = false;
    this.interrupted.pop(cpu);
    cpu.cp0[Cp0.Debug] &= ~Debug.DM;
    cpu.stepExemptAt = cpu.instructions;
  }

  /** The word that a load would get, without any side effect; undefined where it would get a bus error. */
  peekWord(vaddr: number, lanes: number = -1): number | undefined {
    const word = this.decoder.peekWord(vaddr, lanes);
    return word === undefined || !this.timing ? word : this.timing.peekData(vaddr, lanes);
  }

  /** A write from outside the program. Unlike a store it reaches ROM, and every cached copy. */
  pokeWord(vaddr: number, value: number, lanes: number): void {
    const index = this.memory.indexOf(vaddr);
    this.timing?.patch(vaddr, Int32Array.of(value), lanes);
    if (index !== 0) this.memory.write(index, value, lanes);
    else this.decoder.writeDevice(toPhysical(vaddr & ~3), value, lanes);
  }

  /** The same for whole words within one page of memory. */
  pokeWords(vaddr: number, values: Int32Array): void {
    this.timing?.patch(vaddr, values, -1);
    const index = this.memory.indexOf(vaddr);
    if (values.length === Page.Words) this.memory.writePage(index / Page.Words, values);
    else this.memory.writeWords(index, values);
  }

  /** Has every access to these ranges, through any alias, go by `Supervisor.access`. */
  watch(ranges: readonly WatchedRange[]): void {
    this.watchMarks.set(ranges);
    this.watchMarks.update();
    this.watchesReads = ranges.some((range) => range.read);
    this.watchesDevices = ranges.some(({ vaddr, size }) => {
      const window = this.memory.windowAt(vaddr);
      return !window || ((vaddr - window.vaddr) >>> 0) + size > window.size;
    });
  }

  reset(): void {
    this.cpu.reset();
    this.protection.regs.fill(0);
    this.interrupted.clear();
    this.timing?.reset();
    for (const observer of this.observers) observer.reset?.();
  }

  /** Everything but the contents of memory. */
  save(): CoreState {
    const { cpu, protection, interrupted, timing } = this;
    return {
      cpu: cpu.save(),
      protection: Array.from(protection.regs),
      ...interrupted.save(),
      timing: timing?.save(),
    };
  }

  restore(state: CoreState): void {
    this.cpu.restore(state.cpu);
    this.protection.regs.set(state.protection);
    this.interrupted.restore(state);
    if (state.timing) this.timing?.restore(state.timing);
  }
}
