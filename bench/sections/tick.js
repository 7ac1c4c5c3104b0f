import { BOARD, runTx39 } from '../support/emulators.js';
import { bestOf, geometricMean } from '../support/measure.js';
import { build, withTick } from '../support/programs.js';
import { ratio, seconds, table } from '../support/report.js';

export const title = 'Compute with a 10 kHz tick, against none';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const row = table('Program', 'No tick', '10 kHz', 'Time against none');
  const ratios = [];
  for (const program of programs) {
    const [plain, ticking] = [build(program, scale), build(withTick(program), scale)];
    const { off, on } = await bestOf(runs, { off: () => runTx39(plain, BOARD), on: () => runTx39(ticking, BOARD) });
    ratios.push(on.seconds / off.seconds);
    row(program.name, seconds(off.seconds), seconds(on.seconds), ratio(ratios.at(-1)));
  }
  row('Geometric mean', '', '', ratio(geometricMean(ratios)));
}
