import { expect, test } from 'vitest';
import { CODE, describeChip, taken, USER_CODE } from '../support/chip.js';

const VALUES = [-0x80000000, -1, 0, 1, 0x7fffffff];
/** Each has a likely form, spelt with a final L. r2 holds 1. */
const CONDITIONS: [string, string, (rs: number) => boolean][] = [
  ['beq', '$1,$2', (rs) => rs === 1],
  ['bne', '$1,$2', (rs) => rs !== 1],
  ['blez', '$1', (rs) => rs <= 0],
  ['bgtz', '$1', (rs) => rs > 0],
  ['bltz', '$1', (rs) => rs < 0],
  ['bgez', '$1', (rs) => rs >= 0],
  ['bltzal', '$1', (rs) => rs < 0],
  ['bgezal', '$1', (rs) => rs >= 0],
];

/** Stops at a SYSCALL after the slot or at the target. The slot sets r3. */
const around = (branch: string) => `${branch} target; ori $3,$0,1; syscall; target: syscall`;

describeChip('branches', (boot) => {
  for (const likely of ['', 'l']) {
    const expected = (isTaken: boolean) => ({ epc: CODE + (isTaken ? 12 : 8), slot: isTaken || !likely ? 1 : 0 });

    test.each(CONDITIONS)(`%s${likely}`, (name, operands, condition) => {
      const chip = boot('');
      for (const $1 of VALUES) {
        chip.start(around(`${name}${likely} ${operands},`), { regs: { $1, $2: 1 } }).run();
        expect({ epc: chip.cp0('EPC'), slot: chip.reg('$3') }, `rs = ${$1}`).toEqual(expected(condition($1)));
        expect(chip.reg('ra')).toBe(name.endsWith('al') ? CODE + 8 : 0);
      }
    });

    test.each([0, 1, 2, 3])(`bc%if${likely} and its opposite follow the coprocessor's condition`, (z) => {
      const chip = boot('');
      for (const pins of [0b0000, 0b0010, 0b0100, 0b1000]) {
        for (const sense of ['f', 't']) {
          chip.start(around(`bc${z}${sense}${likely}`), { status: 0xf0000000 }).core.cpu.conditions = pins;
          chip.run();
          const condition = z === 0 || pins === 1 << z;
          expect({ epc: chip.cp0('EPC'), slot: chip.reg('$3') }).toEqual(expected(condition === (sense === 't')));
        }
      }
    });
  }

  test.each([
    ['j 0x8ffffffc', 0x8ffffffc, {}],
    ['jal 0x80000000', 0x80000000, { ra: CODE + 8 }],
    ['jr $1', USER_CODE, {}],
    ['jalr $1', USER_CODE, { ra: CODE + 8 }],
    ['jalr $2,$1', USER_CODE, { $2: CODE + 8 }],
    ['jalr $1,$1', USER_CODE, { $1: CODE + 8 }],
    [`b ${CODE + 4 - 0x20000}`, CODE + 4 - 0x20000, {}],
    [`b ${CODE + 0x20000}`, CODE + 0x20000, {}],
    [`bgezal $ra,${CODE + 64}`, CODE + 64, { ra: CODE + 8 }],
  ])('%s runs its slot, then jumps', (source, target, links) => {
    const chip = boot(`${source}; move $3,$ra`, { regs: { $1: USER_CODE } }).run();
    const regs = { $1: USER_CODE, $2: 0, ra: 0, ...links };
    expect(chip.pc).toBe(target);
    expect(['$1', '$2', 'ra', '$3'].map((name) => chip.reg(name))).toEqual([regs.$1, regs.$2, regs.ra, regs.ra]);
  });

  test("J keeps the top four bits of its slot's address", () => {
    const chip = boot('');
    chip.bus.everywhere = true;
    expect(chip.start(`.word ${(2 << 26) | 0x10}; nop`, { at: 0xaffffffc }).run().pc).toBe(0xb0000040);
  });

  test.each(['jr $1', `bne $1,$0,${CODE + 64}`])('the slot of %s cannot change where it goes', (source) => {
    expect(boot(`${source}; move $1,$0`, { regs: { $1: CODE + 64 } }).run().pc).toBe(CODE + 64);
  });

  test('a loop across a page boundary gives the same result however the run is cut up', () => {
    const source = 'ori $1,$0,100; loop: addiu $1,$1,-1; bnel $1,$0,loop; addu $2,$2,$1; end: nop';
    for (const slice of [1, 2, 3, 300]) {
      const chip = boot(source, { at: CODE - 12 });
      for (let done = 0; done < 300; done += slice) chip.run(slice);
      expect([chip.pc, chip.reg('$2'), chip.core.cpu.instructions]).toEqual([chip.label('end'), 4950, 300]);
    }
  });

  test('a nullified slot raises nothing, counts as no instruction, and takes no interrupt', () => {
    const chip = boot('bnel $0,$0,out; syscall; out: nop', { status: 0x401 }).run(1);
    expect(chip.interrupt(1).run(1).exception).toEqual(taken('Int', CODE + 8));
  });

  test.each([1, 2, 3])('a jump to an address off by %i faults at the target, after the slot', (offset) => {
    const $1 = CODE + 64 + offset;
    const chip = boot('jr $1; ori $3,$0,1', { regs: { $1 } }).run(3);
    expect([chip.exception, chip.reg('$3')]).toEqual([taken('AdEL', $1, { badVAddr: $1 }), 1]);
  });

  test.each(['jal', 'bgezal $0,', 'bltzal $0,', 'bgezall $0,'])(
    'a fault in the slot of %s keeps the link',
    (branch) => {
      const chip = boot(`${branch} ${CODE + 64}; break`).run();
      expect([chip.exception, chip.reg('ra')]).toEqual([taken('Bp', CODE, { bd: true }), CODE + 8]);
    },
  );

  test('a branch in a slot takes one instruction at the first target as its own slot', () => {
    const chip = boot('b first; b second; ori $1,$0,1; first: ori $2,$0,1; ori $3,$0,1; second: nop').run(3);
    expect([chip.pc, chip.reg('$1'), chip.reg('$2'), chip.reg('$3')]).toEqual([chip.label('second'), 0, 1, 0]);
  });
});
