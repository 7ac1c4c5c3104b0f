import { Op } from '../../opcodes.js';
import { usesMultiplier } from '../../timing/operands.js';
import { Latency } from '../../timing/pipeline.js';
import { BusCycle } from '../../timing/rules/bus.js';
import type { RegionSpeed } from '../../timing/rules/terms.js';
import { type Instruction, Kind } from '../decode.js';
import type { Costs } from '../structure.js';

const LONGEST_BURST_WORDS: number = 32;
/** What a read costs beyond its time on the bus, at most. */
const READ_EXTRA: number = BusCycle.MissExtra + Latency.Result;

/** The most cycles that instructions can take on a board, whatever Config says and the caches hold. */
export class WorstCase implements Costs {
  /** How far ahead of the core the bus can be booked. */
  readonly busBacklog: number;
  readonly backlog: number;
  private readonly single: number;
  private readonly burst: number;

  constructor(speeds: readonly RegionSpeed[]) {
    this.single = Math.max(...speeds.map(({ firstWord }) => firstWord)) + READ_EXTRA;
    this.burst = this.single + LONGEST_BURST_WORDS * Math.max(...speeds.map(({ nextWord }) => nextWord));
    this.busBacklog = 4 * this.single + 2 * this.burst;
    this.backlog = this.busBacklog + READ_EXTRA + Latency.Divide;
  }

  /** Each instruction is charged for the work that it starts, although a later one may be the one to wait for it. */
  of(instructions: readonly Instruction[]): number {
    return instructions.reduce((sum, { pc, word, kind }, n) => {
      const fetch = n === 0 || pc % 16 === 0 ? this.burst : this.single;
      const data = kind !== Kind.Access ? 0 : word >>> 26 >= Op.SB ? this.single : this.burst;
      return sum + Latency.Result + fetch + data + (usesMultiplier(word) ? Latency.Divide : 0);
    }, 0);
  }
}
