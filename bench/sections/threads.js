import { join } from 'node:path';
import { tx39Server } from '../support/emulators.js';
import { timeInGdb } from '../support/gdb.js';
import { bestOf } from '../support/measure.js';
import { buildTestFirmware, TEST_FIRMWARE } from '../support/programs.js';
import { milliseconds, ratio, table } from '../support/report.js';

const STEPS = 300;
const OWN_TASKS = 4;

export const title = 'A step in GDB with tasks as threads, against `--rtos none`';

/** @param {import('../main.js').Options} options */
export async function measure({ runs, scale }) {
  const steps = Math.ceil(STEPS * scale);
  const board = ['--board', join(TEST_FIRMWARE, 'ticker.json')];
  const row = table('Tasks', '`--rtos none`', 'With threads', 'Time against none');
  for (const tasks of [OWN_TASKS, 100]) {
    const image = buildTestFirmware('like-rtems', `-DEXTRA=${tasks - OWN_TASKS}`);
    const step = async (rtos, threads) => {
      const result = await timeInGdb(tx39Server(image, ...board, '--rtos', rtos), image, {
        before: ['tbreak spin', 'continue'],
        // GDB does more at the end of a command than between the steps of `stepi N`.
        timed: Array(steps).fill('stepi'),
        after: ['python print("threads", len(gdb.selected_inferior().threads()))'],
      });
      const listed = Number(/^threads (\d+)$/m.exec(result.stdout)[1]);
      if (listed !== threads) throw new Error(`GDB listed ${listed} threads with --rtos ${rtos}, not ${threads}`);
      return result;
    };
    const { off, on } = await bestOf(runs, { off: () => step('none', 1), on: () => step('rtems', tasks) });
    const times = [off.seconds / steps, on.seconds / steps].map(milliseconds);
    row(`${tasks}`, ...times, ratio(on.seconds / off.seconds));
  }
}
