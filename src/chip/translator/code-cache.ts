import type { Core } from '../core.js';
import { Flag } from '../memory.js';
import { compile, Signature } from '../wasm/module.js';
import { AccessWriter } from './access.js';
import { ExitRecord, Scratch, Table } from './arena.js';
import { ControlWriter, type RegionContext } from './control.js';
import { CALL_CACHE_SLOTS, type Dispatcher, DROPPED, MAX_REGIONS } from './dispatcher.js';
import type { ExecutionProfile } from './execution-profile.js';
import type { Mode } from './mode.js';
import type { Structure } from './structure.js';
import { Descriptions } from './timed/descriptions.js';
import { helperBodies } from './timed/helpers.js';
import { TimedWriter } from './timed/timed-writer.js';
import { type Exit, Writer } from './writer.js';

/** The cap on translated code, in bytes of WebAssembly. V8's machine code for it is a few times as large. */
const MAX_CODE_BYTES: number = 8 << 20;
/** What a module costs V8, however small it is. */
const MODULE_OVERHEAD_BYTES: number = 8 << 10;
/** More than one module can have. */
const SPARE_EXITS: number = 60_000;
const CALL_CACHE_SLOT_BYTES: number = 20;
/** Regions are looked up by the lines of code that they hold. */
const LINE_SHIFT: number = 6;

/** An address at which the interpreter can hand over, in one mode. */
export interface Entry {
  readonly pc: number;
  readonly modeNumber: number;
  visits: number;
  /** It has been the target of a call. */
  called: boolean;
  /** How often its code has been thrown away before it paid for itself. */
  invalidations: number;
  /** How often it has been translated again, for a better profile. */
  revisions: number;
  region: Region | undefined;
}

export interface Region {
  readonly number: number;
  readonly entry: Entry;
  /** The indexes in memory of its instructions. */
  readonly words: Int32Array;
  /** The addresses of its blocks. */
  readonly blocks: Int32Array;
  /** The instruction count when it was made. */
  readonly born: number;
  /** How often it has left because of a guess that the profile has since corrected. */
  guardFailures: number;
  code?: unknown;
}

export interface Draft {
  readonly entry: Entry;
  readonly structure: Structure;
}

type Links = Pick<RegionContext, 'functionAt' | 'addFunction'>;

/** All translated code. It only grows; when it is full, the translator starts a new one. */
export class CodeCache {
  /** By their numbers, from 1 on. */
  readonly exits: (Exit | undefined)[] = [undefined];
  readonly exitRegions: (Region | undefined)[] = [undefined];
  /** The largest budget that any check asks for. */
  mostNeeded: number = 0;
  /** What every module imports: the dispatcher, the helpers of the accurate model, and then `Services`. */
  private readonly services: readonly unknown[];
  private readonly descriptions: Descriptions;
  private readonly byLine: Map<number, Set<Region>> = new Map();
  private regions: number = 0;
  private codeBytes: number = 0;
  private caseBytes: number = 0;

  constructor(
    private readonly core: Core,
    private readonly profile: ExecutionProfile,
    private readonly dispatcher: Dispatcher,
  ) {
    const { memory, timing } = core;
    const imports = { arena: memory.arena, table: undefined, functions: [] };
    this.descriptions = new Descriptions(memory.words);
    const helpers = timing
      ? compile(Signature.Dispatcher, helperBodies(timing.bus.speeds, memory.flags.byteOffset), imports)
      : [];
    this.services = [
      this.dispatcher.dispatch,
      ...helpers,
      dispatcher.leave,
      dispatcher.interpret,
      dispatcher.runInPlace,
    ];
  }

  hasRoomFor(regions: number): boolean {
    if (this.descriptions.full || this.core.executionCounts?.full || this.exits.length > Table.MostExits - SPARE_EXITS)
      return false;
    return this.codeBytes < MAX_CODE_BYTES && this.regions + regions <= MAX_REGIONS;
  }

  /** Compiles the drafts as one module. They call each other directly, and so they do the entries `known`. */
  add(drafts: readonly Draft[], mode: Mode, known: ReadonlyMap<number, Entry>): void {
    const { dispatcher, services } = this;
    const wide = services.length;
    const { arena, words } = this.core.memory;
    const regions = drafts.map((draft) => this.register(draft));
    const targets = new Set(drafts.flatMap(({ structure }) => structure.targets));
    const earlier = [...targets].flatMap((pc) => known.get(pc)?.region ?? []).filter(({ code }) => code);
    const numbers = new Map([...earlier, ...regions].map(({ entry }, n) => [entry.pc, wide + n]));
    const conditions: Uint8Array[] = [];
    const links: Links = {
      functionAt: (pc) => numbers.get(pc),
      addFunction: (body) => wide + earlier.length + regions.length + conditions.push(body) - 1,
    };
    const bodies = drafts.map(({ structure }, n) => this.write(regions[n], structure, mode, links)).concat(conditions);
    const table = drafts.some(({ structure }) => structure.callsPointers) ? dispatcher.callCache : undefined;
    const functions = [...services, ...earlier.map(({ code }) => code)];
    const compiled = compile(Signature.Region, bodies, { arena, table, functions, wide });
    for (const [n, code] of compiled.slice(0, regions.length).entries()) {
      const { number, entry } = regions[n];
      regions[n].code = code;
      words[Scratch.EntryBudgets / 4 + number] = drafts[n].structure.nodes[0].need;
      this.profile.markEntry(entry.pc, true);
      dispatcher.add(entry.pc, entry.modeNumber, number, code);
      if (entry.called) dispatcher.cacheCallTarget(entry.pc, entry.modeNumber, code);
    }
    for (const { length } of bodies) this.codeBytes += length;
    this.codeBytes += MODULE_OVERHEAD_BYTES + (table ? CALL_CACHE_SLOTS * CALL_CACHE_SLOT_BYTES : 0);
  }

  /** The regions that hold the word with this index. */
  holding(index: number): Region[] {
    return [...(this.byLine.get(index >> LINE_SHIFT) ?? [])].filter(({ words }) => words.includes(index));
  }

  drop(region: Region): void {
    const { entry, number, words } = region;
    this.core.memory.words[Scratch.EntryBudgets / 4 + number] = DROPPED;
    this.profile.markEntry(entry.pc, false);
    this.dispatcher.remove(entry.pc, entry.modeNumber);
    for (const index of words) this.byLine.get(index >> LINE_SHIFT)?.delete(region);
    entry.region = undefined;
  }

  /** Leaves the arena as a new cache expects it. */
  clear(): void {
    const { flags } = this.core.memory;
    this.dispatcher.clear();
    this.core.executionCounts?.releaseCounters();
    for (const line of this.byLine.keys()) {
      for (let index = line << LINE_SHIFT; index < (line + 1) << LINE_SHIFT; index++) flags[index] &= ~Flag.Code;
    }
  }

  private register({ entry, structure }: Draft): Region {
    const { memory, cpu } = this.core;
    if (entry.region) this.drop(entry.region);
    const indexes: number[] = [];
    for (const { instructions, need } of structure.nodes) {
      for (const { pc } of instructions) indexes.push(memory.indexOf(pc));
      this.mostNeeded = Math.max(this.mostNeeded, need);
    }
    const region = {
      number: this.regions++,
      entry,
      words: Int32Array.from(indexes),
      blocks: Int32Array.from(structure.nodes, ({ block }) => block.pc),
      born: cpu.instructions,
      guardFailures: 0,
    };
    for (const index of indexes) {
      memory.flags[index] |= Flag.Code;
      const line = index >> LINE_SHIFT;
      if (!this.byLine.get(line)?.add(region)) this.byLine.set(line, new Set([region]));
    }
    entry.region = region;
    return region;
  }

  private addExit(region: Region, exit: Exit): number {
    const { words, tablesAt } = this.core.memory;
    const record = (tablesAt + Table.Exits + (this.exits.length << ExitRecord.Shift)) / 4;
    words[record + ExitRecord.Pc / 4] = exit.pc;
    words[record + ExitRecord.Uncharged / 4] = exit.uncharged;
    words[record + ExitRecord.Count / 4] = 0;
    words[record + ExitRecord.Arrives / 4] = Number(exit.reason === 'cold');
    this.exitRegions.push(region);
    return this.exits.push(exit) - 1;
  }

  private write(region: Region, structure: Structure, mode: Mode, links: Links): Uint8Array {
    const { core, profile } = this;
    const out = new Writer((exit) => this.addExit(region, exit));
    const timed = core.timing && new TimedWriter(out, this.descriptions);
    return new ControlWriter(out, new AccessWriter(out, core, mode, profile, timed), structure, {
      timed,
      profile,
      executionCounts: core.executionCounts,
      entryBudget: Scratch.EntryBudgets + 4 * region.number,
      modeNumber: region.entry.modeNumber,
      services: {
        leave: this.services.length - 3,
        interpret: this.services.length - 2,
        runInPlace: this.services.length - 1,
      },
      ...links,
      placeCases: (cases) => {
        const offset = Scratch.Cases + this.caseBytes;
        if (offset + cases.length > Scratch.Directory) return undefined;
        core.memory.bytes.set(cases, offset);
        this.caseBytes += cases.length;
        return offset;
      },
    }).write();
  }
}
