const LOWEST: number = 1 << 31;
const HIGHEST: number = ~LOWEST;

/**
 * The body of a WebAssembly function with a region's signature, which only reads the arena. When it returns 0, the
 * supervisor would do nothing at its intercept, so translated code goes on without asking.
 */
export type CompiledCondition = Uint8Array;

function isSame(one: CompiledCondition | undefined, other: CompiledCondition | undefined): boolean {
  return one && other ? Buffer.compare(one, other) === 0 : one === other;
}

/** The virtual addresses at which the supervisor is asked before the fetch: an SDBBP laid over the code. */
export class Intercepts {
  /** Called with each address that becomes intercepted, or gets another compiled condition. */
  onAdd: ((pc: number) => void) | undefined;
  /** Called after each `replace`. */
  onReplace: ((addresses: Iterable<number>) => void) | undefined;
  /** The run of addresses without an intercept that `locate` last found, as signed numbers. */
  gapFirst: number = LOWEST;
  gapLast: number = HIGHEST;
  conditions: ReadonlyMap<number, CompiledCondition> = new Map();
  private addresses: Set<number> = new Set();
  private sorted: Int32Array = new Int32Array();

  has(pc: number): boolean {
    return this.addresses.has(pc);
  }

  /** Like `has`, and also finds the gap that holds `pc` or, if it is intercepted, follows it. */
  locate(pc: number): boolean {
    if (pc >= this.gapFirst && pc <= this.gapLast) return false;
    const { sorted } = this;
    let low = 0;
    for (let high = sorted.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (sorted[middle] <= pc) low = middle + 1;
      else high = middle;
    }
    this.gapFirst = low > 0 ? sorted[low - 1] + 1 : LOWEST;
    this.gapLast = low < sorted.length ? sorted[low] - 1 : HIGHEST;
    return pc < this.gapFirst;
  }

  replace(addresses: readonly number[], conditions: ReadonlyMap<number, CompiledCondition> = new Map()): void {
    const { addresses: previous, conditions: previousConditions } = this;
    this.conditions = conditions;
    this.addresses = new Set(addresses.map((address) => address | 0));
    this.sorted = Int32Array.from(this.addresses).sort();
    this.gapFirst = HIGHEST;
    this.gapLast = LOWEST;
    for (const pc of this.addresses) {
      if (!previous.has(pc) || !isSame(previousConditions.get(pc), conditions.get(pc))) this.onAdd?.(pc);
    }
    this.onReplace?.(this.addresses);
  }
}
