import { UserError } from '../../common/user-error.js';
import type { Clock } from '../../machine/board/clock.js';

export interface Variable {
  readonly name: string;
  readonly initial: bigint;
  /** The cycle count, which expressions can only read. */
  readonly builtIn: boolean;
}

/** A shorter name would hide a convenience variable in users' scripts. */
const CYCLES: Variable = { name: 'trace_cycles', initial: 0n, builtIn: true };
const CYCLES_NUMBER: number = 1;
const MAX_VARIABLES: number = 1000;
const MAX_NAME_LENGTH: number = 1000;

/** Trace state variables, by number. */
export class Variables {
  readonly defined: Map<number, Variable> = new Map([[CYCLES_NUMBER, CYCLES]]);
  private readonly values: Map<number, bigint> = new Map();

  constructor(private readonly clock: Clock) {}

  /** The client decides the numbers, and may give the built-in variable another. */
  define(number: number, name: string, initial: bigint): void {
    if (this.defined.size >= MAX_VARIABLES || name.length > MAX_NAME_LENGTH) {
      throw new UserError(
        `There can be ${MAX_VARIABLES} trace state variables, with names of ${MAX_NAME_LENGTH} bytes.`,
      );
    }
    if (name === CYCLES.name) for (const [old, each] of this.defined) if (each.builtIn) this.defined.delete(old);
    this.defined.set(number, name === CYCLES.name ? CYCLES : { name, initial, builtIn: false });
  }

  get(number: number): bigint | undefined {
    const variable = this.defined.get(number);
    return variable?.builtIn ? this.clock.totalCycles : (this.values.get(number) ?? variable?.initial);
  }

  set(number: number, value: bigint): void {
    if (this.defined.has(number)) this.values.set(number, value);
  }

  /** Forgets every variable that the client has defined. */
  clear(): void {
    this.defined.clear();
    this.defined.set(CYCLES_NUMBER, CYCLES);
    this.values.clear();
  }

  /** Gives each variable its initial value again. */
  restart(): void {
    this.values.clear();
  }
}
