import { branchTarget, jumpTarget, Op, Reg, RFE } from '../opcodes.js';
import { type Instruction, Kind } from './decode.js';
import type { Source, Unit } from './source.js';

/** A way out of a block. With no `block`, it leaves the region. */
export interface Edge {
  readonly pc: number;
  block: Block | undefined;
}

export type Ending =
  /** Into the next block, with no branch. */
  | 'fall'
  /** At something that the interpreter has to run. */
  | 'stop'
  /** The edges are the taken one, then the other. */
  | 'branch'
  | 'jump'
  /** The edge is where the callee returns to. */
  | 'call'
  /** A `jr` with its known targets as edges. For any other, the interpreter runs it. */
  | 'switch'
  /** A `jr` with RFE in its slot. An interrupt comes at any instruction, so this goes on in the baseline interpreter. */
  | 'resume'
  /** A `jr` that may go anywhere. */
  | 'return';

export interface Block {
  readonly pc: number;
  readonly body: Instruction[];
  /** The branch and delay slot that end it. */
  last: Unit | undefined;
  ending: Ending;
  edges: Edge[];
}

/** Code that has run is followed this far. Code that has not is only wanted when everything is to be translated. */
const MOST_HOT_INSTRUCTIONS: number = 2500;
const MOST_COLD_INSTRUCTIONS: number = 1000;
const MOST_INLINED_INSTRUCTIONS: number = 48;

/** The region's own code, or one inlined copy of a callee. */
class Frame {
  readonly visited: Set<number> = new Set();
  readonly leaders: Set<number> = new Set();
  readonly blocks: Map<number, Block> = new Map();
  /** By the address of the call. */
  readonly callees: Map<number, Frame> = new Map();

  constructor(readonly caller?: Place) {}
}

interface Place {
  readonly frame: Frame;
  readonly pc: number;
}

/** The target of a branch or jump that has it in the instruction. */
export function directTarget({ kind, pc, word }: Instruction): number | undefined {
  if (kind === Kind.JumpRegister) return undefined;
  return kind === Kind.Jump ? jumpTarget(pc, word) : branchTarget(pc, word);
}

/** `b` and `bal` are spelt as conditional branches. */
function isUnconditional({ kind, word }: Instruction): boolean {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  const rt = (word >> 16) & 31;
  if (kind !== Kind.Branch) return true;
  return op === Op.BCOND ? rs === 0 && (rt & 1) === 1 : op === Op.BEQ && rs === rt;
}

function isReturn({ kind, word, link }: Instruction): boolean {
  return kind === Kind.JumpRegister && link === 0 && ((word >> 21) & 31) === Reg.ra;
}

/** Finds the blocks that can be reached from an entry point without a call. */
export class FlowFinder {
  private readonly hot: Place[] = [];
  private readonly cold: Place[] = [];
  /** How many instructions it has found. */
  size: number = 0;

  private readonly most: number;

  constructor(
    private readonly source: Source,
    most: number,
    private readonly followsColdCode: boolean,
    /** Whether a branch to this address should leave for another region. */
    private readonly leavesFor: (pc: number) => boolean,
  ) {
    this.most = Math.min(most, MOST_HOT_INSTRUCTIONS);
  }

  /** Returns the entry's block. */
  find(pc: number): Block {
    const entry = { frame: new Frame(), pc };
    entry.frame.leaders.add(pc);
    this.scan(entry);
    while (this.size < this.most) {
      const next =
        this.hot.shift() ??
        (this.followsColdCode && this.size < MOST_COLD_INSTRUCTIONS ? this.cold.shift() : undefined);
      if (!next) break;
      this.scan(next);
    }
    return this.blockAt(entry) as Block;
  }

  private scan({ frame, pc: start }: Place): void {
    for (let pc = start; this.size < this.most; pc = (pc + 4) | 0) {
      if (frame.visited.has(pc)) {
        frame.leaders.add(pc);
        return;
      }
      frame.visited.add(pc);
      const unit = this.source.unitAt(pc);
      if (!unit) return;
      this.size += unit.slot ? 2 : 1;
      if (!unit.slot) continue;
      if (this.inlines(unit.instruction)) frame.callees.set(pc, new Frame({ frame, pc: (pc + 8) | 0 }));
      for (const next of this.successors(frame, unit.instruction).places) {
        next.frame.leaders.add(next.pc);
        if (this.leavesFor(next.pc)) continue;
        (this.source.profile.reached(next.pc) ? this.hot : this.cold).push(next);
      }
      return;
    }
  }

  private successors(frame: Frame, branch: Instruction): { ending: Ending; places: Place[] } {
    const after = { frame, pc: (branch.pc + 8) | 0 };
    const target = directTarget(branch);
    const callee = frame.callees.get(branch.pc);
    if (target !== undefined) {
      const taken = { frame: callee ?? frame, pc: target };
      if (!isUnconditional(branch)) return { ending: 'branch', places: [taken, after] };
      // `bal` to the next instruction only reads the PC.
      if (branch.link === 0 || callee || target === after.pc) return { ending: 'jump', places: [taken] };
    }
    if (branch.link !== 0) return { ending: 'call', places: [after] };
    if (isReturn(branch))
      return frame.caller ? { ending: 'switch', places: [frame.caller] } : { ending: 'return', places: [] };
    if (this.source.unitAt(branch.pc)?.slot?.word === RFE) return { ending: 'resume', places: [] };
    const guess = this.source.profile.guessAt(branch.pc);
    if (guess?.kind === 'anywhere') return { ending: 'return', places: [] };
    return { ending: 'switch', places: guess?.kind === 'switch' ? guess.targets.map((pc) => ({ frame, pc })) : [] };
  }

  /** Whether this is a call that has run, of a small function that calls no other. */
  private inlines(call: Instruction): boolean {
    if (call.kind !== Kind.Jump || call.link === 0 || !this.source.profile.reached((call.pc + 8) | 0)) return false;
    const pending = new Set([jumpTarget(call.pc, call.word)]);
    for (const pc of pending) {
      const unit = this.source.unitAt(pc);
      if (pending.size > MOST_INLINED_INSTRUCTIONS) return false;
      if (!unit) continue;
      const { instruction, slot } = unit;
      if ((instruction.writes | (slot?.writes ?? 0)) & (1 << Reg.ra) || instruction.link !== 0) return false;
      if (!slot) pending.add((pc + 4) | 0);
      else if (!isReturn(instruction)) {
        const target = directTarget(instruction);
        if (target === undefined) return false;
        pending.add(target);
        if (!isUnconditional(instruction)) pending.add((pc + 8) | 0);
      }
    }
    return true;
  }

  private blockAt({ frame, pc: start }: Place): Block | undefined {
    if (!frame.visited.has(start)) return undefined;
    const known = frame.blocks.get(start);
    if (known) return known;
    const block: Block = { pc: start, body: [], last: undefined, ending: 'stop', edges: [] };
    frame.blocks.set(start, block);
    let places: Place[] = [];
    for (let pc = start, unit = this.source.unitAt(pc); unit; unit = this.source.unitAt(pc)) {
      if (unit.slot) {
        block.last = unit;
        ({ ending: block.ending, places } = this.successors(frame, unit.instruction));
        break;
      }
      block.body.push(unit.instruction);
      pc = (pc + 4) | 0;
      if (frame.leaders.has(pc) || !frame.visited.has(pc)) {
        block.ending = 'fall';
        places = [{ frame, pc }];
        break;
      }
    }
    block.edges = places.map((place) => ({ pc: place.pc, block: this.blockAt(place) }));
    return block;
  }
}
