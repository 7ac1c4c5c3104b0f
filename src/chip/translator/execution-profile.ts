import type { Core } from '../core.js';
import type { Window } from '../memory.js';
import { Funct, isLoadOrStore, Op, Reg } from '../opcodes.js';
import { KSEG0, KSEG1 } from '../segments.js';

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

/** What the program was seen to do while it was interpreted. It steers translation, and never affects results. */
export class ExecutionProfile {
  readonly guesses: Map<number, Guess> = new Map();
  /** The addresses at which execution has gone on after a branch. */
  readonly reached: Set<number> = new Set();
  /** Words that changed after being translated, and have not run since: they may never have been code. */
  readonly rewritten: Set<number> = new Set();

  /** How many instructions have been seen to reach each window. */
  private readonly popularity: Map<Window, number> = new Map();
  private commonest: Guess | undefined;

  constructor(private readonly core: Core) {}

  get size(): number {
    return this.guesses.size + this.reached.size + this.rewritten.size;
  }

  /** For an access that has not been seen, this goes by the others. */
  guessAccess(pc: number, base: number): Guess {
    const guess = this.guesses.get(pc);
    const { cpu, memory } = this.core;
    const stack = !guess && base === Reg.sp && memory.windowAt(cpu.regs[Reg.sp] - 4);
    this.commonest ??= this.findCommonest();
    return stack ? { kind: 'window', window: stack, aliased: false } : (guess ?? this.commonest);
  }

  /** Whether something that may pass keeps the instruction at `pc`, or its delay slot, from being translated. */
  obstructs(pc: number): boolean {
    const { intercepts, memory, timing } = this.core;
    const slot = (pc + 4) | 0;
    if ((intercepts.has(pc) && !intercepts.conditions.has(pc)) || intercepts.has(slot)) return true;
    return [pc, slot].some((at) => this.rewritten.has(memory.indexOf(at)) || timing?.holdsOldCode(at));
  }

  /** Looks at the instruction that is about to run. */
  observe(): void {
    const { cpu, memory } = this.core;
    const index = memory.indexOf(cpu.pc);
    if (index === 0) return;
    if (this.rewritten.size > 0) this.rewritten.delete(index);
    const word = memory.words[index];
    const rs = (word >> 21) & 31;
    if (isLoadOrStore(word >>> 26)) this.observeAccess(cpu.pc, cpu.regs[rs] + ((word << 16) >> 16));
    else if (word >>> 26 === Op.SPECIAL && (word & 63) === Funct.JR && rs !== Reg.ra) {
      this.observeJump(cpu.pc, cpu.regs[rs]);
    }
  }

  private observeAccess(pc: number, vaddr: number): void {
    const old = this.guesses.get(pc);
    if (old === ANYWHERE || (old?.kind === 'window' && (vaddr - old.window.vaddr) >>> 0 < old.window.size)) return;
    const window = this.core.memory.windowAt(vaddr);
    if (!window) return;
    const guess = widened(old, window);
    if (guess === old) return;
    this.guesses.set(pc, guess);
    this.popularity.set(window, (this.popularity.get(window) ?? 0) + 1);
    this.commonest = undefined;
  }

  private findCommonest(): Guess {
    const windows = [...this.popularity].sort(([, a], [, b]) => b - a).map(([window]) => window);
    const wanted = windows.filter((window) => window === windows[0] || areAliases(window, windows[0]));
    return wanted.reduce<Guess | undefined>(widened, undefined) ?? ANYWHERE;
  }

  private observeJump(pc: number, target: number): void {
    const old = this.guesses.get(pc);
    const targets = old?.kind === 'switch' ? old.targets : [];
    if (old === ANYWHERE || targets.includes(target)) return;
    const fits = targets.length < MAX_CASES && Math.abs(target - pc) < CASE_REACH && target % 4 === 0;
    this.guesses.set(pc, fits ? { kind: 'switch', targets: [...targets, target] } : ANYWHERE);
  }
}
