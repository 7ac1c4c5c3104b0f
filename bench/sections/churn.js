import { setTimeout as sleep } from 'node:timers/promises';
import { withServer } from '../support/emulators.js';
import { countOf, residentMegabytes } from '../support/process.js';
import { build } from '../support/programs.js';
import { table, whole } from '../support/report.js';
import { connectMany, isolated } from '../support/service.js';

const CONNECTIONS = 5000;
const AT_ONCE = 4;

const ENDINGS = [
  (client) => client.request('D', /^OK$/),
  (client) => client.request('vKill;1', /^OK$/),
  async (client) => {
    client.write('$m8010');
    await sleep(1);
    client.reset();
  },
  (client) => {
    client.send('c');
    return client.request('?');
  },
];

export const title = 'Connections that end by detach, kill, a reset in mid-packet, and a drop while running';

/** @param {import('../main.js').Options} options */
export function measure({ programs, scale }) {
  return withServer(isolated(build(programs[0], Infinity)), async (port, pid) => {
    const row = table('Connections', 'Resident memory', 'Threads', 'Descriptors');
    let made = 0;
    const churn = async (until) => {
      while (made < until) {
        const ending = ENDINGS[made++ % ENDINGS.length];
        const [client] = await connectMany(port, 1);
        await ending(client);
        client.close();
      }
    };
    for (const share of [0.2, 0.4, 0.6, 0.8, 1]) {
      await Promise.all(Array.from({ length: AT_ONCE }, () => churn(share * CONNECTIONS * scale)));
      await sleep(2000);
      row(whole(made), `${whole(residentMegabytes(pid))} MB`, countOf(pid, 'task'), countOf(pid, 'fd'));
    }
  });
}
