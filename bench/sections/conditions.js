import { qemuServer, tx39Server } from '../support/emulators.js';
import { timeInGdb } from '../support/gdb.js';
import { bestOf } from '../support/measure.js';
import { build } from '../support/programs.js';
import { ratio, table, whole } from '../support/report.js';

const PROGRAM = { name: 'conditions', rounds: 1 };
const CONDITIONS = ['0', 'value == 200000', 'item == &spare_item', 'item->kind > 99 && item->key % 7 == 3'];

export const title = 'False hits of a conditional breakpoint, in one second';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const image = build(PROGRAM, Infinity);
  const hitRate = async (server, condition, hits) => {
    const before = ['tbreak *main', 'continue', `break *visit if calls == ${hits} || ${condition}`];
    const { seconds, stdout } = await timeInGdb(server, image, { before, timed: 'continue', after: ['print calls'] });
    if (!stdout.includes(`= ${hits}\n`)) throw new Error(`The condition held at the wrong call:\n${stdout}`);
    return { seconds, rate: hits / seconds };
  };
  const row = table('Condition', 'tx39', 'QEMU', 'Against QEMU');
  for (const condition of CONDITIONS) {
    const { ours, theirs } = await bestOf(runs, {
      ours: () => hitRate(tx39Server(image), condition, Math.round(50e6 * scale)),
      theirs: () => hitRate(qemuServer(image), condition, 500),
    });
    const text = `calls == N${condition === '0' ? '' : ` \\|\\| ${condition}`}`;
    row(`\`${text}\``, whole(ours.rate), whole(theirs.rate), ratio(ours.rate / theirs.rate));
  }
}
