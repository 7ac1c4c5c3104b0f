import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tx39Server, withServer } from '../support/emulators.js';
import { residentMegabytes, threadSeconds } from '../support/process.js';
import { milliseconds, table, whole } from '../support/report.js';
import { connectMany } from '../support/service.js';

const MB = 2 ** 20;
const BOARD = { version: 1, memory: [{ type: 'ram', address: 0, size: '260MB' }] };
const ENTRY = 0x80001000;
const hex = (text) => Buffer.from(text).toString('hex');
/** At ENTRY, this stores to every page of 256 MB, and then reaches FILLED. */
const FILL = [
  '3c088010', // lui t0,0x8010
  '3c099010', // lui t1,0x9010
  'ad080000', // sw t0,0(t0)
  '25081000', // addiu t0,t0,4096
  '1509fffd', // bne t0,t1,.-8
  '00000000',
].join('');
const FILLED = ENTRY + FILL.length / 2;
/** li v0,1; sdbbp 1. That is a UHI call. */
const UHI = '240200010000004e';
const [OPEN, READ, WRITE, SEEK] = [2, 4, 5, 6];

export const title = 'Large requests under --isolate, on one worker';

/** The longest that `bystander` waits during `action`, in CPU time of the server's busiest thread. */
async function longestWait(pid, bystander, action) {
  let over = false;
  let longest = 0;
  const watch = async () => {
    while (!over) {
      const before = threadSeconds(pid);
      await bystander.request('p25');
      for (const [id, used] of threadSeconds(pid)) longest = Math.max(longest, used - (before.get(id) ?? 0));
      await sleep(2);
    }
  };
  const act = () =>
    action().finally(() => {
      over = true;
    });
  await Promise.all([watch(), act()]);
  return longest;
}

async function callHost(client, operation, ...args) {
  const set = (index, value) => client.request(`P${index.toString(16)}=${value.toString(16).padStart(8, '0')}`, /^OK/);
  for (const [n, value] of args.entries()) await set(4 + n, value);
  await set(25, operation);
  await client.request(`M${(FILLED - 8).toString(16)},8:${UHI}`, /^OK/);
  await client.request(`c${(FILLED - 8).toString(16)}`, /^T05/);
  return Number.parseInt(await client.request('p2'), 16);
}

function requests(client, port) {
  const each = async (count, packet) => {
    for (let n = 0; n < count; n++) await client.request(packet(n), /^OK/);
  };
  const stepWith = async (count, watchpoint) => {
    await each(count, (n) => `Z${watchpoint(n)}`);
    await client.request('s', /^T05/);
    await each(count, (n) => `z${watchpoint(n)}`);
    await client.request('s', /^T05/);
  };
  const moveAll = async (operation) => {
    await callHost(client, SEEK, 3, 0, 0);
    if ((await callHost(client, operation, 3, 0x80100000, 100 * MB)) !== 100 * MB) throw new Error('A short transfer');
  };
  return {
    'A connection, with 100 MB to load': async () => (await connectMany(port, 1))[0].close(),
    '`run`': () => client.request('vRun;', /^T/),
    '`run` of another 100 MB file': () => client.request(`vRun;${hex('other.bin')}`, /^T/),
    '`run` of a pipe': () => client.request(`vRun;${hex('pipe')}`, /^E/),
    '`monitor reset`': () => client.monitor('reset'),
    'Steps with 20 watchpoints of 256 MB': () => stepWith(20, (n) => `4,80100000,${(256 * MB - 4 * n).toString(16)}`),
    'Steps with 9,999 watchpoints': () => stepWith(9999, (n) => `2,${(0x80100000 + 0x4000 * n).toString(16)},4`),
    'Recording stores to 256 MB': async () => {
      await client.request('vRun;', /^T/);
      await client.request(`Z0,${FILLED.toString(16)},4`, /^OK/);
      await client.request('c', /^T05/);
    },
    'Going back over them': () => client.request('bc', /replaylog:begin/),
    'Replaying them': () => client.request('c', /^T05/),
    'A semihosting write of 100 MB': async () => {
      await client.request(`M80000800,5:${hex('data\0')}`, /^OK/);
      await callHost(client, OPEN, 0x80000800, 0x202, 0o644);
      await moveAll(WRITE);
    },
    'A semihosting read of 100 MB': () => moveAll(READ),
    'Saving a snapshot of 256 MB': () => client.monitor('snapshot save large'),
    'Loading it': () => client.monitor('snapshot load large'),
  };
}

export async function measure() {
  const root = mkdtempSync(join(tmpdir(), 'tx39-stalls-'));
  const [image, other, board, pipe] = ['image.bin', 'other.bin', 'board.json', 'pipe'].map((name) => join(root, name));
  try {
    const contents = Buffer.alloc(100 * MB, '24420001', 'hex');
    contents.write(FILL, 'hex');
    for (const path of [image, other]) writeFileSync(path, contents);
    writeFileSync(board, JSON.stringify(BOARD));
    execFileSync('mkfifo', [pipe]);
    const flags = ['--isolate', '--root', root, '--board', board, '--load-address', `${ENTRY}`];
    const server = tx39Server(image, ...flags);
    // One core means one worker, which the two clients then share.
    await withServer({ ...server, command: ['taskset', '-c', '0', ...server.command] }, async (port, pid) => {
      const [client, bystander] = await connectMany(port, 2);
      const row = table('The request', "Another client's longest wait", 'Memory after it', 'Peak so far');
      for (const [name, action] of Object.entries(requests(client, port))) {
        const wait = milliseconds(await longestWait(pid, bystander, action));
        row(name, wait, `${whole(residentMegabytes(pid))} MB`, `${whole(residentMegabytes(pid, 'peak'))} MB`);
      }
    });
  } finally {
    rmSync(root, { recursive: true });
  }
}
