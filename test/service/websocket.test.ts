import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { Gdb } from '../support/gdb.js';
import { DEMO, scratchFolder, TX39 } from '../support/paths.js';
import { connectRsp, frame } from '../support/rsp.js';
import { tx39 } from '../support/tx39.js';
import { openSocket, serveWeb } from '../support/web.js';

const TOKEN = 's3cret/+token=';
const bearer = (token) => ({ headers: { Authorization: `Bearer ${token}` } });

function tokenFile(contents = `${TOKEN}\n`) {
  const path = join(scratchFolder(), 'token');
  writeFileSync(path, contents);
  return path;
}

async function listening(server) {
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

function splice(socket, port) {
  const upstream = connect(port, '127.0.0.1');
  for (const each of [socket, upstream]) each.on('error', () => {});
  socket.pipe(upstream).pipe(socket);
}

describe.each([[[]], [['--isolate']]])('with %j', (flags) => {
  test('real GDB does a full session through tx39 connect', async () => {
    const firmware = buildFirmware({ fixture: 'squares.c' });
    const file = tokenFile();
    const server = await serveWeb(firmware, '--token-file', file, ...flags);
    const gdb = new Gdb();
    await gdb.run(`target remote | ${process.execPath} ${TX39} connect --token-file ${file} ${server.url}/gdb`);
    await gdb.run('load', 'break square if n == 4', 'continue', 'watch total', 'reverse-continue', 'delete');
    expect(await gdb.value('total')).toBe(5);
    const dump = join(scratchFolder(), 'dump');
    await gdb.run(`dump binary memory ${dump} 0x80000000 0x80400000`, `restore ${dump} binary 0x80400000`);
    expect(await gdb.value('*(int *) ((char *) &total + 0x400000)')).toBe(5);
    expect(await gdb.run('continue')).toMatch(/done\n.*exited with code 036/s);
    await server.stderr.waitFor(/has left/);
  });

  test('/console carries output and input, although stdin has ended', async () => {
    const c = 'int main(void) { char text[2] = {0}; print("? "); text[0] = MONITOR(11)(); print(text); return 7; }';
    const server = await serveWeb(buildFirmware({ c }), ...flags);
    server.process.stdin.end();
    const client = await openSocket(`${server.url}/gdb?session=a`);
    await client.request('?');
    const terminal = tx39(['connect', `${server.url}/console?session=a`]);
    terminal.process.stdin.end('x');
    expect(await client.request('c')).toBe('W07');
    await terminal.stdout.waitFor(/x$/);
    expect(client.output).toBe('? x');
  });
});

test('the protocol goes in binary frames, wherever they are cut', async () => {
  const server = await serveWeb(DEMO);
  const client = await openSocket(`${server.url}/gdb`);
  const kinds = new Set();
  client.socket.on('message', (_data, isBinary) => kinds.add(isBinary));
  for (const byte of frame('qAttached') + frame('c')) client.write(byte);
  expect([await client.reply(), await client.reply(), ...kinds]).toEqual([
    expect.stringMatching(/^[01]$/),
    'W00',
    true,
  ]);
});

test('/healthz needs no token, and other requests are told what there is', async () => {
  const server = await serveWeb(DEMO, '--token-file', tokenFile(), '--isolate');
  const get = async (path) => {
    const response = await fetch(`http://127.0.0.1:${server.webPort}${path}`);
    return `${response.status} ${await response.text()}`;
  };
  expect(await get('/healthz')).toBe('200 ok\n');
  expect(await get('/gdb')).toMatch(/^426 .*tx39 connect/);
  expect(await get('/../etc')).toMatch(/^404 /);
  await expect(openSocket(`${server.url}/console`, bearer(TOKEN))).rejects.toThrow('404');
});

test('a wrong token or origin gets no machine, and no token is logged', async () => {
  const flags = ['--isolate', '--allow-origin', 'HTTPS://ide.example.com:443/', '--log-level', 'trace'];
  const server = await serveWeb(DEMO, '--token-file', tokenFile(), ...flags);
  for (const path of ['/gdb', '/console', `/gdb?token=${TOKEN}`]) {
    for (const options of [{}, bearer(''), bearer(`${TOKEN}x`), bearer(TOKEN.slice(0, -1))]) {
      await expect(openSocket(server.url + path, options)).rejects.toThrow('401');
    }
  }
  for (const origin of ['null', 'http://ide.example.com', 'https://ide.example.com.example.net', 'http://localhost']) {
    await expect(openSocket(`${server.url}/gdb`, { ...bearer(TOKEN), origin })).rejects.toThrow('403');
  }
  const refused = await tx39(['connect', server.url]).finish();
  expect(refused).toEqual({ code: 125, stdout: '', stderr: expect.stringMatching(/^tx39: .*401.*TX39_TOKEN.*\n$/) });
  expect(server.stderr.text).not.toContain('has connected');

  const protocols = ['tx39', `token.${Buffer.from(TOKEN).toString('base64url')}`];
  const browser = await openSocket(`${server.url}/gdb`, { origin: 'https://ide.example.com' }, protocols);
  expect([browser.socket.protocol, await browser.request('c')]).toEqual(['tx39', 'W00']);
  await server.stderr.waitFor(/W00/);
  for (const secret of ['s3cret', protocols[1]]) expect(server.stderr.text + server.stdout.text).not.toContain(secret);
});

test('with no token, a web page is still refused', async () => {
  const server = await serveWeb(DEMO);
  await expect(openSocket(`${server.url}/gdb`, { origin: 'https://example.com' })).rejects.toThrow('403');
});

test.each([
  ['a BOM and CRLF', Buffer.from(`\ufeff${TOKEN}\r\n\r\n`)],
  ['UTF-16', Buffer.from(`\ufeff${TOKEN}\r\n`, 'utf16le')],
])('a token file with %s reads like a clean one', async (_name, contents) => {
  const server = await serveWeb(DEMO, '--token-file', tokenFile(contents));
  expect(await (await openSocket(`${server.url}/gdb`, bearer(TOKEN))).request('c')).toBe('W00');
});

test('an empty or missing token, or none beyond loopback, is refused before any port opens', async () => {
  for (const [flags, message] of [
    [['--token-file', tokenFile('\n')], 'must hold one word'],
    [['--token-file', tokenFile('two\nlines')], 'must hold one word'],
    [['--token-file', 'missing'], 'Cannot read the --token-file'],
    [['--host', '0.0.0.0'], 'needs a token'],
    [['--allow-origin', '*'], 'takes an origin'],
  ]) {
    const outcome = await tx39(['serve', '--port', '0', '--ws-port', '0', ...flags]).finish();
    expect(outcome).toEqual({ code: 125, stdout: '', stderr: expect.stringContaining(message) });
  }
});

test('plain TCP beyond loopback gets a warning', async () => {
  const server = await serveWeb(DEMO, '--host', '0.0.0.0', '--token-file', tokenFile());
  await server.stderr.waitFor(/"level":40.*has no authentication.*--no-tcp/);
  expect(await (await connectRsp(server)).request('c')).toBe('W00');
});

test('flags come from the environment, and the command line wins', async () => {
  const env = {
    ...process.env,
    TX39_WS_PORT: '0',
    TX39_NO_TCP: 'true',
    TX39_ISOLATE: '1',
    TX39_MAX_SESSIONS: '5',
    TX39_TOKEN: TOKEN,
    TX39_ALLOW_ORIGIN: 'https://a.example, https://b.example',
    TX39_PORT: 'tcp://127.0.0.1:1234',
  };
  const server = tx39(['serve', '--max-sessions', '1', DEMO], { env });
  const url = `ws://127.0.0.1:${(await server.stdout.waitFor(/^WebSocket listening on port (\d+)\n$/))[1]}/gdb`;
  const open = () => openSocket(url, { ...bearer(TOKEN), origin: 'https://b.example' });
  expect(await (await open()).request('c')).toBe('W00');
  expect(await (await open()).request('?')).toContain('limit of 1 sessions');
  expect((await tx39(['serve', '--stdio', DEMO], { env }).finish(frame('c'))).stdout).toContain('W00');
  const wrong = await tx39(['run', DEMO], { env: { TX39_TIMING: 'exact' } }).finish();
  expect(wrong).toMatchObject({ code: 125, stderr: expect.stringContaining('TX39_TIMING takes one of') });
});

test('tx39 connect goes through an HTTP proxy and an ingress with TLS', async () => {
  const server = await serveWeb(DEMO, '--token-file', tokenFile());
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'pipe' });
  const tls = { key: readFileSync(key), cert: readFileSync(cert) };
  const ingress = await listening(createTlsServer(tls, (socket) => splice(socket, server.webPort)));
  const tunnels = [];
  const proxy = createServer().on('connect', ({ url }, socket) => {
    tunnels.push(url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    splice(socket, ingress);
  });
  const env = { TX39_TOKEN: TOKEN, HTTPS_PROXY: `http://127.0.0.1:${await listening(proxy)}` };
  const args = ['connect', `wss://localhost:${ingress}/gdb`];
  expect((await tx39(args, { env }).finish()).stderr).toContain('NODE_EXTRA_CA_CERTS');
  const bridge = tx39(args, { env: { ...env, NODE_EXTRA_CA_CERTS: cert } });
  bridge.process.stdin.write(frame('c'));
  await bridge.stdout.waitFor(/\$W00#/);
  expect((await bridge.finish()).code).toBe(0);
  expect(tunnels).toEqual(Array(2).fill(`localhost:${ingress}`));
});

test('tx39 connect says what is wrong with a URL, and ends with its server', async () => {
  const server = await serveWeb(DEMO);
  const problem = async (url) => (await tx39(['connect', url]).finish()).stderr;
  expect(await problem('localhost:1234')).toContain('must be like wss://HOST/gdb');
  expect(await problem(`${server.url}/other`)).toContain('HTTP 404. There is nothing here');
  expect(await problem(`ws://127.0.0.1:${server.port}`)).toContain('runs with --ws-port');
  const bridge = tx39(['connect', server.url]);
  await server.stderr.waitFor(/has connected/);
  server.process.kill('SIGTERM');
  expect([(await server.exited).code, (await bridge.exited).code]).toEqual([0, 0]);
});
