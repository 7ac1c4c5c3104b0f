import { isBlankRom } from './blank-rom.js';
import type { Core } from './core.js';
import { Config, Cp0, Debug } from './cp0.js';
import { recordDebugException, type Trap } from './exceptions.js';
import { Page } from './memory.js';
import { BCnt } from './protection-unit.js';
import { isCached, toPhysical } from './segments.js';

const NMI: Trap = { name: 'NMI' };
const INTERRUPT: Trap = { name: 'Int' };
const STEP: Trap = { name: 'DSS' };

/**
 * What happens between two instructions: sleep, single step, NMI, interrupts, breakpoints, and the fetch
 * with its faults. Only a system instruction or a device can change the outcome, so `begin` also names a
 * stretch of addresses that the interpreter may fetch from by itself until one of those runs.
 */
export class Fetcher {
  /** For a PC from `first` to `last`, the instruction is the word at arena offset `pc + delta`. */
  first: number = 0;
  last: number = -1;
  delta: number = 0;

  constructor(private readonly core: Core) {}

  /** True if `core.word` is now to be executed. False if something else happened instead. */
  begin(): boolean {
    const { core } = this;
    const { cpu, memory } = core;
    core.unissued = false;
    if (!this.boundaryIsClear()) return false;

    const { pc } = cpu;
    if (core.intercepts.locate(pc) && !this.passesIntercept()) return false;

    const fault = this.fetchFault();
    if (fault) {
      core.raise(fault);
      return false;
    }
    const index = memory.indexOf(pc);
    if (isBlankRom(memory, index) && core.stopsAt({ name: 'BlankRom', vaddr: pc })) return false;
    if (this.reachesBusyFlash(index) && core.stopsAt({ name: 'BusyFlash', vaddr: pc })) return false;
    if (!this.fetch(index)) return false;

    const plain = memory.pageTable[pc >>> Page.Shift] !== 0 && this.isUneventful();
    const { intercepts } = core;
    this.first = plain ? Math.max(pc & ~Page.Mask, intercepts.gapFirst) | 0 : 0;
    this.last = plain ? Math.min(pc | Page.Mask, intercepts.gapLast) | 0 : -1;
    this.delta = (index * 4 - pc) | 0;
    return true;
  }

  /** The fast model has no cache, and takes every fetch that could hit one as a hit. */
  private reachesBusyFlash(index: number): boolean {
    const { cpu, decoder, timing } = this.core;
    if (!decoder.hidesCode(index)) return false;
    if (timing) return timing.fetchUnit.lookUp(cpu.pc) < 0;
    return !isCached(cpu.pc) || (cpu.cp0[Cp0.Config] & Config.ICE) === 0;
  }

  private fetch(index: number): boolean {
    const { core } = this;
    const { timing } = core;
    const { pc } = core.cpu;
    core.unissued = true;
    core.word = core.memory.words[index];
    if (index !== 0 && (!timing || timing.fetchesPlainly(pc, core.word))) return true;
    core.word = 0;
    if ((index === 0 && !core.decoder.answers(toPhysical(pc))) || timing?.fetchUnit.refillFails(pc)) {
      core.raise({ name: 'IBE', vaddr: pc });
      return false;
    }
    core.word = timing ? timing.peekInstruction(pc) : core.decoder.readWord(pc, -1);
    const stale = timing?.staleFetch(pc, core.word);
    return !stale || !core.stopsAt(stale);
  }

  private isUneventful(): boolean {
    const { cpu, protection } = this.core;
    // A write to a device can raise an interrupt whenever it lands.
    if (cpu.singleStepping || cpu.deretPending || this.core.timing?.bus.deviceWrites) return false;
    return !protection.guards(BCnt.IFch, cpu.userMode);
  }

  /** The order is that of 8.2: a due step, then NMI, then an interrupt. */
  private boundaryIsClear(): boolean {
    const { core } = this;
    const { cpu } = core;
    if (cpu.deretPending) core.finishDeret();
    if (cpu.asleep) {
      cpu.wakeIfSignalled();
      if (cpu.asleep) {
        core.endRun();
        return false;
      }
    }
    if (cpu.singleStepping && !cpu.inDelaySlot && cpu.stepExemptAt !== cpu.instructions) {
      const verdict = core.consult(STEP);
      if (verdict === 'take') this.takeStep();
      if (verdict !== 'ignore') return false;
    }
    if (cpu.nmiLatched && !cpu.debugMode) core.raise(NMI);
    else if (cpu.interruptPending && !cpu.interruptsHeld) core.raise(INTERRUPT);
    else return true;
    return false;
  }

  /** An exception that coincides with the step is recorded too, but the core goes to the debug vector. */
  private takeStep(): void {
    const { core } = this;
    const { cpu } = core;
    const other = cpu.nmiLatched ? NMI : this.fetchFault();
    core.timing?.enterException();
    if (other) core.record(other);
    recordDebugException(cpu, Debug.DSS | (other === NMI ? Debug.NIS : other ? Debug.OES : 0));
    core.enterHandler(STEP);
  }

  private passesIntercept(): boolean {
    const { core } = this;
    const { pc } = core.cpu;
    const verdict = core.supervisor.intercept(pc);
    if (verdict === 'stop') core.endRun();
    else if (verdict === 'served') {
      core.cpu.instructions++;
      for (const observer of core.observers) observer.served(pc);
    }
    return verdict === 'proceed';
  }

  private fetchFault(): Trap | undefined {
    const { cpu, protection } = this.core;
    const { pc, userMode } = cpu;
    if ((pc & 3) !== 0 || (userMode && pc < 0)) return { name: 'AdEL', vaddr: pc };
    const channels = protection.check(pc, BCnt.IFch, userMode);
    return channels !== 0 && !cpu.debugMode ? { name: 'TLBL', vaddr: pc, channels } : undefined;
  }
}
