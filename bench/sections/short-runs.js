import { INTERPRETER, LIMIT_REACHED, runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build, PROGRAMS, WIDE } from '../support/programs.js';
import { milliseconds, ratio, table, whole } from '../support/report.js';

const LENGTHS = [100e3, 1e6, 3e6, 10e6, 30e6, 100e6];

export const title = 'Short runs, against the interpreter';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const row = table('Program', 'Instructions', 'Interpreter', 'Translator', 'Time against the interpreter');
  for (const program of [PROGRAMS[0], WIDE]) {
    const image = build(program, Infinity);
    for (const length of LENGTHS.map((normal) => Math.ceil(normal * scale))) {
      const time = (flags) => runTx39(image, [...flags, '--max-instructions', `${length}`], { status: LIMIT_REACHED });
      const { theirs, ours } = await bestOf(runs, { theirs: () => time(INTERPRETER), ours: () => time([]) });
      const times = [theirs.seconds, ours.seconds].map(milliseconds);
      row(program.name, whole(length), ...times, ratio(ours.seconds / theirs.seconds));
    }
  }
}
