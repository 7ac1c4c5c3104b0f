import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { DEMO } from '../support/paths.js';
import { connectRsp, debugRaw, REGISTER, RspClient } from '../support/rsp.js';
import { serve, tx39 } from '../support/tx39.js';

const SQUARES = { fixture: 'squares.c' };
const HOT_LOOP = { fixture: 'hot-loop.S' };

function serveOnPipes(...args: string[]) {
  const child = tx39(['serve', '--stdio', ...args]);
  return { child, client: new RspClient(child.process.stdout, child.process.stdin) };
}

test('a client that connects the instant the ready line appears finds the CPU at the entry point', async () => {
  const firmware = buildFirmware(SQUARES);
  const server = await serve(firmware, '--host', '127.0.0.1');
  expect(await (await connectRsp(server)).register(REGISTER.pc)).toBe(firmware.address('_start'));
  expect(server.stdout.text).toBe(`Listening on port ${server.port}\n`);
});

test('with the port taken there is no ready line', async () => {
  const { port } = await serve();
  const outcome = await tx39(['serve', '--port', `${port}`]).finish();
  expect(outcome).toEqual({
    code: 125,
    stdout: '',
    stderr: expect.stringMatching(new RegExp(`^tx39: .*${port}.*\n$`)),
  });
});

test.each(['SIGINT', 'SIGTERM'] as const)(
  '%s shuts down cleanly, with a client and a running program',
  async (signal) => {
    const client = await debugRaw(buildFirmware({ fixture: 'echo.c' }));
    client.send('c');
    await client.wire.waitFor(/\$O3e20/);
    client.server.process.kill(signal);
    expect((await client.server.exited).code).toBe(0);
    await client.closed;
  },
);

test('--once exits when its client leaves, but not for a check that the port is open', async () => {
  const server = await serve(buildFirmware(HOT_LOOP), '--once');
  await (await connectRsp(server)).drop();
  const client = await connectRsp(server);
  await client.ok('D');
  await client.drop();
  expect((await server.exited).code).toBe(0);
});

test('--run starts at once, and the server outlives the program', async () => {
  const firmware = buildFirmware(SQUARES);
  const server = await serve(firmware, '--run');
  await server.stdout.waitFor(/^Listening on port \d+\nstart\ndone\n/);
  await server.stderr.waitFor(/exited/);
  expect(await (await connectRsp(server)).register(REGISTER.pc)).toBe(firmware.address('_start'));
});

test('a client can look at a fault that happened before it came', async () => {
  const firmware = buildFirmware({ asm: 'main: nop; fault: .word 0x7c000000' });
  const server = await serve(firmware, '--run');
  await server.stderr.waitFor(/\bRI\b/);
  const client = await connectRsp(server);
  expect(await client.request('?')).toMatch(/^T04/);
  expect(await client.register(REGISTER.pc)).toBe(firmware.address('fault'));
});

test('a program that was running when its socket dropped runs on, and reads our stdin', async () => {
  const client = await debugRaw(buildFirmware({ fixture: 'echo.c' }));
  client.send('c');
  await client.wire.waitFor(/\$O3e20/);
  await client.drop();
  await client.server.stderr.waitFor(/has left/);
  client.server.process.stdin.write('still here.');
  await client.server.stdout.waitFor(/\nstill here\./);
});

test.each([
  ['auto', 'start\n', 'done\n'],
  ['gdb', 'start\n', ''],
  ['stdout', '', 'start\ndone\n'],
])('--console %s, with a client that leaves halfway', async (mode, toClient, toStdout) => {
  const firmware = buildFirmware(SQUARES);
  const client = await debugRaw(firmware, '--console', mode);
  const { server } = client;
  await client.runTo(firmware.address('square'));
  await client.ok('D');
  await server.stderr.waitFor(/exited/);
  server.process.kill('SIGTERM');
  expect((await server.exited).stdout).toBe(`Listening on port ${server.port}\n${toStdout}`);
  expect(client.output).toBe(toClient);
});

describe('--stdio', () => {
  test.each([
    ['c', 'W1e'],
    ['vKill;a410', 'OK'],
  ])('after %s the server stays until the client closes its end', async (packet, reply) => {
    const { child, client } = serveOnPipes(buildFirmware(SQUARES).path);
    expect(await client.request(packet)).toBe(reply);
    client.write('+');
    expect(await client.request('qfThreadInfo')).toBe('l');
    const outcome = await child.finish('+');
    expect(outcome).toEqual({ code: 0, stdout: expect.stringMatching(/^(\+|\$[^#]*#..)+$/), stderr: '' });
  });

  test('--console stdout goes to stderr', async () => {
    const { child, client } = serveOnPipes(buildFirmware(SQUARES).path, '--console', 'stdout');
    await client.request('c');
    expect(await child.finish()).toEqual({ code: 0, stdout: '+$W1e#ed', stderr: 'start\ndone\n' });
  });

  test('the server ends with its input, though the program runs', async () => {
    const { child, client } = serveOnPipes(buildFirmware(HOT_LOOP).path);
    client.send('c');
    expect((await child.finish()).code).toBe(0);
  });
});

describe('logs', () => {
  async function logOfOneRequest(...flags: string[]): Promise<string> {
    const server = await serve(DEMO, '--once', ...flags);
    const client = await connectRsp(server);
    await client.request('m80200000,2');
    await client.drop();
    return (await server.exited).stderr;
  }

  test('are JSON lines on a pipe, and at trace level show each packet', async () => {
    const log = await logOfOneRequest('--log-level', 'trace');
    for (const line of log.trimEnd().split('\n')) {
      expect(JSON.parse(line)).toMatchObject({ level: expect.any(Number), msg: expect.any(String) });
    }
    expect(log).toMatch(/"m80200000,2".*"0000"/s);
  });

  test('show no packets by default, and nothing when silent', async () => {
    expect(await logOfOneRequest()).not.toContain('m80200000');
    expect(await logOfOneRequest('--log-level', 'silent')).toBe('');
  });
});
