import { createHash } from 'node:crypto';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Debugger } from '../../src/debug/debugger.js';
import { runTo } from '../../src/debug/forward.js';
import { Target, type TargetSettings } from '../../src/debug/target.js';
import { findBoard } from '../../src/machine/board/built-in.js';
import { NOWHERE } from '../../src/machine/console.js';
import type { ChipState } from '../../src/machine/devices/flash/chip.js';
import { Flash } from '../../src/machine/devices/flash/flash.js';
import type { Input } from '../../src/machine/inputs.js';
import { takeSnapshot } from '../../src/machine/snapshot/snapshot.js';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT } from '../support/paths.js';
import { SILENT_LOG } from '../support/silent-log.js';
import { VARIANTS } from '../support/variants.js';

const board = await findBoard(join(CHECKOUT, 'test/firmware/flash-random.json'));
const SOAK = Number(process.env.TX39_SOAK ?? 1);

async function runUntil(target: Debugger, count: number): Promise<void> {
  const run = (function* () {
    return (yield* runTo(target.executor, count)) ?? { kind: 'held' as const };
  })();
  const stop = await new Promise((stopped, failed) => target.perform(run, { stopped, failed }));
  expect(stop).toEqual({ kind: 'held' });
}

function stateOf({ machine }: Debugger): object {
  const { memory } = machine.core;
  const hash = createHash('sha1');
  for (const page of [...memory.usedPages].sort()) {
    if (memory.pageWords(page).some(Boolean)) hash.update(`${page}`).update(memory.pageWords(page));
  }
  return { ...machine.save(), memory: hash.digest('hex') };
}

/** A short state is seldom met by chance. */
const STATES: Record<string, (chip: ChipState) => boolean> = {
  programming: ({ work }) => work === 'programming',
  selecting: ({ work }) => work === 'selecting',
  erasing: ({ work }) => work.startsWith('erasing'),
  suspended: ({ work, sectors }) => work === 'none' && sectors.length > 0,
  identifying: ({ autoselect, query }) => autoselect || query,
  bypassing: ({ bypass }) => bypass,
};

function runInto(target: Debugger, state: string): void {
  const flashes = target.machine.peripherals.all.flatMap(({ device }) => (device instanceof Flash ? [device] : []));
  const end = target.machine.instructions + 1e6;
  while (!flashes.some((flash) => flash.state.chips.some(STATES[state]))) {
    const result = target.executor.advance(29);
    if (result !== 'busy' || target.machine.instructions > end)
      expect.fail(`never ${state}: ${JSON.stringify(result)}`);
  }
}

/** Another master's write can break a sequence or be programmed. It reads twice, which leaves DQ6 to the driver. */
const DMA: fc.Arbitrary<Input> = fc.record({
  kind: fc.constant('dma' as const),
  paddr: fc.constantFrom(0x1c001004, 0x1d001004),
  count: fc.constant(2),
  values: fc.constantFrom(undefined, [0x00ff00ff, -1]),
});

const MOVE = fc.oneof(
  fc.record({ kind: fc.constant('forward' as const), count: fc.oneof(fc.nat(50), fc.nat(30_000)) }),
  fc.record({ kind: fc.constant('back' as const), count: fc.oneof(fc.nat(50), fc.nat(10_000)) }),
  fc.record({ kind: fc.constant('into' as const), state: fc.constantFrom(...Object.keys(STATES)) }),
  fc.record({ kind: fc.constant('snapshot' as const) }),
  fc.record({ kind: fc.constant('input' as const), input: DMA }),
);

describe.each(['fast', 'accurate'] as const)('%s timing', (timing) => {
  test('hot code, translated while it read an array, reads the status of a busy flash', async () => {
    const { path: image } = buildFirmware({ fixture: 'flash-random.c', cflags: ['-O2'] });
    const [translated, interpreted] = [{ translateAfter: 0 }, { engine: 'interpreter' as const }].map(
      (engine) => new Target({ board, image, timing, ...engine }, NOWHERE, SILENT_LOG).debugger,
    );
    for (const target of [translated, interpreted]) await runUntil(target, 500_000);
    expect(stateOf(translated)).toEqual(stateOf(interpreted));
  });

  test.each(VARIANTS.slice(0, 2))(
    'after slices, history and snapshots, busy flashes are as in a straight run: $endian',
    { timeout: 120_000 * SOAK },
    async (variant) => {
      const firmware = buildFirmware({ fixture: 'flash-random.c', cflags: ['-O2'] }, variant);
      const start = (seed: Uint8Array, settings: TargetSettings): Target => {
        const target = new Target({ board, image: firmware.path, timing, ...settings }, NOWHERE, SILENT_LOG);
        target.debugger.change({ kind: 'memory', vaddr: firmware.address('seed'), bytes: seed });
        return target;
      };
      const property = fc.asyncProperty(
        fc.uint8Array({ minLength: 4, maxLength: 4 }),
        fc.constantFrom(0, 1),
        fc.array(MOVE, { minLength: 14, maxLength: 16 }),
        async (seed, translateAfter, moves) => {
          const target = start(seed, { translateAfter, historyBytes: 1 << 26 });
          let inputs: { at: number; input: Input }[] = [];
          const visits: { at: number; inputs: typeof inputs; state: object }[] = [];
          for (const move of moves) {
            const { debugger: moved } = target;
            const at = moved.machine.instructions;
            if (move.kind === 'forward') await runUntil(moved, at + move.count);
            else if (move.kind === 'into') runInto(moved, move.state);
            else if (move.kind === 'back') {
              const count = Math.max(at - move.count, moved.history?.earliest ?? 0);
              await new Promise((stopped, failed) => moved.goTo(count, { stopped, failed }));
            } else {
              inputs = inputs.filter((each) => each.at <= at);
              if (move.kind === 'snapshot') target.loadSnapshot(takeSnapshot(moved.machine, undefined));
              else {
                inputs.push({ at, input: move.input });
                moved.change(move.input);
              }
            }
            const state = stateOf(target.debugger);
            visits.push({ at: target.debugger.machine.instructions, inputs: [...inputs], state });
          }
          for (const visit of visits.filter((_, n) => n % 7 === 6)) {
            const straight = start(seed, { engine: 'interpreter' }).debugger;
            for (const { at, input } of visit.inputs.filter(({ at }) => at <= visit.at)) {
              await runUntil(straight, at);
              straight.change(input);
            }
            await runUntil(straight, visit.at);
            expect(visit.state).toEqual(stateOf(straight));
          }
        },
      );
      await fc.assert(property, { seed: 29, numRuns: 2 * SOAK, endOnFailure: true });
    },
  );
});
