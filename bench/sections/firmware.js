import { BOARD, qemu, runTx39 } from '../support/emulators.js';
import { bestOf, geometricMean } from '../support/measure.js';
import { run } from '../support/process.js';
import { build, KERNEL_PROGRAMS, WIDE } from '../support/programs.js';
import { ratio, seconds, table, whole } from '../support/report.js';

export const title = 'Kernel work and wide code, against QEMU';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const row = table('Program', 'Million instructions', 'tx39', 'QEMU', 'Speed against QEMU');
  const compare = async (program, length) => {
    const image = build(program, length * scale);
    const { ours, theirs } = await bestOf(runs, { ours: () => runTx39(image, BOARD), theirs: () => run(qemu(image)) });
    const speed = theirs.seconds / ours.seconds;
    row(program.name, whole(ours.instructions / 1e6), seconds(ours.seconds), seconds(theirs.seconds), ratio(speed));
    return speed;
  };
  const speeds = [];
  for (const program of KERNEL_PROGRAMS) speeds.push(await compare(program, 1));
  row('Geometric mean', '', '', '', ratio(geometricMean(speeds)));
  for (const length of [0.03, 1]) await compare(WIDE, length);
}
