import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { compile, Signature } from '../../src/chip/wasm/module.js';
import { compileConditions } from '../../src/debug/agent/compile-condition.js';
import { Target } from '../../src/debug/target.js';
import { SILENT_LOG } from '../support/silent-log.js';

const DATA = 0x80001000;

const hex = (value, bytes) =>
  BigInt.asUintN(8 * bytes, BigInt(value))
    .toString(16)
    .padStart(2 * bytes, '0');
const word = fc.oneof(fc.integer({ min: -2, max: 70 }), fc.constantFrom(DATA, DATA + 4, DATA | 0), fc.integer());

/** Expression trees, as functions from their place in the bytecode to hex. */
const { expression } = fc.letrec((tie) => ({
  expression: fc.oneof(
    { maxDepth: 4 },
    word.map((value) => () => `25${hex(value, 8)}`),
    word.map((value) => () => `24${hex(value, 4)}`),
    fc.constantFrom(0, 4, 5, 33, 34, 37).map((number) => () => `26${hex(number, 2)}`),
    fc.tuple(fc.nat(15), fc.constantFrom('17', '18', '19', '1a')).map(
      ([offset, ref]) =>
        () =>
          `24${hex(DATA + offset, 4)}${ref}`,
    ),
    fc.tuple(tie('expression'), fc.constantFrom('0e', '12', '1608', '1620', '2a01', '2a20', '19', '2802', '2829')).map(
      ([inner, op]) =>
        (at) =>
          inner(at) + op,
    ),
    {
      weight: 4,
      arbitrary: fc
        .tuple(
          tie('expression'),
          tie('expression'),
          fc.constantFrom(...'02 03 04 05 06 07 08 09 0a 0b 0f 10 11 13 13 14 15 2b03'.split(' ')),
        )
        .map(
          ([a, b, op]) =>
            (at) =>
              a(at) + b(at + a(at).length / 2) + op,
        ),
    },
    fc.tuple(tie('expression'), tie('expression'), tie('expression')).map(([test, no, yes]) => (at) => {
      const noAt = at + test(at).length / 2 + 3;
      const yesAt = noAt + no(noAt).length / 2 + 3;
      return `${test(at)}20${hex(yesAt, 2)}${no(noAt)}21${hex(yesAt + yes(yesAt).length / 2, 2)}${yes(yesAt)}`;
    }),
  ),
}));

describe.each(['big', 'little'])('%s-endian', (endian) => {
  const target = new Target({ endian }, { congested: false, write: () => {} }, SILENT_LOG).debugger;
  const { arena } = target.machine.core.memory;

  /** What the compiled condition and the evaluator say. An error counts as a hit. */
  function verdicts(code) {
    const body = compileConditions([code], target.cpu.pc, endian === 'big');
    const compiled = body && compile(Signature.Region, [body], { arena, functions: [] })[0](0, 0, 0) !== 0;
    try {
      return { compiled, hit: target.evaluator.mayHold(code) };
    } catch {
      return { compiled, hit: true };
    }
  }

  test('a compiled condition holds back no hit, and most of what is none', () => {
    let [misses, heldBack] = [0, 0];
    const property = fc.property(
      expression,
      word,
      fc.array(word, { minLength: 10, maxLength: 10 }),
      (make, other, values) => {
        for (const [n, index] of [4, 5, 32, 33].entries()) target.cpu.regs[index] = values[n];
        for (const [n, value] of values.slice(4).entries()) target.machine.core.pokeWord(DATA + 4 * n, value, -1);
        for (const ending of ['', '0e', `25${hex(other, 8)}14`]) {
          const { compiled, hit } = verdicts(Buffer.from(`${make(0)}${ending}27`, 'hex'));
          if (hit) expect(compiled).not.toBe(false);
          misses += Number(!hit);
          heldBack += Number(compiled === false);
        }
      },
    );
    fc.assert(property, { seed: 39, numRuns: 600 });
    expect(heldBack / misses).toBeGreaterThan(0.6);
  });

  test('any bytes give a sound compiled condition, or none', () => {
    const byte = fc.oneof(fc.nat(0x34), fc.constantFrom(0, 0x20, 0x21, 0x22, 0x22, 0x27));
    const property = fc.property(fc.array(byte, { maxLength: 12 }), (bytes) => {
      const { compiled, hit } = verdicts(Buffer.from([0x22, 1, 0x22, 0, ...bytes, 0x27]));
      expect(hit && compiled === false).toBe(false);
    });
    fc.assert(property, { seed: 39, numRuns: 1500 });
  });
});
