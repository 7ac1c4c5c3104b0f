import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { DEMO, scratchFolder } from '../support/paths.js';
import { CTRL_C, connectRsp, frame, hexText } from '../support/rsp.js';
import { serve } from '../support/tx39.js';
import { openSocket, serveWeb } from '../support/web.js';

const PRINTER = () => buildFirmware({ c: `int main(void) { for (;;) print("${'0123456789'.repeat(40)}\\n"); }` });
/** Far more than the buffers of two sockets and a session. */
const MOST_BYTES = 128 << 20;

/** Writes without reading, until the server has stopped taking more. Returns how much it took. */
async function stuff(port, chunk) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  for (let sent = 0; sent < MOST_BYTES; sent += chunk.length) {
    if (socket.write(chunk)) continue;
    const stalled = await once(socket, 'drain', { signal: AbortSignal.timeout(1500) }).then(() => false, Boolean);
    if (stalled) return sent;
  }
  return MOST_BYTES;
}

describe('under --isolate', () => {
  test('a client that never reads is not read from, and others are served', async () => {
    const server = await serve(DEMO, '--isolate');
    expect(await stuff(server.port, frame('m80000000,10000').repeat(4000))).toBeLessThan(MOST_BYTES / 4);
    for (let n = 0; n < 4; n++) expect(await (await connectRsp(server)).request('c')).toBe('W00');
  });

  test('one endless packet is dropped, and the session goes on', async () => {
    const client = await connectRsp(await serve(DEMO, '--isolate'));
    client.write(`$${'a'.repeat(20 << 20)}#00`);
    expect([await client.reply(), await client.request('c')]).toEqual(['E01', 'W00']);
  });

  test('firmware that prints for ever waits for its reader, and loses nothing', async () => {
    const server = await serve(PRINTER(), '--isolate', '--idle-timeout', '3');
    const socket = connect(server.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    socket.write(frame('c'));
    const reader = await connectRsp(server);
    reader.send('c');
    await expect.poll(() => reader.wire.text.length, { timeout: 20_000 }).toBeGreaterThan(2 << 20);
    reader.write(CTRL_C);
    expect(await reader.reply()).toMatch(/^T02/);
    expect(reader.output.replaceAll(`${'0123456789'.repeat(40)}\n`, '').length).toBeLessThan(401);
    // Only a program that has been made to wait counts as idle.
    await server.stderr.waitFor(/"connection":1,.*was idle/);
  });
});

test('a console client that does not read is cut off, and the program runs on', async () => {
  const server = await serveWeb(PRINTER(), '--run', '--console', 'gdb');
  const { socket, closed } = await openSocket(`${server.url}/console`);
  socket._socket.removeAllListeners('data').pause();
  const timer = setInterval(() => socket.ping(), 50);
  await closed.finally(() => clearInterval(timer));
  await (await openSocket(`${server.url}/console`)).wire.waitFor(/0123456789\n/);
});

test('an oversized WebSocket message ends only its own connection', async () => {
  const server = await serveWeb(DEMO, '--isolate');
  const [client, other] = [await openSocket(`${server.url}/gdb`), await openSocket(`${server.url}/gdb`)];
  client.socket.send(Buffer.alloc(2 << 20));
  await client.closed;
  expect(await other.request('c')).toBe('W00');
});

test('no packet or semihosting call reaches a file outside the root', async () => {
  const outside = scratchFolder();
  const root = join(outside, 'root');
  mkdirSync(root);
  const secret = join(outside, 'secret.snapshot');
  writeFileSync(secret, readFileSync(DEMO));
  writeFileSync(join(root, 'inside'), readFileSync(DEMO));
  symlinkSync(secret, join(root, 'link.snapshot'));
  symlinkSync(outside, join(root, 'folder'));
  symlinkSync(join(outside, 'new'), join(root, 'dangling'));
  const names = ['../secret.snapshot', secret, 'link.snapshot', 'folder/secret.snapshot', 'dangling', 'folder/../../x'];
  const c = `const char *names[] = {${names.map((name) => JSON.stringify(name))}};
    int main(void) {
      for (int n = 0; n < ${names.length}; n++) {
        if (uhi(UHI_OPEN, names[n], 0, 0) >= 0 || uhi(UHI_OPEN, names[n], 0x601, 0644) >= 0) return 1;
        if (uhi(22, names[n], "hard") >= 0 || uhi(22, "inside", "folder/hard") >= 0) return 2;
      }
      if (uhi(7, names[0]) >= 0 || uhi(7, names[1]) >= 0 || uhi(7, names[3]) >= 0) return 3;
      return uhi(22, "inside", "twin") < 0 || uhi(7, "twin") < 0 ? 4 : 0;
    }`;
  const client = await connectRsp(await serve(buildFirmware({ c }), '--isolate', '--root', root));
  for (const name of names) {
    expect(await client.request(`vFile:open:${hexText(name)},0,0`)).toMatch(/^F-1/);
    expect(await client.request(`vFile:unlink:${hexText(name)}`)).toBe('');
    expect(await client.request(`vRun;${hexText(name)}`)).toMatch(/^E.*under the server's --root/);
  }
  for (const name of names.slice(0, 4)) {
    for (const verb of ['save', 'load']) await expect(client.monitor(`snapshot ${verb} ${name}`)).rejects.toThrow();
  }
  expect(await client.request('c')).toBe('W00');
  expect(await client.request(`vRun;${hexText('inside')}`)).toMatch(/^T/);
  expect(readdirSync(outside)).toEqual(['root', 'secret.snapshot']);
  expect(readFileSync(secret).equals(readFileSync(DEMO))).toBe(true);
});
