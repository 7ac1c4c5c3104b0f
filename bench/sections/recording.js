import { tx39Server, withServer } from '../support/emulators.js';
import { bestOf, geometricMean } from '../support/measure.js';
import { residentMegabytes } from '../support/process.js';
import { build } from '../support/programs.js';
import { ratio, seconds, table, whole } from '../support/report.js';
import { RspClient, serveToExit } from '../support/rsp.js';

const LONG_RUN = 100e9;

export const title = 'Recording history';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs, scale }) {
  const row = table('Program', '`--history 0`', 'Recording', 'Time against none');
  const ratios = [];
  for (const program of programs) {
    const image = build(program, scale);
    const { off, on } = await bestOf(runs, {
      off: () => serveToExit(image, [], '--history', '0'),
      on: () => serveToExit(image, []),
    });
    ratios.push(on.seconds / off.seconds);
    row(program.name, seconds(off.seconds), seconds(on.seconds), ratio(ratios.at(-1)));
  }
  row('Geometric mean', '', '', ratio(geometricMean(ratios)));

  // The last program is the one that writes the most memory.
  const program = programs.at(-1);
  await withServer(tx39Server(build(program, Infinity)), async (port, pid) => {
    const client = await RspClient.connect(port);
    await client.monitor(`goto ${LONG_RUN * scale}`);
    const [, history] = (await client.monitor('when')).split('\n');
    console.log(`\n${program.name}: ${history} The process peaked at ${whole(residentMegabytes(pid, 'peak'))} MB.`);
    client.close();
  });
}
