import { createHash } from 'node:crypto';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { runTo } from '../../src/debug/forward.js';
import { Target } from '../../src/debug/target.js';
import { findBoard } from '../../src/machine/board/built-in.js';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT } from '../support/paths.js';
import { SILENT_LOG } from '../support/silent-log.js';

const firmware = buildFirmware({ fixture: 'ticker.c' });
const board = await findBoard(join(CHECKOUT, 'test/firmware/ticker.json'));
const SOAK = Number(process.env.TX39_SOAK ?? 1);

class Bench {
  output = '';
  target;

  constructor(settings) {
    const sink = { congested: false, write: (bytes) => (this.output += Buffer.from(bytes)) };
    this.target = new Target({ board, image: firmware.path, ...settings }, sink, SILENT_LOG).debugger;
  }

  get now() {
    return this.target.machine.instructions;
  }

  move(start) {
    return new Promise((stopped, failed) => start({ stopped, failed }));
  }

  runTo(count) {
    const { target } = this;
    const run = (function* () {
      return (yield* runTo(target.executor, count)) ?? { kind: 'held' };
    })();
    return this.move((listener) => target.perform(run, listener));
  }

  get state() {
    const { machine } = this.target;
    const { memory } = machine.core;
    const hash = createHash('sha1');
    for (const page of [...memory.usedPages].sort()) {
      if (memory.pageWords(page).some(Boolean)) hash.update(`${page}`).update(memory.pageWords(page));
    }
    return { ...machine.save(), memory: hash.digest('hex') };
  }
}

const INPUT = fc.oneof(
  fc.record({
    kind: fc.constant('memory'),
    vaddr: fc.constant(firmware.address('sum')),
    bytes: fc.uint8Array({ minLength: 4, maxLength: 4 }),
  }),
  fc.record({
    kind: fc.constant('serial'),
    port: fc.constant('uart'),
    bytes: fc.uint8Array({ minLength: 1, maxLength: 3 }),
  }),
  fc.record({
    kind: fc.constant('dma'),
    paddr: fc.constant(firmware.address('table') & 0xfffffff),
    count: fc.constant(1),
    values: fc.tuple(fc.nat()),
  }),
);

const MOVE = fc.oneof(
  fc.record({ kind: fc.constant('goto'), count: fc.nat(60_000) }),
  fc.record({ kind: fc.constant('forward'), count: fc.nat(30_000) }),
  fc.record({ kind: fc.constantFrom('step-back', 'checkpoint') }),
  fc.record({ kind: fc.constant('continue-back'), point: fc.constantFrom('mix', 'vector', 'ticks', 'typed') }),
  fc.record({ kind: fc.constant('input'), input: INPUT }),
);

function pointAt(symbol) {
  return { kind: ['mix', 'vector'].includes(symbol) ? 'software' : 'write', vaddr: firmware.address(symbol), size: 4 };
}

/** A run with no history, which gets the same inputs at the same counts. */
async function straightRun(timing, inputs, count) {
  const straight = new Bench({ timing, engine: 'interpreter' });
  for (const { at, input } of inputs.filter(({ at }) => at <= count)) {
    await straight.runTo(at);
    straight.target.change(input);
  }
  await straight.runTo(count);
  return straight;
}

describe.each([
  { name: 'translator', translateAfter: 0 },
  { name: 'interpreter', engine: 'interpreter' },
  { name: 'accurate timing', timing: 'accurate', translateAfter: 0 },
  { name: 'a budget of a few pages', historyBytes: 200_000 },
])('$name', (settings) => {
  test('after any moves, the state at a count is that of a straight run', { timeout: 120_000 * SOAK }, async () => {
    const property = fc.asyncProperty(fc.array(MOVE, { minLength: 8, maxLength: 20 }), async (moves) => {
      const bench = new Bench({ historyBytes: 1 << 26, ...settings });
      const { target } = bench;
      let inputs = [];
      let branched = false;
      await bench.runTo(20_000);
      for (const move of moves) {
        if (move.kind === 'checkpoint') target.history.checkpoint();
        else if (move.kind === 'forward') await bench.runTo(bench.now + move.count);
        else if (move.kind === 'goto') {
          const count = Math.max(move.count, target.history.earliest);
          const stop = await bench.move((listener) => target.goTo(count, listener));
          if (stop.kind !== 'history-start') expect(bench.now).toBe(count);
        } else if (move.kind === 'input') {
          branched ||= target.replaying;
          inputs = [...inputs.filter(({ at }) => at <= bench.now), { at: bench.now, input: move.input }];
          target.change(move.input);
        } else {
          if (move.point) target.addPoint(pointAt(move.point));
          await bench.move((listener) => target.resume({ kind: move.kind }, listener));
          if (move.point) target.removePoint(pointAt(move.point));
        }
        expect(bench.state).toEqual((await straightRun(settings.timing, inputs, bench.now)).state);
        expect(target.history.bytes).toBeLessThanOrEqual(target.history.budget);
      }
      const furthest = await straightRun(settings.timing, inputs, target.history.journal.latest);
      if (!branched) expect(bench.output).toBe(furthest.output);
    });
    await fc.assert(property, { seed: 3901, numRuns: 6 * SOAK });
  });
});

describe.each(['mix', 'vector', 'ticks', 'typed'])('a point on %s', (symbol) => {
  test('is hit backwards exactly where it was hit forwards', async () => {
    const bench = new Bench({ historyBytes: 1 << 26 });
    const { target } = bench;
    const point = pointAt(symbol);
    const hits = async (kind, most) => {
      const counts = [];
      while (counts.length < most) {
        const stop = await bench.move((listener) => target.resume({ kind }, listener));
        if (stop.kind === 'history-start') break;
        counts.push(bench.now);
      }
      return counts;
    };
    target.addPoint(point);
    const forwards = await hits('continue', 60);
    // Forwards the stop comes before an access, and backwards before undoing it.
    const expected = forwards.slice(0, -1).map((count) => count + (point.kind === 'write' ? 1 : 0));
    expect((await hits('continue-back', 100)).reverse()).toEqual(expected);
    expect(bench.now).toBe(0);
  });
});

test('polling for input takes no room, and typed input is asked for once', async () => {
  const bench = new Bench({
    historyBytes: 1 << 26,
    board: { ...board, devices: board.devices.map((each) => ({ ...each, to: 'none' })) },
  });
  const { machine, history } = bench.target;
  await bench.runTo(50_000);
  expect(history.journal.bytes).toBe(0);
  machine.terminal.push(Buffer.from('ab'));
  await bench.runTo(100_000);
  const { state } = bench;
  machine.terminal.push(Buffer.from('c'));
  await bench.move((listener) => bench.target.goTo(0, listener));
  await bench.runTo(100_000);
  expect(bench.state).toEqual(state);
  expect(machine.terminal.take(10)).toEqual(Uint8Array.of(0x63));
});

test('old checkpoints are thinned out before the oldest history goes', async () => {
  const earliestWith = async (historyBytes) => {
    const bench = new Bench({ historyBytes });
    for (let n = 1; n <= 100; n++) {
      await bench.runTo(n * 5000);
      bench.target.history.checkpoint();
      expect(bench.target.history.bytes).toBeLessThanOrEqual(historyBytes);
    }
    return bench.target.history.earliest;
  };
  // Each checkpoint takes about 55 KB, so that a hundred would not fit in either.
  expect(await earliestWith(600_000)).toBe(0);
  expect(await earliestWith(150_000)).toBeGreaterThan(400_000);
});
