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

/** What the program was seen to do while it was interpreted. It steers translation, and never affects results. */
export class Profile {
  readonly guesses: Map<number, Guess> = new Map();
  /** The addresses at which execution has gone on after a branch. */
  readonly reached: Set<number> = new Set();
  /** Words that changed after being translated, and have not run since: they may never have been code. */
  readonly rewritten: Set<number> = new Set();

  constructor(private readonly core: Core) {}

  get size(): number {
    return this.guesses.size + this.reached.size + this.rewritten.size;
  }

  /** Whether something that may pass keeps the instruction at `pc`, or its delay slot, from being translated. */
  obstructs(pc: number): boolean {
    const { intercepts, memory } = this.core;
    const blocks = (at: number): boolean => intercepts.has(at) || this.rewritten.has(memory.indexOf(at));
    return blocks(pc) || blocks((pc + 4) | 0);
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
    if (old === ANYWHERE) return;
    const { memory } = this.core;
    const window = memory.windowAt(vaddr);
    if (!window) return;
    if (old?.kind !== 'window') this.guesses.set(pc, { kind: 'window', window, aliased: false });
    else if (old.window !== window) {
      const lower = old.window.vaddr < window.vaddr ? old.window : window;
      const aliased = old.window.paddr === window.paddr && lower.vaddr >= KSEG0 && lower.vaddr < KSEG1;
      if (!aliased) this.guesses.set(pc, ANYWHERE);
      else if (!old.aliased) this.guesses.set(pc, { kind: 'window', window: lower, aliased });
    }
  }

  private observeJump(pc: number, target: number): void {
    const old = this.guesses.get(pc);
    const targets = old?.kind === 'switch' ? old.targets : [];
    if (old === ANYWHERE || targets.includes(target)) return;
    const fits = targets.length < MAX_CASES && Math.abs(target - pc) < CASE_REACH && target % 4 === 0;
    this.guesses.set(pc, fits ? { kind: 'switch', targets: [...targets, target] } : ANYWHERE);
  }
}
