import type { Core } from '../core.js';
import type { Engine } from '../engine.js';
import type { Interpreter } from '../interpreter.js';
import { accessDevice } from '../load-store.js';
import { Flag } from '../memory.js';
import { Funct, isLoadOrStore, Op, RFE } from '../opcodes.js';
import { executeSlowly, restoreFromException } from '../system.js';
import { Scratch } from './arena.js';
import { Cost, TranslationBudget } from './budget.js';
import type { CodeCache, Entry } from './code-cache.js';
import { Dispatcher } from './dispatcher.js';
import type { Host } from './host.js';
import { IdleSkipper } from './idle-skipper.js';
import { modeKey, needsHost } from './mode.js';
import { type Entries, TranslationPolicy } from './policy.js';
import { type Costs, ONE_EACH } from './structure.js';
import { Exchange } from './timed/exchange.js';
import { WorstCase } from './timed/worst-case.js';
import type { Exit } from './writer.js';

/** In how many samples a function must be seen called before it is translated. */
const DEFAULT_THRESHOLD: number = 4;
/** One in this many arrivals at an address is a sample. */
const SAMPLE_PERIOD: number = 64;

/** So that a short run needs no WebAssembly. */
const FIRST_INSTRUCTIONS: number = 20_000;
const INSTRUCTIONS_PER_SLICE: number = 6_000_000;
/** With the accurate model, or with compiled conditions, which can take as long as a hundred instructions. */
const SLOW_PER_SLICE: number = 400_000;
const LONGEST_HOST_TURN: number = 20_000;
/** Guest calls nest on the host's stack. Past this depth, the stack is unwound and the guest goes on. */
const MAX_DEPTH: number = 1500;
/** No call returns to an odd address. */
const NO_CALLER: number = 1;
const UNWIND: number = -1;

/**
 * The fast engine. WebAssembly runs the guest: in regions where there are some, and elsewhere in the baseline
 * interpreter. Both call back here, as their `Host`, for whatever only the reference interpreter can do, and go on
 * afterwards with their callers still on the stack. A threshold of 0 translates everything at once.
 */
export class Translator implements Engine, Host {
  /** How many instructions have run as translated code. */
  translated: number = 0;
  /** And how many were in skipped turns of an idle loop. */
  skipped: number = 0;
  private readonly words: Int32Array;
  private readonly exchange: Exchange | undefined;
  private readonly worstCase: WorstCase | undefined;
  private readonly costs: Costs;
  private readonly idleSkipper: IdleSkipper | undefined;
  private policy: TranslationPolicy;
  /** Made when it is first needed. */
  private dispatcher: Dispatcher | undefined;
  private firstInstructions: number;
  private flaggedIntercepts: number[] = [];
  private readonly translationBudget: TranslationBudget = new TranslationBudget();
  /** What this slice has cost, besides its translated code, and the instruction count at which it ends. */
  private effort: number = 0;
  private end: number = 0;

  // These hold while WebAssembly runs.
  private entries: Entries;
  private mode: number | string = 0;
  private hostOnly: boolean = false;
  /** The budget that it had when the core was last up to date. */
  private granted: number = 0;
  /** A caller on the stack may be a region that is no longer true. */
  private mustUnwind: boolean = false;

  constructor(
    private readonly core: Core,
    private readonly interpreter: Interpreter,
    private readonly threshold: number = DEFAULT_THRESHOLD,
  ) {
    const { timing, memory, intercepts, executionCounts } = core;
    this.words = memory.words;
    this.exchange = timing && new Exchange(core, timing);
    this.worstCase = timing && new WorstCase(timing.bus.speeds);
    this.costs = this.worstCase ?? ONE_EACH;
    this.idleSkipper = timing || executionCounts ? undefined : new IdleSkipper(core, interpreter);
    this.policy = new TranslationPolicy(core, threshold, this.costs);
    this.entries = this.policy.entries();
    this.firstInstructions = threshold > 0 ? FIRST_INSTRUCTIONS : 0;
    this.words[Scratch.ArrivalMask / 4] = threshold > 0 ? SAMPLE_PERIOD - 1 : 0;
    // Each exit has instructions of its own to count.
    this.words[Scratch.ExitMask / 4] = executionCounts ? 0 : this.words[Scratch.ArrivalMask / 4];
    memory.onCodeChange = (index) => {
      this.policy.codeChanged(index);
      this.mustUnwind = true;
    };
    intercepts.onAdd = (pc) => {
      this.policy.dropHolding(memory.indexOf(pc));
      this.mustUnwind = true;
    };
    intercepts.onReplace = (addresses) => this.flagIntercepts(addresses);
  }

  runSlice(): void {
    const { core, interpreter } = this;
    const { cpu } = core;
    const start = cpu.instructions;
    if (this.firstInstructions > 0) {
      interpreter.runUntil(start + this.firstInstructions);
      this.firstInstructions -= cpu.instructions - start;
      if (cpu.instructions >= core.limit) return;
    }
    if (this.policy.full) this.startAgain();
    const isSlow = core.timing !== undefined || core.intercepts.conditions.size > 0;
    this.end = start + (isSlow ? SLOW_PER_SLICE : INSTRUCTIONS_PER_SLICE);
    this.effort = 0;
    this.idleSkipper?.beginSlice();
    interpreter.profiling = this.policy.profile;
    this.hostOnly = false;
    while (this.getReady()) this.enter();
    interpreter.profiling = undefined;
    this.chargeBaseline();
  }

  readonly step = (budget: number, returnPc: number, depth: number, pc: number): number => {
    const { core, words } = this;
    const { cpu } = core;
    this.takeBack(budget, pc);
    cpu.nextPc = words[Scratch.NextPc / 4];
    cpu.branchPc = words[Scratch.BranchPc / 4];
    if (depth < 0) return UNWIND;
    const word = words[Scratch.Word / 4];
    if (this.hostOnly) this.interpretColdCode(budget, returnPc);
    else if (isSystemInstruction(word)) executeSlowly(core, word);
    else if (budget > 0) this.interpret(1);
    if (!this.getReady() || this.mustUnwind || modeKey(core) !== this.mode) return UNWIND;
    words[Scratch.Pc / 4] = cpu.pc;
    // An interrupt comes at any instruction, and a region for each of those would never pay.
    const isAnywhere =
      core.returnedAt === cpu.instructions || (budget === 0 && core.exceptionAt !== cpu.instructions - 1);
    words[Scratch.Arrives / 4] = this.hostOnly || !isAnywhere ? 1 : 0;
    return this.lend();
  };

  readonly runInPlace = (budget: number, word: number, pc: number, branchPc: number): number => {
    const { core } = this;
    const { cpu } = core;
    const spent = this.granted - budget;
    cpu.instructions += spent;
    this.translated += spent;
    this.granted = budget;
    // A device may look at where the CPU is.
    cpu.pc = pc;
    cpu.branchPc = branchPc;
    if (word !== RFE && !accessDevice(core, word)) return -1;
    const needsStep = word === RFE && this.returnFromException();
    this.effort += Cost.HostCall;
    // The instruction itself is still to come off the budget, so with 1 the host is called right after it.
    const isEventful =
      needsStep || cpu.interruptPending || cpu.nmiLatched || this.mustUnwind || this.effort >= Cost.Slice;
    this.granted = isEventful ? 1 : Math.max(1, Math.min(budget, core.limit - cpu.instructions)) | 0;
    return this.granted;
  };

  readonly sampleArrival = (budget: number, pc: number): number => {
    const entry = this.policy.visit(this.entries, pc);
    const left = this.translateWhatIsDue(budget, entry);
    return entry.region ? ~left : left;
  };

  readonly sampleExit = (budget: number, number: number): number => {
    const { policy } = this;
    const { pc, uncounted } = (policy.cache as CodeCache).exits[number] as Exit;
    const times = this.words[Scratch.ExitMask / 4] + 1;
    this.core.executionCounts?.add(pc - 4 * uncounted, uncounted, 1);
    const outdated = policy.noteExit(this.entries, number, times);
    if (!outdated) return budget;
    this.spend(Cost.HostInstruction * times);
    return this.translateWhatIsDue(budget, outdated.entry);
  };

  /** True if what follows is not for WebAssembly as it runs now. */
  private returnFromException(): boolean {
    const { core } = this;
    restoreFromException(core);
    return core.cpu.userMode || this.idleSkipper?.wasIdle === true;
  }

  private startAgain(): void {
    this.policy.cache?.clear();
    this.policy = new TranslationPolicy(this.core, this.threshold, this.costs);
  }

  private flagIntercepts(addresses: Iterable<number>): void {
    const { memory } = this.core;
    for (const index of this.flaggedIntercepts) memory.flags[index] &= ~Flag.Intercepted;
    this.flaggedIntercepts = Array.from(addresses, (pc) => memory.indexOf(pc));
    for (const index of this.flaggedIntercepts) memory.flags[index] |= Flag.Intercepted;
  }

  /** Runs WebAssembly until it unwinds. */
  private enter(): void {
    const { core, words } = this;
    const { cpu } = core;
    this.dispatcher ??= new Dispatcher(core.memory, this);
    this.mode = modeKey(core);
    this.entries = this.policy.entries();
    this.hostOnly = needsHost(core);
    this.mustUnwind = false;
    words[Scratch.Mode / 4] = this.entries.number;
    words[Scratch.ByteSwizzle / 4] = cpu.byteSwizzle;
    words[Scratch.Forbidden / 4] = cpu.userMode ? 1 << 31 : 0;
    words[Scratch.HostOnly / 4] = Number(this.hostOnly);
    const left = this.dispatcher.dispatch(this.lend(), NO_CALLER, MAX_DEPTH, cpu.pc);
    if (left !== UNWIND) {
      this.takeBack(left, NO_CALLER);
      this.interpret(1);
    }
  }

  /** The budget for WebAssembly. */
  private lend(): number {
    const { cpu, limit, cycleLimit, timing } = this.core;
    // With this margin, running out of cycles at the end of a slice leaves nothing for the interpreter.
    const end = timing ? this.end + (this.policy.cache?.mostNeeded ?? 0) : this.end;
    const pause = Math.min(end, this.idleSkipper?.nextLook ?? end);
    const most = Math.min(Math.min(pause, limit) - cpu.instructions, cycleLimit - cpu.cycles);
    this.granted = Math.max(most, 0) | 0;
    this.exchange?.lend(this.granted);
    return this.granted;
  }

  /** Brings the core up to where WebAssembly has got to. */
  private takeBack(budget: number, pc: number): void {
    const { cpu } = this.core;
    const spent = this.granted - budget;
    const done = this.exchange ? this.exchange.takeBack(spent) : spent;
    cpu.jump(pc);
    cpu.instructions += done;
    this.translated += done;
    this.effort += Cost.HostCall;
    this.interpreter.keepTime();
  }

  /** Interprets until WebAssembly can go on. False if the slice is over instead. */
  private getReady(): boolean {
    const { core } = this;
    const { cpu, memory } = core;
    for (;;) {
      if (cpu.instructions >= core.limit && !core.extendRun()) return false;
      if (cpu.instructions >= this.end || this.effort >= Cost.Slice) return false;
      // Translated code reads and runs memory directly, which will not do while a flash is busy.
      if (cpu.debugMode || memory.diverted.length > 0) this.interpret(LONGEST_HOST_TURN);
      else if (!this.isUneventful()) this.interpret(1);
      else if (this.idleSkipper?.isDue) this.skipIdleLoop(this.idleSkipper);
      else return true;
    }
  }

  /** Nothing that WebAssembly does can make this false. */
  private isUneventful(): boolean {
    const { cpu, timing } = this.core;
    if (timing && (timing.bus.deviceWrites > 0 || timing.bus.freeAt > cpu.cycles + (this.worstCase?.busBacklog ?? 0)))
      return false;
    if (cpu.inDelaySlot || cpu.singleStepping || cpu.deretPending) return false;
    return !cpu.asleep && !cpu.nmiLatched && (!cpu.interruptPending || cpu.interruptsHeld);
  }

  /** One burst of the reference interpreter. False if it ended on something that is not plain. */
  private interpret(most: number): boolean {
    const { cpu, limit } = this.core;
    const start = cpu.instructions;
    if (start >= limit) return false;
    const plain = this.interpreter.advance(Math.min(most, limit - start) | 0);
    this.interpreter.keepTime();
    this.effort += Cost.HostCall;
    if (plain) this.spend(Cost.HostInstruction * (cpu.instructions - start));
    return plain;
  }

  /** Stands in for the baseline interpreter, as far as the next arrival that the dispatcher has to see. */
  private interpretColdCode(budget: number, returnPc: number): void {
    const { core, words, policy, interpreter } = this;
    const { cpu } = core;
    const { profile } = policy;
    const exit = policy.cache?.exits[words[Scratch.Exit / 4]];
    words[Scratch.Exit / 4] = 0;
    profile.returnPc = returnPc;
    // So near the end of its budget, every other region would leave at once too.
    if (exit?.reason === 'budget' && cpu.instructions < this.end) {
      interpreter.profiling = undefined;
      const end = cpu.instructions + budget;
      while (cpu.instructions < Math.min(end, core.limit) && this.interpret(end - cpu.instructions));
      interpreter.profiling = profile;
    }
    while (cpu.instructions < core.limit && this.effort < Cost.Slice) {
      const plain = this.interpret(LONGEST_HOST_TURN);
      if (!cpu.inDelaySlot && (plain ? profile.wantsDispatch(cpu.pc) : profile.arrive(cpu.pc))) break;
    }
  }

  private skipIdleLoop(skipper: IdleSkipper): void {
    const skipped = skipper.look();
    this.effort += Cost.IdleCheck;
    this.end += skipped;
    this.skipped += skipped;
  }

  /** Returns the budget to go on with, which is 0 once the slice has cost enough. */
  private translateWhatIsDue(budget: number, current: Entry): number {
    const { policy, entries } = this;
    this.chargeBaseline();
    const wanted = this.threshold === 0 ? Number.POSITIVE_INFINITY : this.translationBudget.instructions;
    if (entries.due.size > 0 && wanted > 0 && !policy.full) {
      const size = policy.translate(entries, current, wanted, this.dispatcher as Dispatcher);
      if (size > 0) this.effort += this.translationBudget.pay(size);
    }
    // Under accurate timing the budget is also the clock, and the host ends the slice.
    if (this.effort < Cost.Slice || this.hostOnly) return budget;
    this.granted -= budget;
    return 0;
  }

  private chargeBaseline(): void {
    const interpreted = this.words[Scratch.Interpreted / 4];
    this.words[Scratch.Interpreted / 4] = 0;
    this.translated -= interpreted;
    this.spend(Cost.BaselineInstruction * interpreted);
  }

  private spend(cost: number): void {
    this.effort += cost;
    this.translationBudget.earn(cost, this.policy.isShortRun);
  }
}

/** Whether `executeSlowly` is the way to run it, whatever its operands are. */
function isSystemInstruction(word: number): boolean {
  const op: Op = word >>> 26;
  return isLoadOrStore(op) || op === Op.COP0 || (op === Op.SPECIAL && (word & 63) === Funct.SYSCALL);
}
