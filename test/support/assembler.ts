/**
 * A tiny R3900 assembler, in GNU syntax under `.set noreorder`. Statements end at a newline or `;`, and `#` starts a
 * comment. Beyond the chip's instructions it knows labels, `.word`, `nop`, `move`, `b` and `li`, which is always two
 * words. It shares no table with src/chip, so that one cannot hide a mistake in the other.
 */

export interface Assembly {
  /** Unsigned. */
  readonly words: number[];
  readonly labels: ReadonlyMap<string, number>;
}

const REGISTERS =
  'zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra'.split(' ');

/** For each mnemonic, its fixed bits under each list of operands. `encodeOperand` explains the letters. */
export const FORMS: Map<string, { operands: string; bits: number }[]> = new Map();

/** Defines consecutive codes of the field at `shift`. A dash skips a code. */
function define(names: string, operands: string, first: number, shift: number = 0, fixed: number = 0): void {
  names.split(' ').forEach((name, n) => {
    if (name !== '-') FORMS.set(name, [...(FORMS.get(name) ?? []), { operands, bits: fixed | ((first + n) << shift) }]);
  });
}

define('nop', '', 0);
define('sll - srl sra', 'dta', 0x00);
define('sllv - srlv srav', 'dts', 0x04);
define('jr', 's', 0x08);
define('jalr', 'ds', 0x09);
define('jalr', 's', 0x09, 0, 31 << 11);
define('syscall break sdbbp sync', '', 0x0c);
define('syscall', 'c', 0x0c);
define('break sdbbp', 'C', 0x0d);
define('mfhi - mflo', 'd', 0x10);
define('mthi - mtlo', 's', 0x11);
define('mult multu div divu', 'st', 0x18);
define('mult multu', 'dst', 0x18);
define('add addu sub subu and or xor nor - - slt sltu', 'dst', 0x20);
define('move', 'ds', 0x25);
define('madd maddu', 'st', 0, 0, 0x1c << 26);
define('madd maddu', 'dst', 0, 0, 0x1c << 26);
define('bltz bgez bltzl bgezl', 'sb', 0x00, 16, 1 << 26);
define('bltzal bgezal bltzall bgezall', 'sb', 0x10, 16, 1 << 26);
define('j jal', 'j', 0x02, 26);
define('b', 'b', 0x04, 26);
define('beq bne', 'stb', 0x04, 26);
define('blez bgtz', 'sb', 0x06, 26);
define('addi addiu slti sltiu andi ori xori', 'tsi', 0x08, 26);
define('lui', 'ti', 0x0f, 26);
define('beql bnel', 'stb', 0x14, 26);
define('blezl bgtzl', 'sb', 0x16, 26);
define('lb lh lwl lw lbu lhu lwr - sb sh swl sw - - swr', 'tm', 0x20, 26);
define('cache', 'om', 0x2f, 26);
define('tlbr tlbwi - - - tlbwr - tlbp', '', 0x01, 0, 0x42000000);
define('rfe', '', 0x42000010);
define('deret', '', 0x4200001f);
for (const z of [0, 1, 2, 3]) {
  const cop = (0x10 + z) << 26;
  define(`mfc${z} - cfc${z} - mtc${z} - ctc${z}`, 'td', 0, 21, cop);
  define(`bc${z}f bc${z}t bc${z}fl bc${z}tl`, 'b', 0, 16, cop | (8 << 21));
  define(`c${z}`, 'f', 1, 25, cop);
  define(`lwc${z}`, 'tm', 0x30 + z, 26);
  define(`swc${z}`, 'tm', 0x38 + z, 26);
}

/** Takes `$8`, `$t0` or `t0`. */
export function registerNumber(text: string): number {
  const number = /^\$\d+$/.test(text) ? Number(text.slice(1)) : REGISTERS.indexOf(text.replace(/^\$/, ''));
  if (number < 0 || number > 31) throw new Error(`"${text}" is not a register`);
  return number;
}

/** A sum of numbers and labels. */
function evaluate(text: string, labels: Assembly['labels']): number {
  let sum = 0;
  for (const [, sign, term] of text.matchAll(/([+-]?)\s*([^\s+-]+)/g)) {
    const value = labels.get(term) ?? Number(term);
    if (!Number.isInteger(value)) throw new Error(`"${term}" is neither a number nor a label`);
    sum += sign === '-' ? -value : value;
  }
  return sum;
}

function field(value: number, bits: number, lowest: number = 0, highest: number = 2 ** bits - 1): number {
  if (!Number.isInteger(value) || value < lowest || value > highest) {
    throw new Error(`${value} does not fit in ${bits} bits`);
  }
  return value & (2 ** bits - 1);
}

function encodeOperand(kind: string, text: string, pc: number, labels: Assembly['labels']): number {
  const value = () => evaluate(text, labels);
  switch (kind) {
    case 's':
      return registerNumber(text) << 21;
    case 't':
      return registerNumber(text) << 16;
    case 'd':
      return registerNumber(text) << 11;
    case 'a': // shift amount
      return field(value(), 5) << 6;
    case 'o': // CACHE operation
      return field(value(), 5) << 16;
    case 'c': // SYSCALL's code
      return field(value(), 20) << 6;
    case 'C': // the code of BREAK and SDBBP
      return field(value(), 10) << 16;
    case 'f': // coprocessor function
      return field(value(), 25);
    case 'i':
      return field(value(), 16, -0x8000);
    case 'b':
      return field(((value() - pc - 4) | 0) / 4, 16, -0x8000, 0x7fff);
    case 'j':
      return field(((value() ^ ((pc + 4) & 0xf0000000)) >>> 0) / 4, 26);
    default: {
      const [, offset, base] = /^(.*)\((.+)\)$/.exec(text) ?? [];
      if (!base) throw new Error(`"${text}" is not offset(base)`);
      return (registerNumber(base) << 21) | field(evaluate(offset, labels), 16, -0x8000, 0x7fff);
    }
  }
}

function encode(name: string, operands: string[], pc: number, labels: Assembly['labels']): number[] {
  if (name === '.word') return operands.map((text) => evaluate(text, labels));
  if (name === 'li') {
    const [rt, value] = [operands[0], evaluate(operands[1], labels)];
    return [
      ...encode('lui', [rt, `${value >>> 16}`], pc, labels),
      ...encode('ori', [rt, rt, `${value & 0xffff}`], pc, labels),
    ];
  }
  const form = FORMS.get(name)?.find((candidate) => candidate.operands.length === operands.length);
  if (!form) throw new Error(`there is no "${name}" with ${operands.length} operands`);
  return [operands.reduce((word, text, n) => word | encodeOperand(form.operands[n], text, pc, labels), form.bits)];
}

export function assemble(source: string, origin: number = 0): Assembly {
  const labels = new Map<string, number>();
  const statements: { name: string; operands: string[]; pc: number }[] = [];
  let pc = origin;
  for (const line of source.replace(/#.*/g, '').split(/[\n;]/)) {
    const text = line.replace(/(\w+):/g, (_, label) => {
      labels.set(label, pc >>> 0);
      return '';
    });
    const [, name, rest] = /(\S+)\s*(.*)/.exec(text) ?? [];
    if (!name) continue;
    const operands = rest ? rest.split(',').map((operand) => operand.trim()) : [];
    statements.push({ name, operands, pc });
    pc += 4 * (name === '.word' ? operands.length : name === 'li' ? 2 : 1);
  }
  const words = statements.flatMap(({ name, operands, pc }) => encode(name, operands, pc, labels));
  return { words: words.map((word) => word >>> 0), labels };
}
