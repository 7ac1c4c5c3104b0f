import { INTERPRETER, tx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { run } from '../support/process.js';
import { build, TRIVIAL } from '../support/programs.js';
import { milliseconds, ratio, table } from '../support/report.js';

/** Starts are short and noisy, so each run has several. */
const STARTS_PER_RUN = 7;

export const title = 'Start-up';

/** @param {import('../main.js').Options} options */
export async function measure({ runs }) {
  const image = build(TRIVIAL);
  const { node, interpreter, translator } = await bestOf(runs * STARTS_PER_RUN, {
    node: () => run([process.execPath, '-e', '0']),
    interpreter: () => run(tx39('run', ...INTERPRETER, image)),
    translator: () => run(tx39('run', image)),
  });
  const row = table('Command', 'Time', 'Against Node', 'Against the interpreter');
  const report = (name, { seconds }) =>
    row(name, milliseconds(seconds), ratio(seconds / node.seconds), ratio(seconds / interpreter.seconds));
  report('`node -e 0`', node);
  report('`tx39 run --engine interpreter`', interpreter);
  report('`tx39 run`', translator);
}
