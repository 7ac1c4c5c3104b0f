import { Pc } from '../cpu.js';
import type { ExecutionCounts } from '../execution-counts.js';
import { Bcond, Op } from '../opcodes.js';
import { Type, W } from '../wasm/encoding.js';
import { DISPATCHER, Param, Signature } from '../wasm/module.js';
import type { AccessWriter } from './access.js';
import { Scratch } from './arena.js';
import { writeComputation } from './compute.js';
import { type Instruction, Kind } from './decode.js';
import { CALL_CACHE_SLOTS, callCacheKey, DROPPED } from './dispatcher.js';
import type { ExecutionProfile } from './execution-profile.js';
import { type Block, directTarget, type Edge } from './flow.js';
import type { Loop, Node, Structure } from './structure.js';
import type { TimedWriter } from './timed/timed-writer.js';
import { Local, type State, type Writer } from './writer.js';

/** The numbers of these functions of `Dispatcher` in the module. */
export type Services = Readonly<Record<'leave' | 'interpret' | 'runInPlace', number>>;

/** What a region needs from the module and the arena that it goes into. */
export interface RegionContext {
  readonly profile: ExecutionProfile;
  readonly executionCounts: ExecutionCounts | undefined;
  readonly timed: TimedWriter | undefined;
  /** The arena offset of the region's entry budget: the least that it needs to start. */
  readonly entryBudget: number;
  readonly modeNumber: number;
  readonly services: Services;
  /** The function for a guest address, if the module has or imports one. */
  functionAt(pc: number): number | undefined;
  /** Adds a function to the module, and returns its number. */
  addFunction(body: Uint8Array): number;
  /** Puts bytes in the arena, and returns their offset; undefined if there is no room. */
  placeCases(cases: Uint8Array): number | undefined;
}

const LONGEST_CARRYING_LOOP: number = 200;
const MOST_COMPARED_CASES: number = 3;

/** Writes a region's control flow, by walking its dominator tree. */
export class ControlWriter {
  /** The state in which each merge and loop is entered. The first edge to arrive decides it. */
  private readonly states: Map<Node, State> = new Map();

  constructor(
    private readonly out: Writer,
    private readonly accesses: AccessWriter,
    private readonly structure: Structure,
    private readonly context: RegionContext,
  ) {}

  write(): Uint8Array {
    const { out } = this;
    const { code } = out;
    const { nodes } = this.structure;
    out.code.open(W.Block, out, Type.I32);
    out.pc = nodes[0].block.pc;
    // Other regions may call this one directly, so a dropped one sends them on to its replacement.
    code.get(Param.Budget).loadFrom(this.context.entryBudget).op(W.LtS);
    out.when(() => {
      code.loadFrom(this.context.entryBudget).apply(W.Ne, DROPPED);
      out.when(() => out.exit('budget'));
      this.pushArguments();
      code.const(out.pc).with(W.ReturnCall, DISPATCHER);
    });
    if (nodes.some(({ block }) => block.ending === 'call')) {
      code.get(Param.Depth).apply(W.LtS, 0);
      out.when(() => out.exit('depth'));
    }
    this.writeTree(nodes[0]);
    code.op(W.Unreachable);
    out.code.close();
    code.set(Local.Temp).get(Param.Budget).get(Param.ReturnPc).get(Param.Depth).get(Local.Temp);
    return code.with(W.ReturnCall, this.context.services.leave).op(W.End).finish();
  }

  /** Writes a node and all that it dominates. */
  private writeTree(node: Node): void {
    const { out } = this;
    const { loop, merges } = node;
    out.uncounted = 0;
    if (loop && node.isHeader) {
      const dirty = carriedBy(loop);
      const state = { cached: (node.live & loop.used) | dirty, dirty, uncharged: 0 };
      out.conform(state);
      this.states.set(node, state);
      out.code.open(W.Loop, loop);
      out.pc = node.block.pc;
      out.code.get(Param.Budget).apply(W.LtS, node.need);
      out.when(() => out.exit('budget'));
    }
    for (const merge of merges.toReversed()) out.code.open(W.Block, merge);
    this.writeBlock(node);
    for (const merge of merges) {
      out.code.close();
      out.state = { ...(this.states.get(merge) as State) };
      this.writeTree(merge);
    }
    if (node.isHeader) out.code.close();
  }

  private follow(from: Node, { pc, block }: Edge): void {
    const { out } = this;
    if (!block && !this.context.profile.reached(pc)) {
      out.pc = pc;
      out.exit('cold');
      return;
    }
    if (!block) {
      this.pushArguments();
      this.transfer(W.ReturnCall, pc);
      return;
    }
    const to = this.structure.nodeOf(block);
    if (from.block.last?.slot?.kind === Kind.Hosted && from.block.ending !== 'call') this.checkBudget(to.need, pc);
    const backward = to.order <= from.order;
    if (!backward && !to.isMerge) {
      this.writeTree(to);
      return;
    }
    out.state.dirty &= ~to.dead;
    if (!this.states.has(to)) {
      const dirty = to.loop && !to.isHeader ? carriedBy(to.loop) & ~to.dead : 0;
      const cached = (to.live & (out.state.cached | (to.loop?.used ?? 0))) | dirty;
      this.states.set(to, { cached, dirty, uncharged: out.state.uncharged });
    }
    out.conform(this.states.get(to) as State);
    out.code.with(W.Br, out.code.depthOf(backward ? to.loop : to));
  }

  private writeBlock(node: Node): void {
    const { out } = this;
    const { block } = node;
    const { last } = block;
    const { timed } = this.context;
    out.carried = node.loop ? carriedBy(node.loop) : 0;
    this.accesses.expect(last?.instruction.likely ? block.body : node.instructions);
    for (const instruction of block.body) {
      out.pc = instruction.pc;
      this.writeCondition(instruction);
      timed?.before([instruction]);
      this.writeInstruction(instruction);
      out.state.uncharged++;
      timed?.after();
      out.uncounted++;
      if (instruction.kind === Kind.Hosted) this.checkBudget(node.need, (instruction.pc + 4) | 0);
    }
    out.pc = (block.pc + 4 * block.body.length) | 0;
    if (last?.slot) this.writeEnding(node, last.instruction, last.slot);
    else if (block.ending === 'fall') {
      timed?.endBlock();
      this.countBlock(block, 0);
      this.follow(node, block.edges[0]);
    } else {
      timed?.endBlock();
      out.exit(this.context.profile.obstructs(out.pc) ? 'obstacle' : 'instruction');
    }
  }

  /** Counts a block that has run to its end: its body, and `more` instructions. */
  private countBlock({ pc, body }: Block, more: number): void {
    this.increment(this.context.executionCounts?.counterFor(pc, body.length + more));
    this.out.uncounted = 0;
  }

  private increment(counter: number | undefined): void {
    if (counter === undefined) return;
    this.out.code.const(0).const(0).memory(W.Load64, counter).const64(1).op(W.Add64).memory(W.Store64, counter);
  }

  private writeCondition({ condition }: Instruction): void {
    const { out } = this;
    if (!condition) return;
    this.context.timed?.issue();
    out.flush();
    out.code.const(0).const(0).const(0).with(W.Call, this.context.addFunction(condition));
    out.when(() => out.exit('condition'));
  }

  private writeInstruction(instruction: Instruction): void {
    if (instruction.kind === Kind.Access) this.accesses.write(instruction);
    else if (instruction.kind === Kind.Hosted) this.writeHostCall(instruction);
    else writeComputation(this.out, instruction.word);
  }

  private writeHostCall({ pc, word, writes }: Instruction): void {
    const { out } = this;
    const { code } = out;
    // In a delay slot, the branch has run and has not been counted.
    const branches = Number(pc !== out.pc);
    out.flush();
    code
      .get(Param.Budget)
      .apply(W.Sub, out.state.uncharged + branches)
      .const(word);
    code.const(pc).const(branches ? out.pc : Pc.NoBranch);
    code.with(W.Call, this.context.services.runInPlace).tee(Local.Temp).apply(W.LtS, 0);
    out.guard(pc, undefined);
    code.get(Local.Temp).set(Param.Budget);
    out.state.uncharged = -branches;
    out.state.cached &= ~writes;
  }

  /** A device can shorten the budget, or end it by an interrupt. After a call or a return, the other side checks. */
  private checkBudget(need: number, nextPc: number): void {
    const { out } = this;
    out.pc = nextPc;
    out.code.get(Param.Budget).apply(W.LtS, need + out.state.uncharged);
    out.when(() => out.exit('budget'));
  }

  private writeEnding(node: Node, branch: Instruction, slot: Instruction): void {
    const { out } = this;
    const { ending, edges } = node.block;
    const { timed } = this.context;
    const finish = (nullified: boolean = false): void => {
      if (branch.likely && !nullified) this.accesses.expect([slot]);
      if (nullified) timed?.resumeAfter(node.block.body.at(-1));
      timed?.before(nullified ? [branch] : [branch, slot]);
      if (!nullified) this.writeInstruction(slot);
      if (branch.link !== 0) {
        out.code.const(branch.pc + 8);
        out.write(branch.link);
      }
      out.state.uncharged += nullified ? 1 : 2;
      timed?.after();
      timed?.endBlock(nullified ? slot : undefined);
      this.countBlock(node.block, nullified ? 1 : 2);
    };
    if (branch.likely || ending === 'switch') timed?.issue();
    this.writeCondition(branch);
    if (branch.kind === Kind.JumpRegister) out.read((branch.word >> 21) & 31).set(Local.Branch);

    if (ending === 'branch') {
      this.pushCondition(branch.word);
      if (!branch.likely) finish();
      out.when(() => {
        if (branch.likely) finish();
        this.increment(this.context.executionCounts?.takenCounterFor(branch.pc));
        this.follow(node, edges[0]);
      });
      if (branch.likely) finish(true);
      this.follow(node, edges[1]);
    } else if (ending === 'switch') this.writeSwitch(node, branch, finish);
    else {
      finish();
      if (branch.kind === Kind.Branch) this.increment(this.context.executionCounts?.takenCounterFor(branch.pc));
      if (ending === 'jump') this.follow(node, edges[0]);
      else if (ending === 'call') this.writeCall(node, directTarget(branch));
      else if (ending === 'resume') this.writeResume();
      else this.writeReturn();
    }
  }

  private pushCondition(word: number): void {
    const op: Op = word >>> 26;
    const rt = (word >> 16) & 31;
    const code = this.out.read((word >> 21) & 31);
    if (op === Op.BCOND) code.apply(rt & Bcond.GreaterOrEqual ? W.GeS : W.LtS, 0);
    else if (op & 2) code.apply(op & 1 ? W.GtS : W.LeS, 0);
    else if (rt !== 0) this.out.read(rt).op(op & 1 ? W.Ne : W.Eq);
    else if ((op & 1) === 0) code.op(W.Eqz);
  }

  /** A guest call is a WebAssembly call, so that the host predicts the return. */
  private writeCall(node: Node, target: number | undefined): void {
    const { out } = this;
    const { code } = out;
    const [back] = node.block.edges;
    out.flush();
    const pushArguments = (): void => {
      code.get(Param.Budget).apply(W.Sub, out.state.uncharged).const(back.pc).get(Param.Depth).apply(W.Sub, 1);
    };
    if (target === undefined) {
      code.get(Local.Branch).apply(W.ShrU, 2);
      code.apply(W.And, CALL_CACHE_SLOTS - 1).tee(Local.Temp);
      code.apply(W.Shl, 2).memory(W.Load, Scratch.CallCache);
      code.get(Local.Branch).apply(W.Xor, callCacheKey(0, this.context.modeNumber)).op(W.Xor);
      out.code.open(W.If, undefined, Type.I32);
    }
    pushArguments();
    this.transfer(W.Call, target);
    if (target === undefined) {
      code.op(W.Else);
      pushArguments();
      code.get(Local.Temp).with(W.CallIndirect, Signature.Region).unsigned(0);
      out.code.close();
    }
    out.state = { cached: 0, dirty: 0, uncharged: 0 };
    out.pc = back.pc;
    code.tee(Param.Budget).apply(W.LtS, back.block ? this.structure.nodeOf(back.block).need : 0);
    out.when(() => {
      code.get(Param.Budget).apply(W.LtS, 0);
      out.when(() => code.const(-1).op(W.Return));
      out.exit('budget');
    });
    this.follow(node, back);
  }

  private writeResume(): void {
    this.pushArguments();
    this.out.code.get(Local.Branch).with(W.ReturnCall, this.context.services.interpret);
  }

  private writeReturn(): void {
    const { out } = this;
    out.flush();
    out.code.get(Local.Branch).get(Param.ReturnPc).op(W.Xor);
    out.when(() => {
      this.pushArguments();
      this.transfer(W.ReturnCall, undefined);
    });
    out.code.get(Param.Budget).apply(W.Sub, out.state.uncharged).op(W.Return);
  }

  /** An unknown target leaves before the jump, so that the profile learns of it. */
  private writeSwitch(node: Node, { pc }: Instruction, finishJump: () => void): void {
    const { out } = this;
    const { edges } = node.block;
    const guess = this.context.profile.guessAt(pc);
    if (edges.length === 0) {
      this.context.timed?.endBlock();
      out.exit('instruction', pc, guess);
      return;
    }
    this.pushCase(node.block, () => out.guard(pc, guess));
    out.code.tee(Local.Branch).op(W.Eqz);
    out.guard(pc, guess);
    finishJump();
    if (edges.length === 1) {
      this.follow(node, edges[0]);
      return;
    }
    out.flush(~out.carried);
    const { state } = out;
    for (const edge of edges.toReversed()) out.code.open(W.Block, edge);
    out.code.get(Local.Branch).with(W.BrTable, edges.length);
    for (const edge of [edges[0], ...edges]) out.code.unsigned(out.code.depthOf(edge));
    for (const edge of edges) {
      out.code.close();
      out.state = { ...state };
      this.follow(node, edge);
    }
  }

  /** Pushes the number of the edge that the jump takes, counting from 1, or 0 for none. */
  private pushCase({ edges }: Block, guard: () => void): void {
    const { code } = this.out;
    const lowest = Math.min(...edges.map(({ pc }) => pc));
    const cases = new Uint8Array((Math.max(...edges.map(({ pc }) => pc)) - lowest) / 4 + 1);
    for (const [n, { pc }] of edges.entries()) cases[(pc - lowest) / 4] = n + 1;
    const table = edges.length > MOST_COMPARED_CASES ? this.context.placeCases(cases) : undefined;
    if (table === undefined) {
      for (const [n, { pc }] of edges.entries()) {
        code.get(Local.Branch).apply(W.Eq, pc);
        if (n > 0) code.apply(W.Mul, n + 1).op(W.Or);
      }
      return;
    }
    code.get(Local.Branch).apply(W.Sub, lowest).apply(W.Rotr, 2).tee(Local.Temp).apply(W.GeU, cases.length);
    guard();
    code.get(Local.Temp).memory(W.Load8U, table);
  }

  /** For going on in another region, on behalf of the same caller. */
  private pushArguments(): void {
    this.out.flush();
    this.out.code.get(Param.Budget).apply(W.Sub, this.out.state.uncharged).get(Param.ReturnPc).get(Param.Depth);
  }

  /** With no `target`, the address is in `Local.Branch`. */
  private transfer(how: W.Call | W.ReturnCall, target: number | undefined): void {
    const { code } = this.out;
    const direct = target === undefined ? undefined : this.context.functionAt(target);
    if (target === undefined) code.get(Local.Branch);
    else if (direct === undefined) code.const(target);
    code.with(how, direct ?? DISPATCHER);
  }
}

/** A small loop stores the registers that it writes only when it ends. */
function carriedBy({ tight, size, written }: Loop): number {
  return tight && size <= LONGEST_CARRYING_LOOP ? written : 0;
}
