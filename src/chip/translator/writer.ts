import { Layout } from '../memory.js';
import { Bytes, Type, W } from '../wasm/encoding.js';
import { Param } from '../wasm/module.js';
import { bitOf, firstOf, UNCACHED } from './decode.js';
import type { Guess } from './execution-profile.js';

/** They follow the three parameters. */
export const enum Local {
  /** A branch's condition or target, kept across its delay slot. */
  Branch = 3,
  Address,
  Temp,
  /** Guest register n is this plus n. */
  Registers,
  /** The checked address that several accesses through register n share is in this plus n. */
  Bases = Registers + 34,
  Wide = Bases + 32,
}

/** A place where translated code leaves for the interpreter. */
export interface Exit {
  readonly pc: number;
  /** Instructions that have run and were not yet taken off the budget. */
  readonly uncharged: number;
  /** How many of those just before `pc` have run and are not yet in the execution counts. */
  readonly uncounted: number;
  /**
   * An obstacle is an instruction that could be translated, were it not for a breakpoint, a device or a stale
   * cache line. A cold exit is a branch to code that had never run.
   */
  readonly reason: 'budget' | 'depth' | 'instruction' | 'obstacle' | 'cold' | 'condition';
  /** The instruction whose guess has failed, and that guess. */
  readonly site: number | undefined;
  readonly guess: Guess | undefined;
}

/** What the code at some point can assume. */
export interface State {
  /** The registers whose locals are valid, and of those the ones that are newer than the register file. */
  cached: number;
  dirty: number;
  uncharged: number;
}

/** Writes one function, keeping track of where the guest's registers are. */
export class Writer {
  readonly code: Bytes = new Bytes();
  state: State = { cached: 0, dirty: 0, uncharged: 0 };
  /** The registers that stay dirty all round the current loop. */
  carried: number = 0;
  /** Where the interpreter takes over if the instruction in hand fails: for a delay slot, at its branch. */
  pc: number = 0;
  uncounted: number = 0;

  constructor(private readonly addExit: (exit: Exit) => number) {
    const { code } = this;
    code.unsigned(2).unsigned(Local.Wide - Local.Branch);
    code.op(Type.I32).unsigned(1).op(Type.I64);
  }

  /** Pushes a register's value. */
  read(register: number): Bytes {
    const { code, state } = this;
    if (register === 0) return code.const(0);
    if (state.cached & bitOf(register)) return code.get(Local.Registers + register);
    state.cached |= bitOf(register);
    return code.loadFrom(Layout.Registers + 4 * register).tee(Local.Registers + register);
  }

  /** Pops a value into a register. Nothing reads the local of r0. */
  write(register: number): void {
    this.code.set(Local.Registers + register);
    this.state.cached |= bitOf(register);
    this.state.dirty |= bitOf(register);
    if (register === UNCACHED) this.code.storeTo(Layout.Registers + 4 * register, Local.Registers + register);
  }

  /** Brings these registers up to date in the register file. */
  flush(registers: number = -1): void {
    for (let rest = this.state.dirty & registers; rest !== 0; rest &= rest - 1) {
      this.code.storeTo(Layout.Registers + 4 * firstOf(rest), Local.Registers + firstOf(rest));
    }
    this.state.dirty &= ~registers;
  }

  /** Does what it takes to be in the state `wanted`. */
  conform(wanted: State): void {
    const { code, state } = this;
    this.flush(~wanted.dirty);
    for (let rest = wanted.cached & ~state.cached; rest !== 0; rest &= rest - 1) {
      code.loadFrom(Layout.Registers + 4 * firstOf(rest)).set(Local.Registers + firstOf(rest));
    }
    if (state.uncharged !== wanted.uncharged) {
      code.get(Param.Budget).apply(W.Sub, state.uncharged - wanted.uncharged);
      code.set(Param.Budget);
    }
    this.state = { ...wanted };
  }

  /**
   * Pops a condition, and writes `body` for when it holds. That must not fall through. V8 puts it out of
   * line unless the condition is `ne` or `eqz`, so conditions that seldom hold test with `xor` instead.
   */
  when(body: () => void): void {
    const before = { ...this.state };
    this.code.open(W.If);
    body();
    this.code.close();
    this.state = before;
  }

  /** Pops a condition, and leaves for the interpreter before the instruction in hand if it holds. */
  guard(site?: number, guess?: Guess): void {
    this.flush(~this.carried);
    this.when(() => this.exit('instruction', site, guess));
  }

  /** The writer itself labels the block that every exit branches to. */
  exit(reason: Exit['reason'], site?: number, guess?: Guess): void {
    this.flush();
    this.code.const(
      this.addExit({ pc: this.pc, uncharged: this.state.uncharged, uncounted: this.uncounted, reason, site, guess }),
    );
    this.code.with(W.Br, this.code.depthOf(this));
  }
}
