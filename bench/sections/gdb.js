import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { qemuServer, tx39Server } from '../support/emulators.js';
import { timeInGdb } from '../support/gdb.js';
import { bestOf } from '../support/measure.js';
import { build } from '../support/programs.js';
import { ratio, seconds, table } from '../support/report.js';

const FREE_RAM = 0x80800000;
const SIZE = 4 * 2 ** 20;

export const title = "From GDB, against QEMU's stub";

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs }) {
  const image = build(programs[0], Infinity);
  const folder = mkdtempSync(join(tmpdir(), 'tx39-bench-'));
  const [written, readBack] = [join(folder, 'written'), join(folder, 'read-back')];
  const data = randomBytes(SIZE);
  const write = `restore ${written} binary ${FREE_RAM}`;
  const read = `dump binary memory ${readBack} ${FREE_RAM} ${FREE_RAM + SIZE}`;
  // QEMU starts in its boot loader, so both first run to the same place.
  const toMain = ['tbreak *main', 'continue'];

  const step = (server) => timeInGdb(server, image, { before: toMain, timed: 'stepi 2000' });
  const transfer = (commands) => async (server) => {
    rmSync(readBack, { force: true });
    const result = await timeInGdb(server, image, commands);
    if (!data.equals(readFileSync(readBack))) throw new Error('GDB did not read back what it wrote');
    return result;
  };
  const tasks = {
    '`stepi 2000`': step,
    'Read 4 MB': transfer({ before: [...toMain, write], timed: read }),
    'Write 4 MB': transfer({ before: toMain, timed: write, after: [read] }),
  };

  try {
    writeFileSync(written, data);
    const row = table('Task', 'tx39', 'QEMU', 'Speed against QEMU');
    for (const [name, task] of Object.entries(tasks)) {
      const { ours, theirs } = await bestOf(runs, {
        ours: () => task(tx39Server(image)),
        theirs: () => task(qemuServer(image)),
      });
      row(name, seconds(ours.seconds), seconds(theirs.seconds), ratio(theirs.seconds / ours.seconds));
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
}
