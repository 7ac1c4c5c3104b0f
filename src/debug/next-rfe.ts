import type { Core } from '../chip/core.js';
import { Frame } from '../chip/interrupted.js';
import { Bcond, branchTarget, Funct, jumpTarget, Op, Reg } from '../chip/opcodes.js';

/** One way through the code. A value that cannot be known is undefined. */
interface Path {
  pc: number;
  readonly registers: (number | undefined)[];
  readonly stored: Map<number, number | undefined>;
}

const RFE: number = 0x42000010;
const MOST_INSTRUCTIONS: number = 10_000;

function fork({ registers, stored }: Path, pc: number): Path {
  return { pc, registers: [...registers], stored: new Map(stored) };
}

/** Follows only what can make a stack pointer or a return address. Any other result is unknown. */
function execute(core: Core, { registers, stored }: Path, word: number): void {
  const op: Op = word >>> 26;
  const rt = (word >> 16) & 31;
  const [s, t] = [registers[(word >> 21) & 31] ?? Number.NaN, registers[rt] ?? Number.NaN];
  const sum = s + ((word << 16) >> 16);
  const set = (register: number, value: number = Number.NaN): void => {
    if (register !== 0) registers[register] = Number.isNaN(value) ? undefined : value | 0;
  };
  const or = (other: number): number | undefined => (Number.isNaN(s + other) ? undefined : s | other);
  if (op === Op.SPECIAL) {
    const funct: Funct = word & 63;
    const rd = (word >> 11) & 31;
    if (funct === Funct.ADD || funct === Funct.ADDU) set(rd, s + t);
    else if (funct === Funct.SUB || funct === Funct.SUBU) set(rd, s - t);
    else if (funct !== Funct.SYSCALL && funct !== Funct.BREAK) set(rd, funct === Funct.OR ? or(t) : undefined);
  } else if (op === Op.ADDI || op === Op.ADDIU) set(rt, sum);
  else if (op === Op.ORI) set(rt, or(word & 0xffff));
  else if (op === Op.LUI) set(rt, word << 16);
  else if (op === Op.LW && !Number.isNaN(sum))
    set(rt, stored.has(sum | 0) ? stored.get(sum | 0) : core.peekWord(sum | 0));
  else if (op === Op.SW && !Number.isNaN(sum)) stored.set(sum | 0, registers[rt]);
  else if ((op > Op.ADDI && op < Op.LUI) || (op >= Op.LB && op <= Op.LWR)) set(rt);
  else if (op === Op.COP0 && ((word >> 21) & 31) === 0) set(rt);
}

/** Where a branch or jump can go, where a call counts as one that has returned. Undefined for other instructions. */
function targetsOf({ pc, registers }: Path, word: number): number[] | 'call' | undefined {
  const op: Op = word >>> 26;
  const rs = (word >> 21) & 31;
  if (op === Op.JAL || (op === Op.BCOND && (word >> 16) & Bcond.Link)) return 'call';
  if (op === Op.SPECIAL && (word & 63) === Funct.JALR) return 'call';
  if (op === Op.SPECIAL && (word & 63) === Funct.JR) return registers[rs] === undefined ? [] : [registers[rs]];
  if (op === Op.J) return [jumpTarget(pc, word)];
  const isAlways = op === Op.BEQ ? rs === ((word >> 16) & 31) : word >>> 16 === 0x0401;
  if (isAlways) return [branchTarget(pc, word)];
  const isBranch = op === Op.BCOND || (op >= Op.BEQ && op <= Op.BGTZ) || (op >= Op.BEQL && op <= Op.BGTZL);
  return isBranch ? [branchTarget(pc, word), pc + 8] : undefined;
}

function isLikely(word: number): boolean {
  const op: Op = word >>> 26;
  return op === Op.BCOND ? ((word >> 16) & 2) !== 0 : op >= Op.BEQL;
}

/**
 * Reads ahead from these registers, over calls, down both sides of each branch and out through each return, to find an
 * RFE. That unwinds assembly and code with no symbols alike. It gives the stack pointer at the RFE, or undefined if the
 * code is not on its way to one.
 */
export function stackAtNextRfe(core: Core, code: Int32Array): number | undefined {
  const paths: Path[] = [{ pc: code[Frame.Pc], registers: [...code.subarray(0, 32)], stored: new Map() }];
  const seen = new Set<string>();
  for (let path = paths.pop(); path && seen.size < MOST_INSTRUCTIONS; path = paths.pop()) {
    const { pc, registers } = path;
    const place = `${pc | 0} ${registers[Reg.sp]}`;
    const word = core.peekWord(pc & ~3);
    if (word === undefined || registers[Reg.sp] === undefined || seen.has(place)) continue;
    seen.add(place);
    const targets = targetsOf(path, word);
    const next = targets ? (core.peekWord((pc & ~3) + 4) ?? 0) : word;
    if (next === RFE) return registers[Reg.sp];
    if (Array.isArray(targets) && targets.length === 2 && isLikely(word))
      paths.push(fork(path, targets.pop() as number));
    execute(core, path, next);
    if (Array.isArray(targets)) for (const target of targets) paths.push(fork(path, target));
    else {
      if (targets === 'call') registers.fill(undefined, 1, Reg.s0).fill(undefined, Reg.ra);
      path.pc += targets ? 8 : 4;
      paths.push(path);
    }
  }
  return undefined;
}
