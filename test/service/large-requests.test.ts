import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { DEMO, scratchFolder } from '../support/paths.js';
import { connectRsp, hex } from '../support/rsp.js';
import { serve, tx39 } from '../support/tx39.js';
import { serveWeb } from '../support/web.js';

const MB = 2 ** 20;
const text = (words) => Buffer.from(words).toString('hex');

test('a pipe under --root is refused, and the server goes on', async () => {
  const root = scratchFolder();
  execFileSync('mkfifo', [join(root, 'pipe'), join(root, 'pipe.snapshot')]);
  const server = await serve(DEMO, '--root', root);
  const client = await connectRsp(server);
  expect(await client.request(`vRun;${text('pipe')}`)).toMatch(/^E/);
  await server.stderr.waitFor(/pipe or a device/);
  expect(await client.request(`qRcmd,${text('snapshot load pipe')}`)).toBe('E01');
  expect(await client.request('c')).toBe('W00');
});

test('SIGTERM ends a server whose output nobody reads', async () => {
  const c = 'int main(void) { uhi(UHI_WRITE, 1, 0x80400000, 250000); return 0; }';
  const server = await serve(buildFirmware({ c }), '--console', 'stdout');
  server.process.stdout.pause();
  const client = await connectRsp(server);
  for (let n = 0; n < 4; n++) client.send(n % 2 ? 'vRun;' : 'c');
  await client.reply();
  const exited = once(server.process, 'exit');
  server.process.kill('SIGTERM');
  expect(await exited).toEqual([0, null]);
  server.process.stdout.resume();
});

test('a large semihosting call is whole, and is replayed', async () => {
  const c = `int written, got; void done(void) { __asm__ volatile(""); } void (*volatile end)(void) = done;
    int main(void) {
      volatile int *out = (int *) 0x80400000, *in = (int *) 0x80800000;
      for (int n = 0; n < ${MB / 2}; n++) out[n] = n;
      int fd = uhi(UHI_OPEN, "file", O_CREAT | 1, 0644);
      written = uhi(UHI_WRITE, fd, out, ${2 * MB});
      fd = uhi(UHI_OPEN, "file");
      got = uhi(UHI_READ, fd, in, ${3 * MB});
      end();
      return 0;
    }`;
  const [firmware, root] = [buildFirmware({ c }), scratchFolder()];
  const client = await connectRsp(await serve(firmware, '--root', root));
  const places = [firmware.address('written'), firmware.address('got'), 0x80800000 + 2 * MB - 4];
  const look = async () => [
    await client.readWord(places[0]),
    await client.readWord(places[1]),
    await client.readWord(places[2]),
  ];
  await client.runTo(firmware.address('done'));
  expect(await look()).toEqual([2 * MB, 2 * MB, MB / 2 - 1]);
  expect(await client.request('bc')).toContain('replaylog:begin');
  expect(await look()).toEqual([0, 0, 0]);
  await client.runTo(firmware.address('done'));
  expect(await look()).toEqual([2 * MB, 2 * MB, MB / 2 - 1]);
  expect(readFileSync(join(root, 'file'))).toHaveLength(2 * MB);
});

test('history holds more changed pages than a checkpoint keeps open', async () => {
  const c = `void done(void) { __asm__ volatile(""); } void (*volatile end)(void) = done;
    int main(void) {
      for (int pass = 1; pass < 5; pass++, end())
        for (unsigned at = 0x80300000; at < 0x80f00000; at += 256) *(volatile int *) at = pass;
      return 0;
    }`;
  const firmware = buildFirmware({ c });
  const client = await connectRsp(await serve(firmware));
  const passes = [];
  for (const move of ['c', 'c', 'c', 'c', 'bc', 'bc', 'bc']) {
    await client.ok(`Z0,${hex(firmware.address('done'))},4`);
    await client.request(move);
    const seen = new Set();
    for (let at = 0x80300000; at < 0x80f00000; at += 0x41000) seen.add(await client.readWord(at));
    passes.push(...seen);
  }
  expect(passes).toEqual([1, 2, 3, 4, 3, 2, 1]);
});

test('a large watchpoint outlives one that overlaps it, and then goes too', async () => {
  const c =
    'int main(void) { for (int n = 1; n < 4; n++) *(volatile int *) (0x80300000 + n * 0x380000) = n; return 0; }';
  const client = await connectRsp(await serve(buildFirmware({ c })));
  await client.ok('Z2,80300000,c00000');
  await client.ok('Z2,80300000,b00000');
  expect(await client.request('c')).toMatch(/watch:\w*80680000/);
  await client.ok('z2,80300000,c00000');
  await client.ok('z2,80300000,b00000');
  await client.ok('Z2,80700000,400000');
  expect(await client.request('c')).toMatch(/watch:\w*80a00000/);
  await client.ok('z2,80700000,400000');
  expect(await client.request('c')).toBe('W00');
});

test.each([[[]], [['--isolate']]])('with %j, tx39 connect passes large writes both ways on /console', async (flags) => {
  const c = `int main(void) {
    for (int got = 0; got < ${3 * MB}; ) got += uhi(UHI_READ, 0, 0x80400000 + got, ${3 * MB});
    uhi(UHI_WRITE, 1, 0x80400000, ${3 * MB});
    return 0;
  }`;
  const server = await serveWeb(buildFirmware({ c }), ...flags);
  const debug = tx39(['connect', `${server.url}/gdb?session=a`]);
  debug.process.stdin.write('$c#63');
  await debug.stdout.waitFor(/\+/);
  const terminal = tx39(['connect', `${server.url}/console?session=a`]);
  const input = `${'x'.repeat(3 * MB - 1)}!`;
  terminal.process.stdin.end(input);
  await expect.poll(() => terminal.stdout.text.length, { timeout: 30_000 }).toBe(input.length);
  expect(terminal.stdout.text === input).toBe(true);
});

test('tx39 connect speaks plain HTTP to a proxy written as HOST:PORT, and gives up if it is silent', async () => {
  let heard = '';
  const proxy = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (data) => {
        heard += data;
      }),
  );
  onTestFinished(() => void proxy.close());
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const place = `127.0.0.1:${proxy.address().port}`;
  const { code, stderr } = await tx39(['connect', `wss://${place}/gdb`], { env: { HTTPS_PROXY: place } }).finish();
  expect(heard).toMatch(/^CONNECT /);
  expect([code, stderr]).toEqual([125, expect.stringContaining('no answer in 15 s')]);
});
