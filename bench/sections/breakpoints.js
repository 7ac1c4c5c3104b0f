import { bestOf, geometricMean } from '../support/measure.js';
import { build, symbolsOf } from '../support/programs.js';
import { ratio, seconds, table } from '../support/report.js';
import { serveToExit } from '../support/rsp.js';

const BREAKPOINTS = 100;

export const title = `${BREAKPOINTS} breakpoints that never hit`;

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const row = table('Program', 'Inside running functions', 'None', `With ${BREAKPOINTS}`, 'Time against none');
  const ratios = [];
  for (const program of programs) {
    const image = build(program, scale);
    const symbols = symbolsOf(image);
    // First the failing path of every assertion, then unused code on the program's first page.
    const inside = [...symbols].filter(([name]) => name.startsWith('never_')).map(([, address]) => address);
    const unused = Array.from({ length: BREAKPOINTS }, (_, index) => symbols.get('unused_code') + 4 * index);
    const packets = [...inside, ...unused].slice(0, BREAKPOINTS).map((address) => `Z0,${address.toString(16)},4`);
    const { none, set } = await bestOf(runs, {
      none: () => serveToExit(image, []),
      set: () => serveToExit(image, packets),
    });
    ratios.push(set.seconds / none.seconds);
    row(program.name, `${inside.length}`, seconds(none.seconds), seconds(set.seconds), ratio(ratios.at(-1)));
  }
  row('Geometric mean', '', '', '', ratio(geometricMean(ratios)));
}
