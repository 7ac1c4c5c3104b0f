import { devNull } from 'node:os';
import { LIMIT_REACHED, runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build } from '../support/programs.js';
import { ratio, table } from '../support/report.js';

export const title = 'Coverage, profiles and traces';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const row = table('Program', 'Speed with `--coverage`, against none', '`--profile` MIPS', '`--trace` MIPS');
  for (const program of programs) {
    const image = build(program, scale);
    const { plain, counted } = await bestOf(runs, {
      plain: () => runTx39(image),
      counted: () => runTx39(image, ['--coverage', devNull]),
    });
    const briefly = (flag) =>
      runTx39(build(program, Infinity), [flag, devNull, '--timeout', '1.5'], { status: LIMIT_REACHED });
    const [profile, trace] = [await briefly('--profile'), await briefly('--trace')];
    row(program.name, ratio(plain.seconds / counted.seconds), profile.mips.toFixed(1), trace.mips.toFixed(1));
  }
}
