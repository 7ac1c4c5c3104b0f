import { bestOf, geometricMean } from '../support/measure.js';
import { build, symbolsOf } from '../support/programs.js';
import { ratio, seconds, table } from '../support/report.js';
import { serveToExit } from '../support/rsp.js';

const WATCHPOINTS = 8;
const [WRITE, READ, ACCESS] = ['Z2', 'Z3', 'Z4'];

export const title = `${WATCHPOINTS} watchpoints that never hit`;

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const row = table('Program', 'Next to data, stack', 'None', 'Write, time against none', 'Mixed, time against none');
  const writeRatios = [];
  const mixedRatios = [];
  for (const program of programs) {
    const image = build(program, scale);
    const symbols = symbolsOf(image);
    // First the word after each busy variable, then the words just above the stack's first frame.
    const data = [...symbols].filter(([name]) => name.startsWith('spare_')).map(([, address]) => address);
    const stack = Array.from({ length: WATCHPOINTS - data.length }, (_, index) => symbols.get('stack_top') + 4 * index);
    const packets = (...kinds) =>
      [...data, ...stack].map((address, index) => `${kinds[index % kinds.length]},${address.toString(16)},4`);
    const { none, write, mixed } = await bestOf(runs, {
      none: () => serveToExit(image, []),
      write: () => serveToExit(image, packets(WRITE)),
      mixed: () => serveToExit(image, packets(READ, ACCESS, WRITE)),
    });
    writeRatios.push(write.seconds / none.seconds);
    mixedRatios.push(mixed.seconds / none.seconds);
    row(
      program.name,
      `${data.length}, ${stack.length}`,
      seconds(none.seconds),
      ratio(writeRatios.at(-1)),
      ratio(mixedRatios.at(-1)),
    );
  }
  row('Geometric mean', '', '', ratio(geometricMean(writeRatios)), ratio(geometricMean(mixedRatios)));
}
