import { branchTarget, jumpTarget, REGISTER_NAMES } from './opcodes.js';

/** The bits that an operand takes up, and how it is written. */
type Operand = readonly [bits: number, format: (word: number, pc: number) => string];

interface Form {
  readonly name: string;
  readonly match: number;
  /** The bits that belong to no operand. */
  readonly mask: number;
  readonly operands: readonly Operand[];
}

function hex(value: number): string {
  return `0x${(value >>> 0).toString(16)}`;
}

function field(shift: number, width: number, format: (value: number) => string): Operand {
  const ones = 2 ** width - 1;
  return [ones << shift, (word) => format((word >>> shift) & ones)];
}

const signed = (value: number): string => `${(value << 16) >> 16}`;
const general = (number: number): string => REGISTER_NAMES[number];

const OPERANDS: Readonly<Record<string, Operand>> = {
  s: field(21, 5, general),
  t: field(16, 5, general),
  d: field(11, 5, general),
  zero: [0, () => 'zero'],
  shift: field(6, 5, hex),
  signed: field(0, 16, signed),
  unsigned: field(0, 16, hex),
  address: [0x03e0ffff, (word) => `${signed(word)}(${general((word >> 21) & 31)})`],
  branch: [0xffff, (word, pc) => hex(branchTarget(pc, word))],
  jump: [0x03ffffff, (word, pc) => hex(jumpTarget(pc, word))],
  code: field(6, 20, hex),
  high: field(16, 10, hex),
  low: field(6, 10, hex),
  operation: field(16, 5, hex),
  function: field(0, 25, hex),
  cd: field(11, 5, (number) => `$${number}`),
  ct: field(16, 5, (number) => `$${number}`),
  fd: field(11, 5, (number) => `$f${number}`),
  ft: field(16, 5, (number) => `$f${number}`),
};

/** Forms with the same operands whose codes are `step` apart, from `first` on. A dash is a gap. */
function run(names: string, first: number, step: number, list: string = ''): Form[] {
  const operands = list === '' ? [] : list.split(',').map((name) => OPERANDS[name]);
  const mask = operands.reduce((rest, [bits]) => rest & ~bits, -1);
  const forms = names.split(' ').map((name, n) => ({ name, match: (first + n * step) | 0, mask, operands }));
  return forms.filter(({ name }) => name !== '-');
}

const OP: number = 1 << 26;
const RS: number = 1 << 21;
const RT: number = 1 << 16;

function coprocessorForms(z: number): Form[] {
  const base = (0x10 + z) * OP;
  return [
    ...run(`mfc${z} mtc${z}`, base, 4 * RS, z === 1 ? 't,fd' : 't,cd'),
    ...run(`cfc${z} ctc${z}`, base + 2 * RS, 4 * RS, 't,cd'),
    ...run(`bc${z}f bc${z}t bc${z}fl bc${z}tl`, base + 8 * RS, RT, 'branch'),
    ...run(`c${z}`, base + 16 * RS, 0, 'function'),
    ...run(`lwc${z} swc${z}`, (0x30 + z) * OP, 8 * OP, z === 1 ? 'ft,address' : 'ct,address'),
  ];
}

/** The first that fits is used, so the short spellings come first. */
const FORMS: readonly Form[] = [
  ...run('nop ssnop - ehb', 0, 0x40),
  ...run('move move', 0x21, 4, 'd,s'),
  ...run('neg negu', 0x22, 1, 'd,t'),
  ...run('b', 4 * OP, 0, 'branch'),
  ...run('b bal', OP + RT, 16 * RT, 'branch'),
  ...run('beqz bnez blez bgtz', 4 * OP, OP, 's,branch'),
  ...run('beqzl bnezl blezl bgtzl', 0x14 * OP, OP, 's,branch'),
  ...run('li', 9 * OP, 0, 't,signed'),
  ...run('li - lui', 0x0d * OP, OP, 't,unsigned'),

  ...run('sll - srl sra', 0, 1, 'd,t,shift'),
  ...run('sllv - srlv srav', 4, 1, 'd,t,s'),
  ...run('jr jalr', 8, 0xf801, 's'),
  ...run('jalr', 9, 0, 'd,s'),
  ...run('syscall break sdbbp sync', 0x0c, 1),
  ...run('syscall', 0x0c, 0, 'code'),
  ...run('break sdbbp', 0x0d, 1, 'high'),
  ...run('break sdbbp', 0x0d, 1, 'high,low'),
  ...run('mfhi mflo', 0x10, 2, 'd'),
  ...run('mthi mtlo', 0x11, 2, 's'),
  ...['s,t', 'd,s,t'].flatMap((list) => [
    ...run('mult multu', 0x18, 1, list),
    ...run('madd maddu', 0x1c * OP, 1, list),
  ]),
  ...run('div divu', 0x1a, 1, 'zero,s,t'),
  ...run('add addu sub subu and or xor nor - - slt sltu', 0x20, 1, 'd,s,t'),
  ...run('bltz bgez bltzl bgezl', OP, RT, 's,branch'),
  ...run('bltzal bgezal bltzall bgezall', OP + 16 * RT, RT, 's,branch'),
  ...run('j jal', 2 * OP, OP, 'jump'),
  ...run('beq bne', 4 * OP, OP, 's,t,branch'),
  ...run('beql bnel', 0x14 * OP, OP, 's,t,branch'),
  ...run('addi addiu slti sltiu', 8 * OP, OP, 't,s,signed'),
  ...run('andi ori xori', 0x0c * OP, OP, 't,s,unsigned'),
  ...run('lb lh lwl lw lbu lhu lwr - sb sh swl sw - - swr', 0x20 * OP, OP, 't,address'),
  ...run('cache', 0x2f * OP, 0, 'operation,address'),
  ...run('tlbr tlbwi - - - tlbwr - tlbp', 0x42000001, 1),
  ...run('rfe deret', 0x42000010, 0x0f),
  ...[0, 1, 2, 3].flatMap(coprocessorForms),
];

/** An instruction as objdump writes it. The chip also runs some `.word`s: it ignores fields that should be zero. */
export function disassemble(word: number, pc: number): string {
  const form = FORMS.find(({ mask, match }) => (word & mask) === match);
  if (!form) return `.word ${hex(word)}`;
  return `${form.name} ${form.operands.map(([, format]) => format(word, pc)).join(',')}`.trimEnd();
}
