import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GDB } from '../support/gdb.js';
import { CHECKOUT, DEMO, scratchFolder } from '../support/paths.js';
import { Child } from '../support/process.js';
import { tx39 } from '../support/tx39.js';

/** The commands are those of MIEngine, the engine of cppdbg, for a launch with miDebuggerServerAddress. */
test("cppdbg's sequence of GDB/MI commands, and stepping back", async () => {
  const folder = scratchFolder();
  copyFileSync(DEMO, join(folder, 'firmware.elf'));
  const file = readFileSync(join(CHECKOUT, 'examples/vscode/launch.json'), 'utf8');
  const [launch] = JSON.parse(file.replaceAll(/\$\{workspaceFolder\}/g, folder)).configurations;
  // Only the port differs, since tests run side by side.
  expect(launch.debugServerArgs).toContain(`--port ${launch.miDebuggerServerAddress.split(':')[1]}`);
  const server = tx39([...launch.debugServerArgs.replaceAll('"', '').split(' '), '--port', '0']);
  const [, port] = await server.stdout.waitFor(new RegExp(`${launch.serverStarted} (\\d+)`));

  expect(launch.miDebuggerPath).toBe('gdb-multiarch');
  const gdb = new Child(GDB, ['--interpreter=mi', '-nx', ...launch.miDebuggerArgs.split(' ')]);
  let token = 1000;
  const send = async (command) => {
    gdb.process.stdin.write(`${++token}${command}\n`);
    const [, result] = await gdb.stdout.waitFor(new RegExp(`^${token}\\^(.*)\\n`, 'm'));
    expect(result, command).not.toMatch(/^error/);
    return result;
  };
  const stopAfter = async (command) => {
    const from = gdb.stdout.text.length;
    await send(command);
    return (await gdb.stdout.waitFor(/^\*stopped.*\n/m, from))[0];
  };
  for (const command of [
    '-gdb-set target-async on',
    '-enable-pretty-printing',
    '-interpreter-exec console "set pagination off"',
    '-gdb-set auto-solib-add on',
    `-gdb-set solib-search-path ${folder}:`,
    '-gdb-set stop-on-solib-events 1',
    `-environment-cd ${launch.cwd}`,
    `-file-exec-and-symbols ${launch.program}`,
    `-target-select remote 127.0.0.1:${port}`,
    '-break-insert -f main',
    '-break-insert -f -c "start == 27" fly',
    '-thread-info',
  ]) {
    await send(command);
  }
  expect(await stopAfter('-exec-continue')).toMatch(/breakpoint-hit.*func="main"/);
  await send('-gdb-set stop-on-solib-events 0');
  await send('-interpreter-exec console "info sharedlibrary"');
  expect(await stopAfter('-exec-continue')).toMatch(/func="fly",args=\[\{name="start",value="27"\}/);
  expect(gdb.stdout.text).toMatch(/^@"Hello from the TX39!/m);
  expect(await send('-stack-list-frames --thread 1 0 1000')).toMatch(/func="fly".*func="main"/);
  await send('-stack-list-arguments --thread 1 2 0 1');
  expect(await send('-stack-list-variables --thread 1 --frame 0 0')).toContain('name="flight"');
  expect(await send('-var-create --thread 1 --frame 0 - * "longest"')).toContain('numchild="3"');
  expect(await send('-var-list-children --simple-values "var1" 0 1000')).toContain(
    'exp="steps",numchild="0",value="23"',
  );
  expect(await send('-data-list-register-names')).toContain('"epc"');
  expect(await send('-data-list-register-values --thread 1 x')).toContain('value="0x1b"');
  expect(await send('-data-read-memory-bytes &limit 4')).toContain('contents="0000001e"');
  expect(await send('-data-disassemble -s $pc -e $pc+8 -- 0')).toContain('func-name="fly"');

  const lineAfter = async (command) => /line="(\d+)"/.exec(await stopAfter(command))[1];
  const lines = [await lineAfter('-exec-next --thread 1'), await lineAfter('-exec-next --thread 1')];
  expect(await lineAfter('-exec-next --reverse')).toBe(lines[0]);
  expect(await lineAfter('-exec-step --thread 1')).toBe(lines[1]);
  expect(await stopAfter('-exec-finish --thread 1 --frame 0')).toMatch(/function-finished.*func="main"/);
  expect(await stopAfter('-exec-continue --reverse')).toMatch(/breakpoint-hit.*func="fly"/);

  await send('-var-create --thread 1 --frame 0 - * "limit"');
  await send('-var-assign var2 "4000000000"');
  await send('-break-delete 2');
  await send('-exec-continue');
  expect(await stopAfter('-exec-interrupt')).toContain('signal-name="SIGINT"');
  await send('-interpreter-exec console "kill"');
  await gdb.finish('-gdb-exit\n');
  expect((await server.exited).code).toBe(0);
});
