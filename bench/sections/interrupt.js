import { setTimeout } from 'node:timers/promises';
import { qemuServer, tx39Server } from '../support/emulators.js';
import { median } from '../support/measure.js';
import { build } from '../support/programs.js';
import { milliseconds, table } from '../support/report.js';
import { withClient } from '../support/rsp.js';

const SAMPLES_PER_RUN = 15;
const WARM_UP_MS = 500;

export const title = 'Ctrl-C to stop reply, while running flat out';

/** @param {import('../main.js').Options} options */
export async function measure({ programs, runs }) {
  const row = table('Program', 'tx39 median', 'tx39 worst', 'QEMU median');
  for (const program of programs) {
    const image = build(program, Infinity);
    const ours = [];
    const theirs = [];
    for (let turn = 0; turn < runs; turn++) {
      ours.push(...(await withClient(tx39Server(image), sampleLatencies)));
      theirs.push(...(await withClient(qemuServer(image), sampleLatencies)));
    }
    row(program.name, ...[median(ours), Math.max(...ours), median(theirs)].map(milliseconds));
  }
}

async function sampleLatencies(client) {
  const latencies = [];
  await client.request('?');
  for (let sample = 0; sample < SAMPLES_PER_RUN; sample++) {
    client.send('c');
    // A fixed wait could fall into step with the emulator's slices.
    await setTimeout((sample === 0 ? WARM_UP_MS : 20) + Math.random() * 20);
    const began = performance.now();
    client.interrupt();
    await client.receive(/^[ST]02/);
    latencies.push((performance.now() - began) / 1000);
  }
  return latencies;
}
