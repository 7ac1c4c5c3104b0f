import type { Core } from '../core.js';
import { Flag } from '../memory.js';
import { Funct, jumpTarget, Op, Reg } from '../opcodes.js';
import { CodeCache, type Draft, type Entry, type Region } from './code-cache.js';
import type { Dispatcher } from './dispatcher.js';
import { ExecutionProfile } from './execution-profile.js';
import { FlowFinder } from './flow.js';
import { currentMode, modeKey } from './mode.js';
import { Source } from './source.js';
import { type Costs, Structure } from './structure.js';
import type { Exit } from './writer.js';

/** The entries of one mode. */
export interface Entries {
  readonly number: number;
  readonly byPc: Map<number, Entry>;
  /** Those that wait to be translated. */
  readonly due: Set<Entry>;
}

/** Keeps a module's pause to a few milliseconds. */
const INSTRUCTIONS_PER_MODULE: number = 3000;
const LARGE_REGION_INSTRUCTIONS: number = 300;
/** Until a run has been this long, it is likely to end before any but its hottest code has paid for translation. */
const SHORT_RUN_INSTRUCTIONS: number = 40_000_000;
const FIRST_LARGEST_REGION: number = 200;
const RUN_PER_REGION_INSTRUCTION: number = 10_000;
const MAX_MODES: number = 256;
const MAX_PROFILE_SIZE: number = 400_000;
/** A region that lives for fewer instructions than this was not worth translating. */
const PAYBACK_INSTRUCTIONS: number = 1_000_000;
const MAX_INVALIDATIONS: number = 12;
/** Multiples of the threshold. A region that starts inside a function often repeats another, so it waits longer. */
const INNER_FACTOR: number = 8;
/** The same for the outdated exits that a region takes, for each of its instructions, before it is translated again. */
const GUARD_FAILURE_FACTOR: number = 8;

/** A second way into a large function, such as a bytecode interpreter, joins the first instead of copying it. */
function isLargerRegion(other: Entry | undefined, { region }: Entry): boolean {
  if (!other?.region || other.region.words.length < LARGE_REGION_INSTRUCTIONS) return false;
  return !region || other.region.words.length > region.words.length;
}

/** Decides what is translated, and when it is thrown away. */
export class TranslationPolicy {
  readonly profile: ExecutionProfile;
  /** Made at the first translation, which a short run never reaches. */
  cache: CodeCache | undefined;
  private readonly modes: Map<number | string, Entries> = new Map();
  private entryCount: number = 0;

  constructor(
    private readonly core: Core,
    private readonly threshold: number,
    private readonly costs: Costs,
  ) {
    this.profile = new ExecutionProfile(core);
  }

  get isShortRun(): boolean {
    return this.core.cpu.instructions < SHORT_RUN_INSTRUCTIONS;
  }

  /** A larger region waits until the run is longer, as translating it would take more time than the run has so far. */
  private get largestRegion(): number {
    return FIRST_LARGEST_REGION + this.core.cpu.instructions / RUN_PER_REGION_INSTRUCTION;
  }

  /** When this is true, it is time to start again with a new policy. */
  get full(): boolean {
    const crowded = this.modes.size > MAX_MODES || this.profile.size + this.entryCount > MAX_PROFILE_SIZE;
    return crowded || this.cache?.hasRoomFor(INSTRUCTIONS_PER_MODULE) === false;
  }

  /** For the mode in which the core is now. */
  entries(): Entries {
    const key = modeKey(this.core);
    let entries = this.modes.get(key);
    if (!entries) {
      entries = { number: this.modes.size + 1, byPc: new Map(), due: new Set() };
      this.modes.set(key, entries);
    }
    return entries;
  }

  /** Counts a sample of the arrivals at `pc`. */
  visit(entries: Entries, pc: number): Entry {
    let entry = entries.byPc.get(pc);
    if (!entry) {
      entry = {
        pc,
        modeNumber: entries.number,
        visits: 0,
        called: false,
        invalidations: 0,
        revisions: 0,
        region: undefined,
      };
      entries.byPc.set(pc, entry);
      this.entryCount++;
    }
    if (!entry.region) entry.called ||= this.followsCall(pc);
    const threshold = (this.threshold * (entry.called && !this.isShortRun ? 1 : INNER_FACTOR)) << entry.invalidations;
    if (!entry.region && ++entry.visits > threshold) entries.due.add(entry);
    return entry;
  }

  /** Counts `times` uses of an exit. If it is outdated, its region runs on until it is replaced, and is returned. */
  noteExit(entries: Entries, number: number, times: number): Region | undefined {
    const { exits, exitRegions } = this.cache as CodeCache;
    if (!this.isOutdated(exits[number] as Exit)) return undefined;
    const region = exitRegions[number] as Region;
    const { entry } = region;
    region.guardFailures += times;
    const isDue =
      region.guardFailures > GUARD_FAILURE_FACTOR * this.threshold * region.words.length * 2 ** entry.revisions;
    if (isDue && entry.region === region) entries.due.add(entry);
    return region;
  }

  /** Translates what is due, until that makes `wanted` instructions, and returns how many it was. */
  translate(entries: Entries, current: Entry, wanted: number, dispatcher: Dispatcher): number {
    const source = new Source(this.core, this.profile);
    // A region that is longer than the run would be left to the interpreter, and a threshold of 0 is there to avoid that.
    const most = this.threshold === 0 ? this.core.limit - this.core.cpu.instructions : this.largestRegion;
    const rank = (entry: Entry): number => (entry.region ? 2 : entry.called ? 1 : 0);
    const drafts: Draft[] = [];
    let size = 0;
    const consider = (entry: Entry): void => {
      if (size >= Math.min(wanted, INSTRUCTIONS_PER_MODULE)) return;
      this.resetVisits(entries, entry);
      if (!source.unitAt(entry.pc) || drafts.some((draft) => draft.entry === entry)) return;
      const finder = new FlowFinder(
        source,
        most,
        this.threshold === 0,
        (pc) => !entry.called && isLargerRegion(entries.byPc.get(pc), entry),
      );
      const first = finder.find(entry.pc);
      if (finder.size >= most && this.threshold > 0) {
        size += finder.size;
        return;
      }
      const structure = new Structure(first, this.costs);
      if (entry.region && this.threshold > 0) entry.revisions = Math.min(entry.revisions + 1, MAX_INVALIDATIONS);
      drafts.push({ entry, structure });
      for (const { block, instructions } of structure.nodes) {
        size += instructions.length;
        // Next time these blocks run in this region, so they need none of their own unless the core stands there.
        const inner = entries.byPc.get(block.pc);
        if (inner && inner !== current && rank(inner) === 0) this.resetVisits(entries, inner);
      }
      for (const callee of this.callees(entries, structure)) consider(callee);
    };
    // While functions are still being found, much that runs inside the others is only on its way back from them.
    if ([...entries.due].some(({ called }) => called)) {
      for (const entry of entries.due) if (rank(entry) === 0 && entry !== current) this.resetVisits(entries, entry);
    }
    const queue = [...entries.due].sort((a, b) => rank(b) - rank(a) || b.visits - a.visits);
    for (const entry of queue) if (entries.due.has(entry)) consider(entry);
    if (drafts.length === 0) return size;
    this.cache ??= new CodeCache(this.core, this.profile, dispatcher);
    this.cache.add(drafts, currentMode(this.core), entries.byPc);
    return size;
  }

  /** A word of translated code has changed. */
  codeChanged(index: number): void {
    const { cpu, memory } = this.core;
    for (const { entry, born, blocks } of this.dropHolding(index)) {
      const paid = Math.abs(cpu.instructions - born) > PAYBACK_INSTRUCTIONS;
      entry.invalidations = paid ? 0 : Math.min(entry.invalidations + 2, MAX_INVALIDATIONS);
      for (const pc of blocks) if (!this.modes.get(modeKey(this.core))?.byPc.get(pc)?.region) this.profile.forget(pc);
    }
    memory.flags[index] &= ~Flag.Code;
  }

  dropHolding(index: number): Region[] {
    const regions = this.cache?.holding(index) ?? [];
    for (const region of regions) this.cache?.drop(region);
    return regions;
  }

  /** Whether the call that set the return address went to `pc`. */
  private followsCall(pc: number): boolean {
    const { cpu, memory } = this.core;
    const site = (cpu.regs[Reg.ra] - 8) | 0;
    const word = memory.words[memory.indexOf(site)];
    if (word >>> 26 === Op.JAL) return jumpTarget(site, word) === pc;
    return word >>> 26 === Op.SPECIAL && (word & 63) === Funct.JALR && cpu.regs[(word >> 21) & 31] === pc;
  }

  /** Whether the code would not leave there if it were translated now. */
  private isOutdated({ reason, pc, site, guess }: Exit): boolean {
    const { profile } = this;
    if (reason === 'cold') return true;
    if (reason === 'obstacle') return !profile.obstructs(pc);
    if (reason === 'condition') return !this.core.intercepts.has(pc);
    return site !== undefined && profile.guessAt(site) !== guess;
  }

  private resetVisits(entries: Entries, entry: Entry): void {
    entries.due.delete(entry);
    entry.visits = 0;
  }

  /** Those that have run but have no code. Only those that are translated along with a caller, or before it, are called directly. */
  private callees(entries: Entries, { targets }: Structure): Entry[] {
    return targets
      .flatMap((pc) => entries.byPc.get(pc) ?? [])
      .filter(({ called, region, invalidations }) => called && !region && invalidations === 0);
  }
}
