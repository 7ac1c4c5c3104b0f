import { setTimeout as sleep } from 'node:timers/promises';
import { withServer } from '../support/emulators.js';
import { bestOf, percentile } from '../support/measure.js';
import { cpuSeconds, residentMegabytes } from '../support/process.js';
import { build } from '../support/programs.js';
import { milliseconds, ratio, table, whole } from '../support/report.js';
import { CONTROL, connectMany, isolated, latencies } from '../support/service.js';

const SECONDS = 5;

export const title = 'Many clients under --isolate';

function spread(waits) {
  const [half, most, nearlyAll] = [0.5, 0.95, 0.99].map((share) => milliseconds(percentile(waits, share)));
  return `median ${half}, 95% ${most}, 99% ${nearlyAll}`;
}

/** Runs so many machines flat out. The figure is the time that they take, together, for one instruction. */
function throughput(image, count) {
  return withServer(isolated(image), async (port) => {
    const clients = await connectMany(port, count);
    const runFor = async (seconds) => {
      for (const client of clients) client.send('c');
      await sleep(1000 * seconds);
      for (const client of clients) client.interrupt();
      let total = 0;
      for (const client of clients) {
        await client.receive(/^T02/);
        total += Number(/\d+/.exec(await client.monitor('when')));
      }
      return total;
    };
    const warm = await runFor(1.5);
    return { seconds: 3 / ((await runFor(3)) - warm) };
  });
}

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs }) {
  const image = build(programs[0], Infinity);
  const row = table('Measure', 'Figure');
  await withServer(isolated(image), async (port, pid) => {
    const before = residentMegabytes(pid);
    const clients = await connectMany(port, 64);
    row('Memory with no client', `${whole(before)} MB`);
    row('Memory for each idle machine', `${((residentMegabytes(pid) - before) / 64).toFixed(1)} MB`);
    await sleep(1000);
    const used = cpuSeconds(pid);
    await sleep(1000 * SECONDS);
    row(`CPU time of 64 idle machines in ${SECONDS} s`, milliseconds(cpuSeconds(pid) - used));
    for (const client of clients.splice(0, 4)) client.send('c');
    row('Replies to 60 clients as 4 start to run flat out, for 2 s', spread(await latencies(clients, 2)));
    row(`And for ${3 * SECONDS} s after that`, spread(await latencies(clients, 3 * SECONDS)));
  });
  await withServer(CONTROL, async (port) => {
    row('An echo server with every core busy', spread(await latencies(await connectMany(port, 60), 3 * SECONDS)));
  });
  const { one, two } = await bestOf(runs, { one: () => throughput(image, 1), two: () => throughput(image, 2) });
  row('Throughput of two busy machines against one', ratio(one.seconds / two.seconds));
}
