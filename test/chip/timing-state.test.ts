import { describe, expect, test } from 'vitest';
import { CACHES_ON, Chip, DATA, DEVICE, UNCACHED } from '../support/chip.js';

// The model keeps 32-bit times from an epoch, which moves once the cycle count is 2^28 away from it.

const LOOP: string = `
  a: lw $2,0(s1); addu $3,$2,$2; divu $3,s0; sw $3,0(s2); sw $3,4(s1); sw $3,8(s2); lw $4,0(s2)
  lw $5,0(s0); addu $6,$5,$5; mflo $7; addiu $8,$8,1; j a; nop`;

describe.each([
  { name: 'the interpreter', options: { engine: 'interpreter' } },
  { name: 'the translator', options: { translateAfter: 0 } },
] as const)('in $name', ({ options }) => {
  const boot = () =>
    new Chip({ ...options, timing: 'accurate' }).start(LOOP, {
      config: CACHES_ON,
      regs: { s0: DATA, s1: DATA + UNCACHED, s2: DEVICE },
    });

  /** What a run that starts at this cycle takes, and when in it each write reaches the device. */
  function runFrom(start: number) {
    const chip = boot();
    const { cpu, timing } = chip.core;
    const writes: number[] = [];
    chip.core.sleep(start);
    chip.bus.onWrite = () => {
      writes.push(cpu.cycles - start);
      // A device that takes the bus calls the model from within one of its rules.
      timing?.bus.grant(1);
    };
    chip.run(200);
    return { cycles: cpu.cycles - start, stalls: timing?.pipeline.stalls, hits: timing?.fetchUnit.cache.hits, writes };
  }

  test('a run takes the same time whenever it starts', () => {
    const expected = runFrom(0);
    expect(expected.writes.length).toBeGreaterThan(20);
    const nearEpochEnd = Array.from({ length: 80 }, (_, n) => 2 ** 28 - n);
    for (const start of [...nearEpochEnd, 2 ** 31 - 50, 2 ** 32 - 50, 2 ** 51])
      expect(runFrom(start)).toEqual(expected);
  });

  test('times from long ago, and the totals, are saved and restored whole', () => {
    const { core } = boot().run(200);
    const before = core.save().timing;
    core.cpu.stalls += 2 ** 40;
    core.timing?.state.now();
    expect(core.save().timing).toEqual(before);

    const other = boot().run(7).core;
    other.restore(core.save());
    other.timing?.state.now();
    expect(other.save().timing).toEqual(before);
  });
});
