import { tx39Server } from '../support/emulators.js';
import { timeInGdb } from '../support/gdb.js';
import { median } from '../support/measure.js';
import { build } from '../support/programs.js';
import { milliseconds, ratio, seconds, table } from '../support/report.js';

const STEPS = 9;
const FLUSH = ['maintenance flush register-cache', 'maintenance flush dcache'];

export const title = 'Running backwards from GDB, a billion instructions into a run';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const end = Math.round(1e9 * scale);
  const row = table(
    'Program',
    'First `reverse-stepi`',
    'Later ones',
    '`reverse-next`',
    '500 million forwards',
    '`reverse-continue` over them',
    'Against forwards',
  );
  for (const program of programs) {
    const image = build(program, Infinity);
    const results = [];
    for (let run = 0; run < runs; run++) {
      const { each, stdout } = await timeInGdb(tx39Server(image), image, {
        // A round starts here, so the last write to its milestone is exactly half a run back.
        before: [
          // GDB 13 finds no lines for a kseg0 address until something has made it read them.
          'info line run_round',
          `monitor goto ${end / 2}`,
          ...FLUSH,
          'watch last_round',
          'continue',
          'delete',
          'set $round = last_round',
        ],
        timed: [
          `monitor goto ${end}`,
          ...FLUSH,
          'frame',
          ...Array(STEPS).fill('reverse-stepi'),
          ...Array(STEPS).fill('reverse-next'),
          'watch milestones[$round % 1024]',
          'reverse-continue',
        ],
      });
      if (!/Old value = [1-9]\d*\s+New value = 0/.test(stdout)) throw new Error(`The write was not found:\n${stdout}`);
      const [first, ...later] = each.slice(4, 4 + STEPS);
      const next = median(each.slice(4 + STEPS, -2));
      results.push({ first, later: median(later), next, forwards: each[0], back: each.at(-1) });
    }
    const { first, later, next, forwards, back } = Object.fromEntries(
      Object.keys(results[0]).map((key) => [key, median(results.map((result) => result[key]))]),
    );
    row(
      program.name,
      ...[first, later, next].map(milliseconds),
      seconds(forwards),
      seconds(back),
      ratio(back / forwards),
    );
  }
}
