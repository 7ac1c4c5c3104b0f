import type { Core } from '../core.js';
import type { Profiling } from '../engine.js';
import type { Window } from '../memory.js';
import { isLoadOrStore, Reg } from '../opcodes.js';
import { KSEG0, KSEG1 } from '../segments.js';
import { HAS_REGION, Scratch, Table } from './arena.js';

/** What an instruction is expected to do. A guess is replaced, never changed, so code can tell that its own is old. */
export type Guess =
  /** An access within one window. `aliased` means through both kseg0 and kseg1; the window is then kseg0's. */
  | { readonly kind: 'window'; readonly window: Window; readonly aliased: boolean }
  /** A `jr` to some places nearby. */
  | { readonly kind: 'switch'; readonly targets: readonly number[] }
  | { readonly kind: 'anywhere' };

const ANYWHERE: Guess = { kind: 'anywhere' };
const MAX_CASES: number = 255;
const CASE_REACH: number = 0x8000;

function areAliases(one: Window, other: Window): boolean {
  return one.paddr === other.paddr && Math.abs(one.vaddr - other.vaddr) === KSEG1 - KSEG0;
}

/** A guess that also covers `window`: the same one if it does already. */
function widened(old: Guess | undefined, window: Window): Guess {
  if (old?.kind !== 'window') return { kind: 'window', window, aliased: false };
  if (old.window === window) return old;
  if (!areAliases(old.window, window)) return ANYWHERE;
  return old.aliased ? old : { kind: 'window', window: window.vaddr < KSEG1 ? window : old.window, aliased: true };
}

/**
 * What the program was seen to do while it was interpreted. It steers translation, and never affects results. Both
 * interpreters note arrivals and addresses in the arena, and guesses are made from those when they are needed.
 */
export class ExecutionProfile implements Profiling {
  /** Where a translated caller waits to go on. */
  returnPc: number = 1;
  private readonly guesses: Map<number, Guess> = new Map();
  private readonly words: Int32Array;
  private readonly first: number;

  /** How many instructions have been seen to reach each window. */
  private readonly popularity: Map<Window, number> = new Map();
  private commonest: Guess | undefined;

  constructor(private readonly core: Core) {
    this.words = core.memory.words;
    this.first = core.memory.tablesAt / 4;
  }

  get size(): number {
    return this.guesses.size;
  }

  access(pc: number, vaddr: number): void {
    this.words[this.indexOf(pc) + Table.Addresses / 4] = vaddr;
  }

  jump(pc: number, target: number): void {
    const old = this.guesses.get(pc);
    const targets = old?.kind === 'switch' ? old.targets : [];
    if (old === ANYWHERE || targets.includes(target)) return;
    const fits = targets.length < MAX_CASES && Math.abs(target - pc) < CASE_REACH && target % 4 === 0;
    this.guesses.set(pc, fits ? { kind: 'switch', targets: [...targets, target] } : ANYWHERE);
  }

  arrive(pc: number): boolean {
    if (this.wantsDispatch(pc)) return true;
    this.words[this.indexOf(pc)]++;
    return false;
  }

  /** Whether the next arrival here is one for the dispatcher, which counts it itself. */
  wantsDispatch(pc: number): boolean {
    const { words } = this;
    const next = words[this.indexOf(pc)] + 1;
    return next < 0 || (next & words[Scratch.ArrivalMask / 4]) === 0 || pc === this.returnPc;
  }

  /** Whether execution has gone on here after a branch. */
  reached(pc: number): boolean {
    return this.words[this.indexOf(pc)] !== 0;
  }

  /** Has the interpreters look for a region here, or stop doing so. */
  markEntry(pc: number, hasRegion: boolean): void {
    this.words[this.indexOf(pc)] = hasRegion ? HAS_REGION : 1;
  }

  /** The code at `pc` has changed, and may not even be code any more. */
  forget(pc: number): void {
    this.words[this.indexOf(pc)] = 0;
  }

  /** What the access or the `jr` at `pc` is expected to do, by all that it has been seen to do. */
  guessAt(pc: number): Guess | undefined {
    const old = this.guesses.get(pc);
    const vaddr = this.lastAddress(pc);
    const window = vaddr === undefined || old === ANYWHERE ? undefined : this.core.memory.windowAt(vaddr);
    const guess = window ? widened(old, window) : old;
    if (!window || !guess || guess === old) return old;
    this.guesses.set(pc, guess);
    this.popularity.set(window, (this.popularity.get(window) ?? 0) + 1);
    this.commonest = undefined;
    return guess;
  }

  /** For an access that has not been seen, this goes by the others. */
  guessAccess(pc: number, base: number): Guess {
    const guess = this.guessAt(pc);
    if (guess) return guess;
    const { cpu, memory } = this.core;
    const stack = base === Reg.sp && memory.windowAt(cpu.regs[Reg.sp] - 4);
    this.commonest ??= this.findCommonest();
    return stack ? { kind: 'window', window: stack, aliased: false } : this.commonest;
  }

  /** Whether the instruction at `pc` is an access that has only been seen to reach something other than memory. */
  reachesDevice(pc: number): boolean {
    return this.lastAddress(pc) !== undefined && this.guessAt(pc) === undefined;
  }

  /** Whether something that may pass keeps the instruction at `pc`, or its delay slot, from being translated. */
  obstructs(pc: number): boolean {
    const { intercepts, timing } = this.core;
    const slot = (pc + 4) | 0;
    if ((intercepts.has(pc) && !intercepts.conditions.has(pc)) || intercepts.has(slot)) return true;
    return [pc, slot].some((at) => timing?.holdsOldCode(at) || this.reachesDevice(at));
  }

  private indexOf(pc: number): number {
    return this.first + (((pc << 1) & Table.ProfileMask) >> 2);
  }

  private lastAddress(pc: number): number | undefined {
    const { words } = this;
    const vaddr = words[this.indexOf(pc) + Table.Addresses / 4];
    return vaddr !== 0 && isLoadOrStore(words[this.core.memory.indexOf(pc)] >>> 26) ? vaddr : undefined;
  }

  private findCommonest(): Guess {
    const windows = [...this.popularity].sort(([, a], [, b]) => b - a).map(([window]) => window);
    const wanted = windows.filter((window) => window === windows[0] || areAliases(window, windows[0]));
    return wanted.reduce<Guess | undefined>(widened, undefined) ?? ANYWHERE;
  }
}
