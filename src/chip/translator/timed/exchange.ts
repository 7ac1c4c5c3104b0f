import type { Core } from '../../core.js';
import { Layout } from '../../memory.js';
import type { BufferedWrite } from '../../timing/bus-unit.js';
import { STALL_NAMES } from '../../timing/pipeline.js';
import type { Timing } from '../../timing/timing.js';
import { type Value, type Variable, word } from '../expressions.js';

/** A time counts from the cycle at which the budget runs out, so it is below 0. A count starts at 0 and is added. */
type Kind = 'time' | 'count' | 'number' | 'flag';

const PARTS = {
  pipeline: {
    lateRegister: 'number',
    lateUntil: 'time',
    lateCause: 'number',
    loadRegister: 'number',
    loadUntil: 'time',
    refillUntil: 'time',
    divideUntil: 'time',
  },
  bus: { oldest: 'number', readEndsAt: 'time', freeAt: 'time' },
  fetch: { streamPc: 'number', streamAt: 'time', burstLastAt: 'time', burstPace: 'number' },
  instructionCache: { hits: 'count', misses: 'count' },
  dataCache: { hits: 'count', misses: 'count' },
} as const satisfies Record<string, Record<string, Kind>>;

const WRITE = {
  paddr: 'number',
  index: 'number',
  value: 'number',
  lanes: 'number',
  old: 'number',
  uncached: 'flag',
  enteredAt: 'time',
  startsAt: 'time',
  endsAt: 'time',
} as const satisfies Record<keyof BufferedWrite, Kind>;

/** Each part has a block of this size in the arena. The write buffer's four come first. */
export const BLOCK_BYTES: number = 64;
const PART_NAMES = Object.keys(PARTS) as (keyof typeof PARTS)[];
const STALLS: number = Layout.Exchange + (4 + PART_NAMES.length) * BLOCK_BYTES;
/** Before this time, an instruction has to ask the model although it hits the cache and depends on nothing. */
export const BUSY_UNTIL: number = STALLS + BLOCK_BYTES;
/** Where the last load or store is in the arena, or 0 if the interpreter has to do it. */
export const FOUND: number = BUSY_UNTIL + 4;
export const ALWAYS: number = 2 ** 30;

function variablesOf<Fields extends object>(
  fields: Fields,
  block: number,
  bytes?: Value,
): Record<keyof Fields, Variable> {
  const entries = Object.keys(fields).map((name, n) => [
    name,
    word(Layout.Exchange + block * BLOCK_BYTES + 4 * n, bytes),
  ]);
  return Object.fromEntries(entries);
}

export function partOf<Name extends keyof typeof PARTS>(name: Name): Record<keyof (typeof PARTS)[Name], Variable> {
  return variablesOf(PARTS[name], 4 + PART_NAMES.indexOf(name));
}

/** The entry of the write buffer that is `bytes` into the ring. */
export function writeAt(bytes: Value): Record<keyof BufferedWrite, Variable> {
  return variablesOf(WRITE, 0, bytes);
}

export function stallsAt(bytes: Value): Variable {
  return word(STALLS, bytes);
}

interface Field {
  readonly owner: Record<string, number | boolean>;
  readonly name: string;
  readonly kind: Kind;
  readonly index: number;
}

/** Lends the accurate model's numbers to translated code, and takes them back. The caches are in the arena already. */
export class Exchange {
  private readonly fields: readonly Field[];
  private origin: number = 0;

  constructor(
    private readonly core: Core,
    private readonly timing: Timing,
  ) {
    const { pipeline, bus, fetchUnit: fetch, dataUnit } = timing;
    const owners = { pipeline, bus, fetch, instructionCache: fetch.cache, dataCache: dataUnit.cache };
    const blocks: [object, Record<string, Kind>][] = bus.writes.map((write) => [write, WRITE]);
    for (const name of PART_NAMES) blocks.push([owners[name], PARTS[name]]);
    this.fields = blocks.flatMap(([owner, kinds], block) =>
      Object.entries(kinds).map(([name, kind], n) => {
        const index = (Layout.Exchange + block * BLOCK_BYTES) / 4 + n;
        return { owner: owner as Field['owner'], name, kind, index };
      }),
    );
  }

  lend(budget: number): void {
    const { cpu, memory } = this.core;
    const { words } = memory;
    this.origin = cpu.cycles + budget;
    for (const { owner, name, kind, index } of this.fields) {
      const value = Number(owner[name]);
      words[index] = kind === 'time' ? Math.max(value - this.origin, -ALWAYS) : kind === 'count' ? 0 : value;
    }
    words.fill(0, STALLS / 4, BUSY_UNTIL / 4);
    words[BUSY_UNTIL / 4] = ALWAYS;
  }

  /** Takes how many cycles have passed, and returns how many instructions that was. */
  takeBack(cycles: number): number {
    const { cpu, memory } = this.core;
    const { words } = memory;
    const { pipeline, fetchUnit } = this.timing;
    for (const { owner, name, kind, index } of this.fields) {
      const value = words[index];
      if (kind === 'count') owner[name] = Number(owner[name]) + value;
      else if (kind !== 'time') owner[name] = kind === 'flag' ? value !== 0 : value;
      // A time from long ago has not changed.
      else if (value > -ALWAYS) owner[name] = this.origin + value;
    }
    let stalls = 0;
    for (let cause = 0; cause < STALL_NAMES.length; cause++) {
      pipeline.stalls[cause] += words[STALLS / 4 + cause];
      stalls += words[STALLS / 4 + cause];
    }
    cpu.stalls += stalls;
    // Translated code takes every fetch for a hit, and counts down for those that are not.
    fetchUnit.cache.hits += cycles - stalls;
    return cycles - stalls;
  }
}
