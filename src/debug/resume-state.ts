import type { Cpu } from '../chip/cpu.js';
import type { Trap } from '../chip/exceptions.js';
import type { Input } from '../machine/inputs.js';
import { canPass } from './faults.js';
import type { Action, Stop } from './stop.js';

type Jump = Input & { readonly kind: 'jump' };

/** Where the program stands. */
type Position = 'on-breakpoint' | 'elsewhere';

/** How the program has moved since the last `continue`. */
type Course =
  /** Exactly as it would have without a debugger. */
  | 'free-running'
  /** The user has stepped it, changed it or moved it through history, or it has not been continued yet. */
  | 'steered';

type PendingTrap =
  | { readonly kind: 'none' }
  /** The program stopped at a trap of its own, such as a `break`. A resume from `pc` goes past it. */
  | { readonly kind: 'passable'; readonly name: Trap['name']; readonly pc: number };

type PendingBranch =
  | { readonly kind: 'none' }
  /** The client moved the PC out of a delay slot, perhaps to call a function. `jumpBack` restores slot and branch. */
  | { readonly kind: 'suspended'; readonly jumpBack: Jump };

/** GDB continues from a breakpoint by stepping off it first. The packet is the same as for a step by the user. */
export type StepPurpose = 'continue-from-breakpoint' | 'user-step';

const NONE = { kind: 'none' } as const;

/**
 * What earlier stops and the client's changes mean for the next resume. The remote protocol does not say why a client
 * steps or writes the PC, so we tell from what came before. The four states are independent of each other, and each
 * method below is an event that moves some of them.
 */
export class ResumeState {
  private position: Position = 'elsewhere';
  private course: Course = 'steered';
  private trap: PendingTrap = NONE;
  private branch: PendingBranch = NONE;

  constructor(private readonly cpu: Cpu) {}

  get onBreakpoint(): boolean {
    return this.position === 'on-breakpoint';
  }

  /** What a step from here would be for. */
  get stepPurpose(): StepPurpose {
    return this.course === 'free-running' && this.onBreakpoint ? 'continue-from-breakpoint' : 'user-step';
  }

  /** The trap that a resume from here would go past. */
  get passableTrap(): Trap['name'] | undefined {
    return this.trap.kind === 'passable' && this.trap.pc === this.cpu.pc ? this.trap.name : undefined;
  }

  /** A run has ended. A step, too, can end where a breakpoint is set. */
  stopped(stop: Stop, breakpointAtPc: boolean): void {
    this.position = stop.kind === 'breakpoint' || breakpointAtPc ? 'on-breakpoint' : 'elsewhere';
    if (stop.kind === 'trap' && !stop.caught && canPass(this.cpu, stop.trap)) {
      this.trap = { kind: 'passable', name: stop.trap.name, pc: this.cpu.pc };
    }
  }

  /** The program goes forwards from `stop`. GDB's own steps off a breakpoint or a watchpoint do not steer it. */
  resumed(action: Action, stop: Stop): void {
    if (this.passableTrap) this.trap = NONE;
    if (action.kind === 'continue') this.course = 'free-running';
    else if (this.stepPurpose === 'user-step' && stop.kind !== 'watchpoint') this.course = 'steered';
  }

  /** The client has written a register or memory. */
  changed(): void {
    this.course = 'steered';
  }

  /** The client moves the PC, which it saw as `from`. Returns the input that makes the move. */
  jumped(from: number, to: number): Jump {
    const { branch } = this;
    const { pc, nextPc, branchPc, inDelaySlot } = this.cpu;
    this.position = 'elsewhere';
    if (branch.kind === 'suspended' && branch.jumpBack.pc === (to | 0)) {
      this.branch = NONE;
      return branch.jumpBack;
    }
    if (inDelaySlot && from === pc >>> 0) {
      this.branch = { kind: 'suspended', jumpBack: { kind: 'jump', pc, nextPc, branchPc } };
    }
    return { kind: 'jump', pc: to };
  }

  /** A move through history begins. */
  reversed(): void {
    this.course = 'steered';
    this.trap = this.branch = NONE;
  }

  /** The machine has been reset. */
  reset(): void {
    this.position = 'elsewhere';
    this.trap = this.branch = NONE;
  }

  /** The machine has come from a snapshot that was taken at such a stop. */
  restored(onBreakpoint: boolean, passableTrap: Trap['name'] | undefined): void {
    this.position = onBreakpoint ? 'on-breakpoint' : 'elsewhere';
    this.trap = passableTrap === undefined ? NONE : { kind: 'passable', name: passableTrap, pc: this.cpu.pc };
  }
}
