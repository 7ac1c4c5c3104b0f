import { divide, multiply } from './arithmetic.js';
import type { Core } from './core.js';
import { Pc } from './cpu.js';
import type { Engine, Profiling } from './engine.js';
import { Fetcher } from './fetch.js';
import { Flag, Page } from './memory.js';
import { Bcond, branchTarget, Funct, jumpTarget, Op, Reg } from './opcodes.js';
import { BCnt } from './protection-unit.js';
import { executeSlowly } from './system.js';
import { Burst, NextIssue } from './timing/timing.js';

/** As many instructions as take about a millisecond. */
const INSTRUCTIONS_PER_SLICE: number = 100_000;

/** What the accurate model has to do about the instruction in hand. With none of these, it is only counted. */
const enum Due {
  Nothing = 0,
  Issue = 1,
  Access = 2,
  Nullify = 4,
}

/** The reference engine. */
export class Interpreter implements Engine {
  profiling: Profiling | undefined;
  private readonly fetcher: Fetcher;

  constructor(private readonly core: Core) {
    this.fetcher = new Fetcher(core);
  }

  runSlice(): void {
    const { cpu, timing, observers } = this.core;
    this.runUntil(cpu.instructions + INSTRUCTIONS_PER_SLICE / (observers.length > 0 ? 20 : timing ? 2 : 1));
  }

  /** Runs until the count reaches `end` or `core.limit`. */
  runUntil(end: number): void {
    const { core } = this;
    const { cpu } = core;
    while (cpu.instructions < core.limit && cpu.instructions < end) {
      const count = (Math.min(core.limit, end) - cpu.instructions) | 0;
      if (core.observers.length > 0) this.observe(count);
      else this.advance(count);
      this.keepTime();
    }
  }

  /** What the accurate model needs after each `advance`. */
  keepTime(): void {
    const { core } = this;
    if (core.timing === undefined) return;
    if (core.timing.bus.deviceWrites > 0) core.timing.bus.advance(core.cpu.cycles);
    if (core.cpu.cycles >= core.cycleLimit) core.limit = 0;
  }

  /** Runs at most `count` instructions. False if it ended on an exception, a system instruction or the like. */
  advance(count: number): boolean {
    return this.fetcher.begin() && this.execute(count);
  }

  private observe(count: number): void {
    const { core, fetcher } = this;
    const { cpu, observers } = core;
    const { pc, instructions } = cpu;
    if (!fetcher.begin()) return;
    const stretch = observers.length === 1 && !cpu.inDelaySlot ? observers[0].stretch : undefined;
    if (stretch) {
      fetcher.first = Math.max(fetcher.first, stretch.first);
      fetcher.last = Math.min(fetcher.last, stretch.last);
    }
    const plain = this.execute(stretch ? count : 1);
    if (cpu.instructions === instructions || core.exceptionAt === cpu.instructions - 1) return;
    // A burst may have fetched one more than it ran.
    const word = stretch && plain && !cpu.inDelaySlot ? 0 : core.word;
    for (const observer of observers) observer.ran(pc, word);
  }

  private execute(count: number): boolean {
    const { core } = this;
    // Fetching from a device can end the run.
    const most = core.limit === 0 ? 1 : count;
    if (this.burst(core.timing ? Math.min(most, Burst.Longest) : most)) return true;
    core.executionCounts?.attempt(core.cpu.pc, core.cpu.instructions);
    executeSlowly(core, core.word);
    return false;
  }

  /**
   * Executes the fetched instruction, then as many as `most` allows from the fetcher's stretch. It keeps to
   * what cannot trap or touch a device, and returns false on meeting anything else. It is one function so
   * that the state stays in machine registers, and an arrow so that V8 compiles it for this one core.
   */
  private readonly burst = (most: number): boolean => {
    const { cpu, memory, protection, timing } = this.core;
    const { regs } = cpu;
    const { profiling } = this;
    const endsAtJumps = this.core.observers.length > 0;
    const counts = this.core.executionCounts?.counts;
    const takenCounts = this.core.executionCounts?.taken;
    const { words, halves, bytes, flags, pageTable } = memory;
    const { userMode, byteSwizzle } = cpu;
    const direct = !cpu.debugMode && !protection.guards(BCnt.DtRd | BCnt.DtWr, userMode);
    const forbidden = userMode ? 1 << 31 : 0;
    const { first, last, delta } = this.fetcher;
    let { pc, nextPc, branchPc } = cpu;
    let { word } = this.core;
    const mapping = (timing ? timing.fetchUnit.mappingOf(pc) : 0) | 0;
    const start = cpu.instructions;
    let due: number = timing ? Due.Issue : Due.Nothing;
    let issued = 0;
    let done = 0;
    let count = most;
    let finished = false;

    execution: for (;;) {
      const op: Op = word >>> 26;
      const rt = (word >> 16) & 31;
      const s = regs[(word >> 21) & 31];
      const immediate = (word << 16) >> 16;
      let target = (nextPc + 4) | 0;
      let branch: number = Pc.NoBranch;

      switch (op) {
        case Op.SPECIAL: {
          const rd = (word >> 11) & 31;
          const t = regs[rt];
          const funct: Funct = word & 63;
          switch (funct) {
            case Funct.SLL:
              regs[rd] = t << (word >> 6);
              break;
            case Funct.SRL:
              regs[rd] = t >>> (word >> 6);
              break;
            case Funct.SRA:
              regs[rd] = t >> (word >> 6);
              break;
            case Funct.SLLV:
              regs[rd] = t << s;
              break;
            case Funct.SRLV:
              regs[rd] = t >>> s;
              break;
            case Funct.SRAV:
              regs[rd] = t >> s;
              break;
            case Funct.JR:
            case Funct.JALR:
              if (funct === Funct.JALR) regs[rd] = pc + 8;
              else if (profiling !== undefined && ((word >> 21) & 31) !== Reg.ra) profiling.jump(pc, s);
              if (endsAtJumps) count = done + 1;
              target = s;
              branch = pc;
              break;
            case Funct.SYNC:
              break;
            case Funct.MFHI:
              regs[rd] = regs[Reg.HI];
              break;
            case Funct.MTHI:
              regs[Reg.HI] = s;
              break;
            case Funct.MFLO:
              regs[rd] = regs[Reg.LO];
              break;
            case Funct.MTLO:
              regs[Reg.LO] = s;
              break;
            case Funct.MULT:
            case Funct.MULTU:
              multiply(regs, s, t, funct === Funct.MULT, false);
              regs[rd] = regs[Reg.LO];
              break;
            case Funct.DIV:
            case Funct.DIVU:
              divide(regs, s, t, funct === Funct.DIV);
              break;
            case Funct.ADD:
              if (((s ^ (s + t)) & (t ^ (s + t))) < 0) break execution;
              regs[rd] = s + t;
              break;
            case Funct.SUB:
              if (((s ^ t) & (s ^ (s - t))) < 0) break execution;
              regs[rd] = s - t;
              break;
            case Funct.ADDU:
              regs[rd] = s + t;
              break;
            case Funct.SUBU:
              regs[rd] = s - t;
              break;
            case Funct.AND:
              regs[rd] = s & t;
              break;
            case Funct.OR:
              regs[rd] = s | t;
              break;
            case Funct.XOR:
              regs[rd] = s ^ t;
              break;
            case Funct.NOR:
              regs[rd] = ~(s | t);
              break;
            case Funct.SLT:
              regs[rd] = s < t ? 1 : 0;
              break;
            case Funct.SLTU:
              regs[rd] = s >>> 0 < t >>> 0 ? 1 : 0;
              break;
            default:
              break execution;
          }
          break;
        }
        case Op.J:
        case Op.JAL:
          if (op === Op.JAL) regs[Reg.ra] = pc + 8;
          if (endsAtJumps) count = done + 1;
          target = jumpTarget(pc, word);
          branch = pc;
          break;
        case Op.BEQ:
          if (s === regs[rt]) target = branchTarget(pc, word);
          if (takenCounts !== undefined && s === regs[rt]) takenCounts[(pc + delta) >> 2]++;
          branch = pc;
          break;
        case Op.BNE:
          if (s !== regs[rt]) target = branchTarget(pc, word);
          if (takenCounts !== undefined && s !== regs[rt]) takenCounts[(pc + delta) >> 2]++;
          branch = pc;
          break;
        case Op.BCOND:
        case Op.BLEZ:
        case Op.BGTZ:
        case Op.BEQL:
        case Op.BNEL:
        case Op.BLEZL:
        case Op.BGTZL: {
          if (op === Op.BCOND && rt & Bcond.Unassigned) break;
          // The low bit of the code negates the test.
          const test = op === Op.BCOND ? s < 0 : op & 2 ? s <= 0 : s === regs[rt];
          const taken = test === (((op === Op.BCOND ? rt : op) & 1) === 0);
          const likely = op === Op.BCOND ? (rt & Bcond.Likely) !== 0 : op >= Op.BEQL;
          if (op === Op.BCOND && rt & Bcond.Link) {
            regs[Reg.ra] = pc + 8;
            if (endsAtJumps) count = done + 1;
          }
          if (taken) target = branchTarget(pc, word);
          if (takenCounts !== undefined && taken) takenCounts[(pc + delta) >> 2]++;
          if (taken || !likely) branch = pc;
          else {
            if (timing !== undefined) due |= Due.Nullify;
            nextPc = target;
            target = (target + 4) | 0;
          }
          break;
        }
        case Op.ADDI:
          if (((s ^ (s + immediate)) & (immediate ^ (s + immediate))) < 0) break execution;
          regs[rt] = s + immediate;
          break;
        case Op.ADDIU:
          regs[rt] = s + immediate;
          break;
        case Op.SLTI:
          regs[rt] = s < immediate ? 1 : 0;
          break;
        case Op.SLTIU:
          regs[rt] = s >>> 0 < immediate >>> 0 ? 1 : 0;
          break;
        case Op.ANDI:
          regs[rt] = s & word & 0xffff;
          break;
        case Op.ORI:
          regs[rt] = s | (word & 0xffff);
          break;
        case Op.XORI:
          regs[rt] = s ^ (word & 0xffff);
          break;
        case Op.LUI:
          regs[rt] = word << 16;
          break;
        case Op.MADD:
          if ((word & 62) !== 0) break;
          multiply(regs, s, regs[rt], (word & 1) === 0, true);
          regs[(word >> 11) & 31] = regs[Reg.LO];
          break;
        case Op.LB:
        case Op.LH:
        case Op.LW:
        case Op.LBU:
        case Op.LHU: {
          const vaddr = (s + immediate) | 0;
          profiling?.access(pc, vaddr);
          const page = pageTable[vaddr >>> Page.Shift];
          const at = page | (vaddr & Page.Mask);
          if (!direct || page === 0 || vaddr & (forbidden | (op & 3)) || flags[at >> 2] & Flag.ReadWatched) {
            break execution;
          }
          if (timing !== undefined) {
            cpu.instructions = start + done;
            if (!timing.load(pc, word, vaddr, at >> 2, 8 * ((at ^ byteSwizzle) & 3), due === Due.Nothing))
              break execution;
            due |= Due.Access;
          } else if (op === Op.LW) regs[rt] = words[at >> 2];
          else if (op === Op.LBU) regs[rt] = bytes[at ^ byteSwizzle];
          else if (op === Op.LB) regs[rt] = (bytes[at ^ byteSwizzle] << 24) >> 24;
          else if (op === Op.LHU) regs[rt] = halves[(at ^ byteSwizzle) >> 1];
          else regs[rt] = (halves[(at ^ byteSwizzle) >> 1] << 16) >> 16;
          break;
        }
        case Op.SB:
        case Op.SH:
        case Op.SW: {
          const vaddr = (s + immediate) | 0;
          profiling?.access(pc, vaddr);
          // An unmapped page gives an offset below any storage, and no word there is open.
          const at = pageTable[vaddr >>> Page.Shift] | (vaddr & Page.Mask);
          if (!direct || vaddr & (forbidden | (op & 3)) || flags[at >> 2] !== Flag.Open) break execution;
          if (timing !== undefined) {
            cpu.instructions = start + done;
            timing.store(pc, word, vaddr, at >> 2, 8 * ((at ^ byteSwizzle) & 3), due === Due.Nothing);
            due |= Due.Access;
          } else if (op === Op.SW) words[at >> 2] = regs[rt];
          else if (op === Op.SB) bytes[at ^ byteSwizzle] = regs[rt];
          else halves[(at ^ byteSwizzle) >> 1] = regs[rt];
          break;
        }
        default:
          break execution;
      }

      regs[0] = 0;
      done++;
      if (counts !== undefined) counts[(pc + delta) >> 2]++;
      if (timing !== undefined && due !== Due.Nothing) {
        issued += due & Due.Issue;
        if ((due & ~Due.Nullify) === Due.Issue) timing.issue(pc, word);
        cpu.instructions = start + done;
        if (due & Due.Nullify) timing.nullify((nextPc - 4) | 0);
      }
      if (
        profiling !== undefined &&
        branch === Pc.NoBranch &&
        (branchPc !== Pc.NoBranch || nextPc !== ((pc + 4) | 0))
      ) {
        if (profiling.arrive(nextPc)) count = done;
      }
      branchPc = branch;
      pc = nextPc;
      nextPc = target;
      if (done === count || pc < first || pc > last || (pc & 3) !== 0) {
        finished = true;
        break;
      }
      word = words[(pc + delta) >> 2];
      if (timing === undefined || (due === Due.Nothing && timing.staysStallFree(pc, word, mapping))) continue;
      cpu.instructions = start + done;
      const nextIssue = timing.nextIssue(pc, word, mapping, this.core.cycleLimit);
      if (nextIssue === NextIssue.Boundary) {
        finished = true;
        break;
      }
      due = nextIssue === NextIssue.StallFree ? Due.Nothing : Due.Issue;
    }

    cpu.pc = pc;
    cpu.nextPc = nextPc;
    cpu.branchPc = branchPc;
    cpu.instructions = start + done;
    if (timing !== undefined) timing.countHits(done - issued);
    this.core.word = word;
    return finished;
  };
}
