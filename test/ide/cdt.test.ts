import { copyFileSync, readFileSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { delimiter, join } from 'node:path';
import { DebugClient } from '@vscode/debugadapter-testsupport';
import { expect, onTestFinished, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { GDB } from '../support/gdb.js';
import { CHECKOUT, DEMO, scratchFolder, TX39 } from '../support/paths.js';

const ADAPTER = join(CHECKOUT, 'test/ide/node_modules/cdt-gdb-adapter/dist/debugTargetAdapter.js');
const SOURCE = join(CHECKOUT, 'examples/demo/demo.c');
const lineOf = (text) =>
  readFileSync(SOURCE, 'utf8')
    .split('\n')
    .findIndex((line) => line.includes(text)) + 1;

/** Launches the example's configuration as VS Code would, and waits for the stop at main. */
async function launch(changes = {}, firmware = DEMO) {
  const folder = scratchFolder();
  copyFileSync(firmware, join(folder, 'firmware.elf'));
  symlinkSync(TX39, join(folder, 'tx39'));
  const file = readFileSync(join(CHECKOUT, 'examples/vscode/launch.json'), 'utf8');
  const configuration = JSON.parse(file.replaceAll(/\$\{workspaceFolder\}/g, folder)).configurations[1];
  const env = { ...process.env, PATH: folder + delimiter + process.env.PATH };
  const client = new DebugClient(process.execPath, ADAPTER, 'gdbtarget', { env });
  client.defaultTimeout = 40_000;
  let output = '';
  client.on('output', ({ body }) => {
    output += body.output;
  });
  await client.start();
  onTestFinished(() => client.stop().catch(() => {}));
  await client.initializeRequest();

  const top = async () => (await client.stackTraceRequest({ threadId: 1 })).body.stackFrames[0];
  const stopAfter = async (request) => {
    const [{ body }] = await Promise.all([client.waitForEvent('stopped'), request()]);
    const { name, line } = await top();
    return `${body.reason} in ${name} at ${line}`;
  };
  const initialized = client.waitForEvent('initialized');
  await client.launchRequest({ ...configuration, gdb: GDB, cwd: CHECKOUT, ...changes });
  await initialized;
  await client.configurationDoneRequest();
  await expect.poll(async () => (await top().catch(() => undefined))?.name, { timeout: 30_000 }).toBe('main');
  const breakAt = (...lines) =>
    client.setBreakpointsRequest({ source: { path: SOURCE }, breakpoints: lines.map((line) => ({ line })) });
  const evaluate = async (expression) =>
    (await client.evaluateRequest({ expression, frameId: (await top()).id, context: 'watch' })).body.result;
  return { client, top, stopAfter, breakAt, evaluate, output: () => output };
}

const THREAD = { threadId: 1 };

test('breakpoints, stepping both ways, variables, registers, memory and console output', async () => {
  const { client, top, stopAfter, breakAt, evaluate, output } = await launch();
  const call = lineOf('height = next_height(height)');
  expect((await breakAt(call)).body.breakpoints).toMatchObject([{ verified: true }]);
  expect(await stopAfter(() => client.continueRequest(THREAD))).toBe(`breakpoint in fly at ${call}`);
  expect(output()).toContain('Hello from the TX39!');
  expect(await stopAfter(() => client.stepInRequest(THREAD))).toBe(`step in next_height at ${lineOf('height % 2')}`);
  expect(await stopAfter(() => client.stepOutRequest(THREAD))).toMatch(/ in fly at /);
  expect(await stopAfter(() => client.nextRequest(THREAD))).toBe(`step in fly at ${call + 1}`);
  const back = { expression: '>reverse-next', context: 'repl', frameId: (await top()).id };
  expect(await stopAfter(() => client.evaluateRequest(back))).toBe(`breakpoint in fly at ${call}`);
  expect(await evaluate('height')).toBe('3');
  await stopAfter(() => client.nextRequest(THREAD));

  const { scopes } = (await client.scopesRequest({ frameId: (await top()).id })).body;
  const [locals, registers] = await Promise.all(
    scopes.map(
      async ({ variablesReference }) => (await client.variablesRequest({ variablesReference })).body.variables,
    ),
  );
  expect(locals).toContainEqual(expect.objectContaining({ name: 'height', value: '10' }));
  expect(registers).toContainEqual(expect.objectContaining({ name: 'v0', value: '0xa' }));
  expect(registers.map(({ name }) => name)).toEqual(expect.arrayContaining(['pc', 'epc', 'debug']));
  await client.setVariableRequest({ variablesReference: scopes[0].variablesReference, name: 'height', value: '1' });
  expect(await evaluate('height')).toBe('1');
  const memory = await client.send('readMemory', { memoryReference: '&limit', count: 4 });
  expect(Buffer.from(memory.body.data, 'base64').readUInt32BE()).toBe(30);

  await breakAt();
  await Promise.all([client.waitForEvent('terminated'), client.continueRequest(THREAD)]);
  expect(output()).toContain('The longest flight starts at 27.');
});

test.each([false, true])('pause, and a breakpoint added while running (non-stop: %s)', async (gdbNonStop) => {
  const { client, stopAfter, breakAt, evaluate } = await launch({ gdbNonStop });
  await evaluate('limit = 4000000000');
  await client.continueRequest(THREAD);
  expect(await stopAfter(() => client.pauseRequest(THREAD))).toMatch(/ in \w+ at \d+/);
  await client.continueRequest(THREAD);
  const line = lineOf('return flight;');
  const hit = new Promise((resolve) =>
    client.on('stopped', ({ body }) => body.reason === 'breakpoint' && resolve(body)),
  );
  await breakAt(line);
  await hit;
  expect(await evaluate('height')).toBe('1');
});

test('reset starts the program again, and a disconnect ends the server, so that a restart finds a fresh one', async () => {
  const { client, stopAfter, breakAt, evaluate, output } = await launch();
  await breakAt(lineOf('report(&longest)'));
  for (let n = 0; n < 2; n++) await stopAfter(() => client.continueRequest(THREAD));
  expect(await evaluate('longest.start')).toBe('6');
  await client.customRequest('cdt-gdb-adapter/customReset');
  await stopAfter(() => client.continueRequest(THREAD));
  expect(await evaluate('longest.start')).toBe('3');

  const port = Number(/Listening on port (\d+)/.exec(output())[1]);
  await client.disconnectRequest({ restart: true });
  const isOpen = () =>
    new Promise((resolve) => {
      const socket = connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy()))).on('error', () =>
        resolve(false),
      );
    });
  await expect.poll(isOpen, { timeout: 20_000 }).toBe(false);
  expect(await (await launch()).evaluate('longest.start')).toBe('0');
});

test("a kernel's tasks are threads, each with its own stack", async () => {
  const { path } = buildFirmware({ fixture: 'like-rtems.c' });
  process.env.TX39_BOARD = join(CHECKOUT, 'test/firmware/ticker.json');
  onTestFinished(() => void delete process.env.TX39_BOARD);
  const { client } = await launch({}, path);
  await client.setFunctionBreakpointsRequest({ breakpoints: [{ name: 'waiter' }] });
  await Promise.all([client.waitForEvent('stopped'), client.continueRequest(THREAD)]);
  const { threads } = (await client.threadsRequest()).body;
  expect(threads.map(({ name }) => /[A-Z]{3,}/.exec(name)?.[0]).sort()).toEqual(['LATE', 'ONE', 'TWO', 'WAIT']);
  const threadId = threads.find(({ name }) => name.includes('TWO'))?.id;
  const { stackFrames } = (await client.stackTraceRequest({ threadId })).body;
  expect(stackFrames.slice(0, 2).map(({ name }) => name)).toEqual(['spin', 'two']);
});
