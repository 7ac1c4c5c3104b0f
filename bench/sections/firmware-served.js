import { BOARD, runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build, IDLE_PROGRAMS, KERNEL_PROGRAMS, PROGRAMS, WIDE, withTick } from '../support/programs.js';
import { ratio, seconds, table } from '../support/report.js';
import { serveToExit } from '../support/rsp.js';

export const title = 'Firmware under `serve` with history on, against `run`';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const row = table('Program', '`run`', '`serve`', 'Time against `run`');
  for (const program of [...KERNEL_PROGRAMS, WIDE, withTick(PROGRAMS[0]), ...IDLE_PROGRAMS]) {
    const image = build(program, scale);
    const { plain, served } = await bestOf(runs, {
      plain: () => runTx39(image, BOARD),
      served: () => serveToExit(image, [], ...BOARD),
    });
    row(program.name, seconds(plain.seconds), seconds(served.seconds), ratio(served.seconds / plain.seconds));
  }
}
