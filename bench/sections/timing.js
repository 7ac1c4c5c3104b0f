import { LIMIT_REACHED, runTx39 } from '../support/emulators.js';
import { bestOf } from '../support/measure.js';
import { build } from '../support/programs.js';
import { ratio, table, whole } from '../support/report.js';

const INSTRUCTIONS = 200e6;
const CHIP_MHZ = 50;

export const title = 'Accurate timing against the real chip';

/** @param {import('../main.js').Options} options */
export const measure = (options) => compareWithChip(options, []);

/**
 * @param {import('../main.js').Options} options
 * @param {string[]} board The flags that choose it
 */
export async function compareWithChip({ programs, runs, scale }, board) {
  const flags = [...board, '--timing', 'accurate', '--max-instructions', `${Math.ceil(INSTRUCTIONS * scale)}`];
  const row = table('Program', 'Cycles per instruction', 'MIPS', 'Simulated MHz', `Speed against ${CHIP_MHZ} MHz`);
  for (const program of programs) {
    const image = build(program, Infinity);
    const { ours } = await bestOf(runs, { ours: () => runTx39(image, flags, { status: LIMIT_REACHED }) });
    const cycles = Number(/^cycles (\d+)$/m.exec(ours.stderr)[1]);
    const mhz = cycles / ours.seconds / 1e6;
    row(program.name, (cycles / ours.instructions).toFixed(2), whole(ours.mips), whole(mhz), ratio(mhz / CHIP_MHZ));
  }
}
