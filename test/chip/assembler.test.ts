import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { assemble, FORMS } from '../support/assembler.js';

const SAMPLES: Record<string, string[]> = {
  s: ['$21', '$a1'],
  t: ['$10', '$30'],
  d: ['$13', '$2'],
  a: ['31', '1'],
  o: ['0x11', '5'],
  c: ['0xfffff', '1'],
  C: ['1023', '1'],
  f: ['0x1234567', '3'],
  i: ['0x7654', '1'],
  b: ['first', 'last'],
  j: ['first', 'last'],
  m: ['-32768($sp)', '0x7fff($4)'],
};

test('the test assembler agrees with GNU as on every form of every instruction', () => {
  const lines = [...FORMS].flatMap(([name, forms]) =>
    forms.flatMap(({ operands }) => [0, 1].map((n) => `${name} ${[...operands].map((kind) => SAMPLES[kind][n])}`)),
  );
  lines.push('addiu $1,$2,-1', 'ori $1,$2,0xffff', '.word 0xdeadbeef');
  const source = `first:\n${lines.join('\n')}\nlast: nop\n`;
  // To GNU as, a two-operand DIV is a macro, and DERET is a MIPS32 instruction with the same word.
  const gnuSource = source
    .replace(/^divu? /gm, '$&$$0,')
    .replace(/^deret/gm, '.set push; .set mips32; deret; .set pop');

  const cwd = mkdtempSync(join(tmpdir(), 'tx39-as-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const input = `.set noreorder\n.set noat\n${gnuSource}`;
  execFileSync('mips-linux-gnu-as', ['-march=r3900', '-EB', '-W', '-o', 'all.o'], { cwd, input });
  execFileSync('mips-linux-gnu-objcopy', ['-O', 'binary', '-j', '.text', 'all.o', 'all.bin'], { cwd });
  const gnu = readFileSync(join(cwd, 'all.bin'));

  const { words } = assemble(source);
  expect(lines.map((line, n) => `${line}: ${words[n].toString(16)}`)).toEqual(
    lines.map((line, n) => `${line}: ${gnu.readUInt32BE(4 * n).toString(16)}`),
  );
});

test.each(['mul $1,$2,$3', 'addu $1,$2', 'jr $32', 'b nowhere', 'addiu $1,$1,0x10000', 'j 0x10000000', 'lw $1,4'])(
  'the test assembler refuses %s',
  (source) => expect(() => assemble(source)).toThrow(),
);
