import type { Core } from '../core.js';
import type { Engine } from '../engine.js';
import type { Interpreter } from '../interpreter.js';
import { Funct, jumpTarget, Op, Reg } from '../opcodes.js';
import type { CodeCache, Region } from './code-cache.js';
import { Scratch } from './dispatcher.js';
import { type Entries, TranslationPolicy } from './policy.js';
import { type Costs, ONE_EACH } from './structure.js';
import { Exchange } from './timed/exchange.js';
import { WorstCase } from './timed/worst-case.js';
import type { Exit } from './writer.js';

/** How often a function must be seen called before it is translated. */
const DEFAULT_THRESHOLD: number = 4;

/** Rough costs, in the time that one interpreted instruction takes. */
const enum Cost {
  Observation = 5,
  Handover = 10,
  Module = 20_000,
  Translation = 100,
  /** The credit at the start, and the most that can be saved. */
  Allowance = 600_000,
  /** About a millisecond. */
  Slice = 100_000,
  /** After this much overhead with little translated code run, the plain interpreter takes a turn. */
  OverheadLimit = 6_000,
  /** Its turns grow for as long as watching brings nothing. */
  ShortestBackoff = 3_001,
  LongestBackoff = 200_003,
  /** So that a short run is only interpreted. */
  FirstBackoff = 30_000,
}

const INSTRUCTIONS_PER_SLICE: number = 6_000_000;
/** With the accurate model, or with compiled conditions, which can take as long as a hundred instructions. */
const SLOW_PER_SLICE: number = 400_000;
/** Guest calls nest on the host's stack. Past this depth, the stack is unwound and the guest goes on. */
const MAX_DEPTH: number = 1500;
/** No call returns to an odd address. */
const NO_CALLER: number = 1;

/**
 * The fast engine. It runs translated code where there is some. Elsewhere it takes turns at watching the
 * interpreter, to learn what is hot, and at letting it run. A threshold of 0 translates everything at once.
 */
export class Translator implements Engine {
  /** How many instructions have run as translated code. */
  translated: number = 0;
  private readonly exchange: Exchange | undefined;
  private readonly worstCase: WorstCase | undefined;
  private readonly costs: Costs;
  private policy: TranslationPolicy;
  private backoff: number;
  private nextBackoff: number = Cost.ShortestBackoff;
  private overhead: number = 0;
  /** Earned by interpreting and spent on translating, so that translation never takes most of the time. */
  private credit: number = Cost.Allowance;
  private effort: number = 0;
  /** The PC is at a place where a region may start. */
  private atEntry: boolean = true;

  constructor(
    private readonly core: Core,
    private readonly interpreter: Interpreter,
    private readonly threshold: number = DEFAULT_THRESHOLD,
  ) {
    const { timing } = core;
    this.exchange = timing && new Exchange(core, timing);
    this.worstCase = timing && new WorstCase(timing.bus.speeds);
    this.costs = this.worstCase ?? ONE_EACH;
    this.policy = new TranslationPolicy(core, threshold, this.costs);
    this.backoff = threshold > 0 ? Cost.FirstBackoff : 0;
    core.memory.onCodeChange = (index) => this.policy.codeChanged(index);
    core.intercepts.onAdd = (pc) => this.policy.dropHolding(core.memory.indexOf(pc));
  }

  runSlice(): void {
    const { core } = this;
    const { cpu } = core;
    const isSlow = core.timing !== undefined || core.intercepts.conditions.size > 0;
    const end = cpu.instructions + (isSlow ? SLOW_PER_SLICE : INSTRUCTIONS_PER_SLICE);
    const effort = core.timing ? Cost.Slice / 2 : Cost.Slice;
    if (this.policy.full) this.startAgain();
    for (this.effort = 0; cpu.instructions < Math.min(core.limit, end) && this.effort < effort; ) {
      if (this.backoff > 0) this.backoff -= this.interpret(this.backoff);
      else if (!this.atEntry || !this.isUneventful() || !this.tryRegion(end)) this.observe();
    }
  }

  private startAgain(): void {
    this.policy.cache?.clear();
    this.policy = new TranslationPolicy(this.core, this.threshold, this.costs);
  }

  /** Nothing that translated code does can make this false. */
  private isUneventful(): boolean {
    const { cpu, timing } = this.core;
    if (timing && (timing.bus.deviceWrites > 0 || timing.bus.freeAt > cpu.cycles + (this.worstCase?.busBacklog ?? 0)))
      return false;
    if (cpu.inDelaySlot || cpu.debugMode || cpu.singleStepping || cpu.deretPending) return false;
    return !cpu.asleep && !cpu.nmiLatched && (!cpu.interruptPending || cpu.interruptsHeld);
  }

  private interpret(count: number): number {
    const { cpu } = this.core;
    const start = cpu.instructions;
    this.interpreter.runUntil(start + count);
    this.atEntry = this.threshold === 0;
    this.spend(cpu.instructions - start);
    return cpu.instructions - start;
  }

  private observe(): void {
    const { cpu } = this.core;
    const { pc, inDelaySlot } = cpu;
    this.policy.profile.observe();
    const plain = this.interpreter.advance(1);
    this.interpreter.keepTime();
    this.atEntry ||= inDelaySlot || !plain || cpu.pc !== ((pc + 4) | 0);
    this.spend(Cost.Observation);
    this.addOverhead(Cost.Observation);
  }

  /** False if there is no translated code for the PC. */
  private tryRegion(end: number): boolean {
    const { policy } = this;
    const { cpu } = this.core;
    const entries = policy.entries();
    const entry = policy.visit(entries, cpu.pc);
    this.atEntry = false;
    if (!entry.region) entry.called ||= this.followsCall();
    if (entries.due.size > 0 && (this.credit >= 0 || this.threshold === 0) && !policy.full) {
      const size = policy.translate(entries, entry);
      const cost = size && Cost.Module + size * Cost.Translation;
      this.credit = Math.min(this.credit, Cost.Allowance) - cost;
      if (size > 0 && entry.invalidations === 0) this.resetOverhead();
      this.effort += cost;
    }
    if (!entry.region || !policy.cache) return false;
    this.enter(policy.cache, entries, end);
    return true;
  }

  /** Whether the call that set the return address went to the PC. */
  private followsCall(): boolean {
    const { cpu, memory } = this.core;
    const site = (cpu.regs[Reg.ra] - 8) | 0;
    const word = memory.words[memory.indexOf(site)];
    if (word >>> 26 === Op.JAL) return jumpTarget(site, word) === cpu.pc;
    return word >>> 26 === Op.SPECIAL && (word & 63) === Funct.JALR && cpu.regs[(word >> 21) & 31] === cpu.pc;
  }

  private enter(cache: CodeCache, entries: Entries, end: number): void {
    const { cpu, memory, limit, cycleLimit } = this.core;
    const { words } = memory;
    // With this margin, running out of budget at the end of a slice leaves nothing for the interpreter.
    const ample = end - cpu.instructions + cache.mostNeeded;
    const budget = Math.min(ample, limit - cpu.instructions, Math.max(cycleLimit - cpu.cycles, 0)) | 0;
    this.exchange?.lend(budget);
    words[Scratch.Mode / 4] = entries.number;
    const returned = cache.dispatcher.dispatch(budget, NO_CALLER, MAX_DEPTH, cpu.pc);
    const number = words[Scratch.Exit / 4];
    const exit = returned < 0 ? cache.exits[number] : undefined;
    const spent = budget - (returned < 0 ? words[Scratch.Budget / 4] : returned) + (exit?.uncharged ?? 0);
    const done = this.exchange?.takeBack(spent) ?? spent;
    cpu.jump(returned < 0 ? (exit?.pc ?? words[Scratch.Pc / 4]) : NO_CALLER);
    cpu.instructions += done;
    if (exit) this.core.executionCounts?.add(exit.pc - 4 * exit.uncounted, exit.uncounted, 1);
    this.interpreter.keepTime();
    this.translated += done;
    this.overhead -= done;
    if (this.overhead < -Cost.OverheadLimit) this.resetOverhead();
    this.spend(Cost.Handover);
    this.addOverhead(Cost.Handover);
    this.atEntry = !exit || exit.reason === 'depth' || exit.reason === 'budget';
    if (!exit || exit.reason === 'depth') return;
    if (exit.reason === 'budget') {
      if (budget < ample && cpu.instructions < end) this.interpret(Math.max(budget - spent, 1));
      return;
    }
    if (this.isOutdated(exit)) this.policy.noteGuardFailure(entries, cache.exitRegions[number] as Region);
    if (cpu.instructions < this.core.limit) this.observe();
  }

  /** Whether the code would not leave there if it were translated now. */
  private isOutdated({ reason, pc, site, guess }: Exit): boolean {
    const { profile } = this.policy;
    if (reason === 'obstacle') return !profile.obstructs(pc);
    if (reason === 'condition') return !this.core.intercepts.has(pc);
    return site !== undefined && profile.guesses.get(site) !== guess;
  }

  private spend(cost: number): void {
    this.effort += cost;
    this.credit += cost;
  }

  private resetOverhead(): void {
    this.overhead = 0;
    this.nextBackoff = Cost.ShortestBackoff;
  }

  private addOverhead(cost: number): void {
    this.overhead += cost;
    if (this.overhead < Cost.OverheadLimit || this.threshold === 0) return;
    this.overhead = 0;
    this.backoff = this.nextBackoff;
    this.nextBackoff = Math.min(Math.ceil(1.5 * this.nextBackoff), Cost.LongestBackoff);
  }
}
