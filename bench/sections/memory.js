import { tx39 } from '../support/emulators.js';
import { run } from '../support/process.js';
import { build } from '../support/programs.js';
import { ratio, table, whole } from '../support/report.js';

export const title = 'Peak resident memory, in one run of each length';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, scale }) {
  const row = table('Program', 'Normal', 'Ten times as long', 'Growth');
  for (const program of programs) {
    const normal = await peakMegabytes(build(program, scale));
    const long = await peakMegabytes(build(program, scale * 10));
    row(program.name, `${whole(normal)} MB`, `${whole(long)} MB`, ratio(long / normal));
  }
}

async function peakMegabytes(image) {
  const { stderr } = await run(['time', '--format', 'peak %M KB', ...tx39('run', image)]);
  return Number(/^peak (\d+) KB$/m.exec(stderr)[1]) / 1024;
}
