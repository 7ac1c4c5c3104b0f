import { describe, expect, test } from 'vitest';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { Child } from '../support/process.js';
import { debugRaw } from '../support/rsp.js';
import { serve } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

/** Runs the commands in real LLDB, which gives up at the first that fails. */
async function lldb(firmware: Firmware, commands: readonly string[], files = [firmware.path]): Promise<string> {
  const { port } = await serve(firmware);
  const script = [`gdb-remote 127.0.0.1:${port}`, ...commands].flatMap((command) => ['-o', command]);
  const { code, stdout } = await new Child('lldb', ['--no-lldbinit', '--batch', ...script, ...files]).finish();
  expect(code).toBe(0);
  return stdout;
}

function inOrder(...parts: string[]): RegExp {
  return new RegExp(parts.join('.*'), 's');
}

describe.each(VARIANTS)('$name', (variant) => {
  test('LLDB breaks, steps, finishes, watches and runs to the exit', async () => {
    const text = await lldb(buildFirmware({ fixture: 'squares.c' }, variant), [
      'breakpoint set --one-shot true --source-pattern-regexp "int term" --file squares.c',
      'continue',
      'step',
      'bt',
      'finish',
      'next',
      'frame variable term',
      'watchpoint set variable total',
      'continue',
      'continue',
      'watchpoint delete 1',
      'process plugin packet monitor stats',
      'continue',
    ]);
    expect(text).toMatch(
      inOrder(
        'stop reason = step in',
        'frame #0: [^\n]*square\\(n=1\\)',
        'frame #1: [^\n]*main',
        'stop reason = step out',
        'term = 1',
        'new value: 1',
        'new value: 5',
        'instructions +\\d+',
        'exited with status = 30',
      ),
    );
  });

  test('LLDB stops on a delay slot, and steps on to where the branch goes', async () => {
    const firmware = buildFirmware({ fixture: 'delay-slots.S' }, variant);
    const [slot, mix] = ['call_slot', 'mix'].map((name) => `0x${firmware.address(name).toString(16)}`);
    const commands = [`breakpoint set -a ${slot}`, 'continue', 'register read pc', 'stepi', 'register read pc s2'];
    expect(await lldb(firmware, commands)).toMatch(inOrder(`pc = ${slot}`, `pc = ${mix}`, '= 0x00000004'));
  });

  test('LLDB attaches with no ELF file', async () => {
    const text = await lldb(buildFirmware({ fixture: 'squares.c' }, variant), ['register read pc prid'], []);
    expect(text).toMatch(inOrder('pc = 0x80020000', 'prid = 0x00002200'));
  });
});

test('LLDB gives up when another debugger is attached, and the log says why', async () => {
  const { server } = await debugRaw(buildFirmware({ fixture: 'squares.c' }));
  const args = ['--no-lldbinit', '--batch', '-o', `gdb-remote 127.0.0.1:${server.port}`];
  expect((await new Child('lldb', args).finish()).stderr).toMatch(/error: .*handshake/);
  await server.stderr.waitFor(/Another debugger is attached/);
});
