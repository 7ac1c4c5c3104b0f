import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb } from '../support/gdb.js';
import { DEMO, scratchFolder } from '../support/paths.js';
import { CTRL_C, connectRsp, hex } from '../support/rsp.js';
import { serve, tx39 } from '../support/tx39.js';

const TRIPLE = () => buildFirmware({ c: 'volatile int n, spin; int main(void) { while (spin); return 3 * n; }' });

/** A client that stands at `main`, with a variable set. */
async function clientWith(server, firmware, name, value) {
  const client = await connectRsp(server);
  await client.runTo(firmware.address('main'));
  await client.ok(`M${hex(firmware.address(name))},4:${client.word(value)}`);
  return client;
}

test('64 clients each have their own machine, while 4 run flat out, and the 65th is told why not', async () => {
  const firmware = TRIPLE();
  const server = await serve(firmware, '--isolate');
  const make = (length, name) =>
    Promise.all(Array.from({ length }, (_, n) => clientWith(server, firmware, name, n + 1)));
  const busy = await make(4, 'spin');
  for (const client of busy) client.send('c');
  const clients = await make(60, 'n');
  await expect(attachGdb(server, firmware.path)).rejects.toThrow(/limit of 64 sessions.*--max-sessions/);
  const exits = await Promise.all(clients.map((client) => client.request('c')));
  expect(exits.map((reply) => Number.parseInt(reply.slice(1), 16))).toEqual(clients.map((_, n) => 3 * (n + 1)));
  for (const client of busy) {
    client.write(CTRL_C);
    expect(await client.reply()).toMatch(/^T02/);
  }
  await busy[0].drop();
  expect(await (await connectRsp(server)).readWord(firmware.address('spin'))).toBe(0);
});

test('two GDBs debug at once, with history and output of their own', async () => {
  const firmware = buildFirmware({ fixture: 'squares.c' });
  const server = await serve(firmware, '--isolate');
  const [one, other] = await Promise.all([attachGdb(server, firmware.path), attachGdb(server)]);
  await one.run('break square if n == 4', 'continue', 'watch total', 'reverse-continue');
  expect(await other.run('continue')).toMatch(/done\n.*exited with code 036/s);
  expect(await one.value('total')).toBe(5);
  await one.quit();
  await other.quit();
  await server.stderr.waitFor(/has left.*has left/s);
  const lines = server.stderr.text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(new Set(lines.map(({ connection }) => connection))).toEqual(new Set([1, 2]));
  expect(server.stdout.text).toMatch(/^Listening on port \d+\n$/);
});

test('a machine that a client loads is its own, and a rebuilt image is served to the next', async () => {
  const image = join(scratchFolder(), 'image.elf');
  copyFileSync(buildFirmware({ c: 'int main(void) { return 1; }' }).path, image);
  const server = await serve(image, '--isolate');
  const gdb = await attachGdb(server, DEMO);
  expect(await gdb.run('load', 'continue')).toContain('Hello from the TX39!');
  expect(await (await connectRsp(server)).request('c')).toBe('W01');
  copyFileSync(buildFirmware({ c: 'int main(void) { return 2; }' }).path, image);
  expect(await (await connectRsp(server)).request('c')).toBe('W02');
});

test.each([[['--isolate']], [[]]])(
  'with %j, a silent client is dropped and one that waits for a run is not',
  async (flags) => {
    const firmware = TRIPLE();
    const server = await serve(firmware, '--idle-timeout', '1', ...flags);
    const silent = await connectRsp(server);
    await silent.request('?');
    await expect(silent.reply()).rejects.toThrow('The stream ended');
    await server.stderr.waitFor(/idle for 1 s.*--idle-timeout/);
    const running = await clientWith(server, firmware, 'spin', 1);
    running.send('c');
    await new Promise((resolve) => setTimeout(resolve, 2500));
    running.write(CTRL_C);
    expect(await running.reply()).toMatch(/^T02/);
  },
);

test('GDB is told when it is dropped while its program waits, and nothing runs on after a detach', async () => {
  const root = scratchFolder();
  const firmware = buildFirmware({
    c: 'int main(void) { uhi(UHI_OPEN, "ran", O_CREAT, 0644); return MONITOR(11)(); }',
  });
  const server = await serve(firmware, '--isolate', '--idle-timeout', '2', '--root', root);
  const client = await connectRsp(server);
  await client.ok('D');
  expect([await client.request('qAttached'), readdirSync(root)]).toEqual([expect.any(String), []]);
  const gdb = await attachGdb(server, firmware.path);
  expect(await gdb.run('continue').catch(({ message }) => message)).toContain('The session was idle for 2 s');
});

test('a crashed worker costs only its own clients, and is replaced', async () => {
  const folder = scratchFolder();
  // The first worker to find the trigger removes it, and throws an error that says how many clients it has.
  const [script, trigger] = ['crash.cjs', 'trigger'].map((name) => join(folder, name));
  writeFileSync(
    script,
    `require('node:os').availableParallelism = () => 2;
    const { isMainThread, parentPort } = require('node:worker_threads');
    let jobs = 0;
    // A listener of our own would take the jobs that come before the worker's is there.
    if (parentPort) parentPort.on = (name, take) => parentPort.addListener(name, (job) => take(job, jobs++));
    if (!isMainThread) setInterval(() => {
      try { require('node:fs').unlinkSync(${JSON.stringify(trigger)}); } catch { return; }
      throw new Error('planted with ' + jobs);
    }, 20).unref();`,
  );
  const env = { ...process.env, NODE_OPTIONS: `--require ${script}` };
  const server = tx39(['serve', '--port', '0', '--isolate', '--max-sessions', '4', DEMO], { env });
  const port = Number((await server.stdout.waitFor(/port (\d+)\n/))[1]);
  const connect = async () => {
    const client = await connectRsp({ port });
    await client.request('?');
    return client;
  };
  const clients = [await connect(), await connect(), await connect(), await connect()];
  writeFileSync(trigger, '');
  await server.stderr.waitFor(/planted with \d/);
  const fates = await Promise.all(clients.map((client) => client.request('c').catch(() => 'lost')));
  // Each worker gets one of the first two clients. Where the others go depends on how busy the workers have been.
  expect(fates.slice(0, 2).sort()).toEqual(['W00', 'lost']);
  const lost = Number(/planted with (\d)/.exec(server.stderr.text)?.[1]);
  expect(fates.sort()).toEqual([...Array(4 - lost).fill('W00'), ...Array(lost).fill('lost')]);
  for (let n = 0; n < lost; n++) expect(await (await connect()).request('c')).toBe('W00');
});

test('connections that end in every way leave no descriptor, thread or session behind', async () => {
  const c = 'int main(void) { uhi(UHI_OPEN, "file"); for (;;); }';
  const root = scratchFolder();
  writeFileSync(join(root, 'file'), '');
  const server = await serve(buildFirmware({ c }), '--isolate', '--max-sessions', '8', '--root', root);
  const census = () => ['fd', 'task'].map((kind) => readdirSync(`/proc/${server.process.pid}/${kind}`).length);
  const endings = [
    (client) => client.request('D'),
    (client) => client.request('vKill;1'),
    (client) => client.write('$m8000'),
    (client) => client.write('$c#63$?#3f') ?? client.reply(),
  ];
  const round = async (reset) => {
    for (const ending of endings) {
      const client = await connectRsp(server);
      expect(await client.request('?')).toMatch(/^T/);
      await ending(client);
      if (reset) client.stream.resetAndDestroy();
      await client.drop();
    }
  };
  await round(false);
  await server.stderr.waitFor(/(has left.*){4}/s);
  const [descriptors, threads] = census();
  for (let n = 0; n < 20; n++) await round(n % 2 === 0);
  await expect.poll(() => census()[0], { timeout: 20_000 }).toBeLessThanOrEqual(descriptors);
  expect(census()[1]).toBe(threads);
  expect(threads).toBeGreaterThan(availableParallelism());
});

test('SIGTERM ends the service in good order, with machines running', async () => {
  const firmware = TRIPLE();
  const server = await serve(firmware, '--isolate');
  const client = await clientWith(server, firmware, 'spin', 1);
  client.send('c');
  server.process.kill('SIGTERM');
  expect((await server.exited).code).toBe(0);
  await client.closed;
});

test("one client's mistakes do not flood the log", async () => {
  const server = await serve(DEMO, '--isolate');
  const client = await connectRsp(server);
  for (let n = 0; n < 300; n++) expect(await client.request('vRun;78')).toMatch(/^E/);
  await client.drop();
  await server.stderr.waitFor(/has left/);
  expect(server.stderr.text.match(/no folder to share/g)).toHaveLength(100);
  expect(server.stderr.text).toContain('is muted');
});

test.each([
  [['--isolate', 'missing.elf'], 'missing.elf does not exist'],
  [['--isolate', '--run', DEMO], 'Leave out --run'],
  [['--isolate', '--stdio'], 'Leave out it or --isolate'],
  [['--max-sessions', '2'], 'Add --isolate'],
  [['--isolate', '--board', 'jmr3904', '--serial', 'tcp:0'], 'every machine would share'],
  [['--no-tcp'], 'Add --ws-port'],
])('serve %j is refused', async (args, message) => {
  const outcome = await tx39(['serve', ...args]).finish();
  expect(outcome).toEqual({ code: 125, stdout: '', stderr: expect.stringContaining(message) });
});
