import { physicalWord } from '../../segments.js';
import { InstructionArray } from '../../timing/instruction-cache.js';
import { W } from '../../wasm/encoding.js';
import { DISPATCHER, Param } from '../../wasm/module.js';
import type { Access } from '../access-groups.js';
import { type Instruction, Kind } from '../decode.js';
import type { Mode } from '../mode.js';
import { Local, type Writer } from '../writer.js';
import { type Descriptions, lateResultOf } from './descriptions.js';
import { ALWAYS, BUSY_UNTIL, FOUND } from './exchange.js';
import { AccessFlags, Helper } from './helpers.js';

/**
 * Writes a region's calls of the accurate model. The budget is then one of cycles, and stalls come off it. The model
 * hears of instructions once they have run, several at a time, but always before the code can leave or touch memory.
 */
export class TimedWriter {
  /** The last instructions to have been counted in `uncharged`. */
  private unissued: Instruction[] = [];
  /** The one before those in the block, if there is one. */
  private previous: Instruction | undefined;
  /** An instruction that may yet leave, after its branch if it is a slot. */
  private inHand: readonly Instruction[] = [];

  constructor(
    private readonly out: Writer,
    private readonly descriptions: Descriptions,
  ) {}

  /** Comes before the code of an instruction, or of a branch with its slot. */
  before(instructions: readonly Instruction[]): void {
    const { kind } = instructions[instructions.length - 1];
    if (kind === Kind.Checked || kind === Kind.Access) this.issue();
    this.inHand = instructions;
  }

  /** Comes once they are in `uncharged`. */
  after(): void {
    this.unissued.push(...this.inHand);
  }

  /** Tells the model of all that has run. It need not hear of cache hits that nothing holds up. */
  issue(): void {
    const { out, unissued: run, previous } = this;
    const { code } = out;
    if (run.length === 0) return;
    const { offset, asks } = this.descriptions.add(run, previous);
    if (!asks) {
      this.pushTime(-run.length).loadFrom(BUSY_UNTIL).op(W.LtS);
      for (const { pc } of run.filter(({ pc }, n) => pc % 16 === 0 || (n === 0 && !previous))) {
        const paddr = physicalWord(pc);
        code
          .loadFrom(InstructionArray.Tags + ((paddr >>> 2) & 0x3fc))
          .apply(W.Xor, paddr >>> 4)
          .op(W.Or);
      }
      out.code.open(W.If);
    }
    this.call(Helper.IssueRun, -run.length, offset, run.length);
    if (!asks) out.code.close();
    this.previous = run.at(-1);
    this.unissued = [];
  }

  /** Starts one of two ways to end a block, after `previous`. */
  resumeAfter(previous: Instruction | undefined): void {
    this.previous = previous;
  }

  /** The next block cannot know of a late result from the last instruction of this one, so it is made to ask. */
  endBlock(nullified?: Instruction): void {
    const { code } = this.out;
    this.issue();
    if (this.previous && lateResultOf(this.previous) !== 0) code.const(0).const(ALWAYS).memory(W.Store, BUSY_UNTIL);
    this.previous = undefined;
    if (nullified) this.call(Helper.Nullify, 0, nullified.pc, 0);
  }

  /** Checks and times the access in hand, and leaves its place in the arena in `Local.Address`. */
  access({ instruction, base, offset, store, alignment }: Access, { user, byteSwizzle }: Mode): void {
    const { out, inHand } = this;
    const { code } = out;
    const accessFlags = (alignment - 1) | (user ? AccessFlags.User : 0) | (byteSwizzle ? AccessFlags.BigEndian : 0);
    const described = this.descriptions.add(inHand, this.previous).offset;
    this.pushTime(0);
    out.read(base).apply(W.Add, offset);
    // The description is aligned and well below 2 GB, which leaves room for the accessFlags.
    code.const(described | accessFlags | (inHand.length > 1 ? AccessFlags.InSlot : 0));
    out.read(store ? (instruction.word >> 16) & 31 : 0);
    code.with(W.Call, DISPATCHER + 1 + (store ? Helper.Store : Helper.Load)).set(Local.Temp);
    code.loadFrom(FOUND).tee(Local.Address).op(W.Eqz);
    out.guard();
    code.const(out.state.uncharged).get(Local.Temp).op(W.Sub).set(Param.Budget);
    this.previous = instruction;
    this.inHand = [];
  }

  /** That of the instruction which is `position` after those in `uncharged`. */
  private pushTime(position: number): Writer['code'] {
    return this.out.code
      .const(this.out.state.uncharged + position)
      .get(Param.Budget)
      .op(W.Sub);
  }

  private call(helper: Helper, position: number, first: number, second: number): void {
    const { code, state } = this.out;
    code.const(state.uncharged + position);
    this.pushTime(position).const(first).const(second).const(0);
    code
      .with(W.Call, DISPATCHER + 1 + helper)
      .op(W.Sub)
      .set(Param.Budget);
  }
}
