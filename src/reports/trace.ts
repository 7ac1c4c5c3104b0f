import { Cp0 } from '../chip/cp0.js';
import { disassemble } from '../chip/disassemble.js';
import type { Trap } from '../chip/exceptions.js';
import { Cop, isLoadOrStore, Op, REGISTER_NAMES } from '../chip/opcodes.js';
import type { Observer } from '../chip/ports.js';
import { hex32 } from '../common/hex.js';
import { printable } from '../common/printable.js';
import type { Machine } from '../machine/machine.js';
import { describeOffset } from '../program/symbols.js';
import type { CodeNames } from './code-names.js';
import { covers, type TraceRange } from './trace-ranges.js';

const NAMES: readonly string[] = [...REGISTER_NAMES, 'hi', 'lo'];
const CP0_NAMES: ReadonlyMap<number, string> = new Map([
  [Cp0.Config, 'config'],
  [Cp0.Cache, 'cache'],
  [Cp0.BadVAddr, 'badvaddr'],
  [Cp0.Status, 'status'],
  [Cp0.Cause, 'cause'],
  [Cp0.EPC, 'epc'],
  [Cp0.Debug, 'debug'],
  [Cp0.DEPC, 'depc'],
]);
const STORE_DIGITS: Readonly<Record<number, number>> = { [Op.SB]: 2, [Op.SH]: 4, [Op.SW]: 8 };
const TARGET: RegExp = /^(?:b(?!reak)|j(?:al)? ).*?(0x\w+)$/;
const MOST_CACHED: number = 100_000;

/** Writes a line for each instruction and exception, with the values that it changed. */
export class InstructionTrace implements Observer {
  private readonly before: Int32Array;
  /** The part of a line that depends only on the instruction, by its address. */
  private readonly texts: Map<number, { readonly word: number; readonly text: string }> = new Map();

  private accesses: string[] = [];

  /** With no ranges, everything is traced. */
  constructor(
    private readonly machine: Machine,
    private readonly names: CodeNames,
    private readonly ranges: readonly TraceRange[],
    private readonly write: (line: string) => void,
  ) {
    this.before = machine.core.cpu.regs.slice();
    names.onChange(() => this.texts.clear());
  }

  ran(pc: number, word: number): void {
    if (this.covers(pc)) this.line(this.textOf(pc, word), [...this.changes(), ...this.effects(word), ...this.accesses]);
    if (this.accesses.length > 0) this.accesses = [];
    this.before.set(this.machine.core.cpu.regs);
  }

  /** A device access goes on the line of the instruction during which it reaches the device. */
  accessed(description: string): void {
    this.accesses.push(description);
  }

  served(pc: number): void {
    if (this.covers(pc)) this.line(`${this.place(pc)} -------- monitor call`, this.changes());
    this.before.set(this.machine.core.cpu.regs);
  }

  entered({ name, vaddr }: Trap, pc: number): void {
    const { cpu } = this.machine.core;
    if (!this.covers(pc) && !this.covers(cpu.pc)) return;
    const shown = name === 'DBp' || name === 'DSS' ? [Cp0.DEPC, Cp0.Debug] : [Cp0.EPC, Cp0.Cause, Cp0.Status];
    const address = vaddr === undefined ? [] : [`address=${hex32(vaddr)}`];
    this.line(`${this.place(pc)} -------- exception ${name}`, [...shown.map((index) => this.cp0(index)), ...address]);
  }

  private covers(pc: number): boolean {
    return this.ranges.length === 0 || this.ranges.some((range) => covers(range, pc, this.names));
  }

  /** The count is the one at which `monitor goto` stands on the instruction. */
  private line(text: string, values: readonly string[]): void {
    const count = `${this.machine.instructions - 1}`.padStart(8);
    this.write(values.length > 0 ? `${count} ${text.padEnd(76)} ; ${values.join(' ')}\n` : `${count} ${text}\n`);
  }

  private symbol(address: number): string {
    const { symbol, start } = this.names.at(address | 0);
    return symbol ? ` <${printable(describeOffset(symbol, (address - start) >>> 0))}>` : '';
  }

  private place(pc: number): string {
    return (hex32(pc) + this.symbol(pc)).padEnd(36);
  }

  private textOf(pc: number, word: number): string {
    const known = this.texts.get(pc);
    if (known?.word === word) return known.text;
    const code = disassemble(word, pc);
    const target = TARGET.exec(code);
    const text = `${this.place(pc)} ${hex32(word).slice(2)} ${code}${target ? this.symbol(Number(target[1])) : ''}`;
    if (this.texts.size >= MOST_CACHED) this.texts.clear();
    this.texts.set(pc, { word, text });
    return text;
  }

  private changes(): string[] {
    const { regs } = this.machine.core.cpu;
    const changes: string[] = [];
    for (let n = 1; n < regs.length; n++) if (regs[n] !== this.before[n]) changes.push(`${NAMES[n]}=${hex32(regs[n])}`);
    return changes;
  }

  /** What an instruction does to memory or to CP0. A partial store shows the whole word that it leaves. */
  private effects(word: number): string[] {
    const op: Op = word >>> 26;
    const rs = (word >> 21) & 31;
    if (op === Op.COP0) {
      const index = rs === Cop.MT ? (word >> 11) & 31 : rs >= Cop.Operation ? Cp0.Status : -1;
      return CP0_NAMES.has(index) ? [this.cp0(index)] : [];
    }
    if (op < Op.SB || !isLoadOrStore(op)) return [];
    const vaddr = this.before[rs] + ((word << 16) >> 16);
    const digits = STORE_DIGITS[op];
    if (digits) return [`[${hex32(vaddr)}]=0x${hex32(this.before[(word >> 16) & 31]).slice(-digits)}`];
    return [`[${hex32(vaddr & ~3)}]=${hex32(this.machine.core.peekWord(vaddr & ~3) ?? 0)}`];
  }

  private cp0(index: number): string {
    return `${CP0_NAMES.get(index)}=${hex32(this.machine.core.cpu.cp0[index])}`;
  }
}
