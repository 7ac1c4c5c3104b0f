import { INTERPRETER, LIMIT_REACHED, qemu, runTx39 } from '../support/emulators.js';
import { bestOf, geometricMean } from '../support/measure.js';
import { run } from '../support/process.js';
import { build } from '../support/programs.js';
import { ratio, seconds, table, whole } from '../support/report.js';

const INTERPRETED_INSTRUCTIONS = 200e6;

export const title = 'Run speed against QEMU';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const limit = ['--max-instructions', `${Math.ceil(INTERPRETED_INSTRUCTIONS * scale)}`];
  const row = table(
    'Program',
    'Million instructions',
    'tx39',
    'QEMU',
    'tx39 MIPS',
    'QEMU MIPS',
    'Interpreter MIPS',
    'Speed against QEMU',
  );
  const results = [];
  for (const program of programs) {
    const image = build(program, scale);
    const endless = build(program, Infinity);
    const { ours, theirs, interpreter } = await bestOf(runs, {
      ours: () => runTx39(image),
      theirs: () => run(qemu(image)),
      interpreter: () => runTx39(endless, [...INTERPRETER, ...limit], { status: LIMIT_REACHED }),
    });
    const millions = ours.instructions / 1e6;
    const speeds = [ours.mips, millions / theirs.seconds, interpreter.mips];
    results.push(speeds);
    row(program.name, whole(millions), seconds(ours.seconds), seconds(theirs.seconds), ...cells(speeds));
  }
  const means = results[0].map((_, column) => geometricMean(results.map((speeds) => speeds[column])));
  row('Geometric mean', '', '', '', ...cells(means));
}

function cells([ours, theirs, interpreter]) {
  return [whole(ours), whole(theirs), whole(interpreter), ratio(ours / theirs)];
}
