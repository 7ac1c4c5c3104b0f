import { expect, test } from 'vitest';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { attachGdb, debug } from '../support/gdb.js';
import { debugRaw, hexText } from '../support/rsp.js';

const NO_CHANNEL: string =
  'No protection-unit channel is free. Delete a hardware breakpoint or watchpoint, or drop --hw-limits.';

function squares(): Firmware {
  return buildFirmware({ fixture: 'squares.c' });
}

test('a refused hardware breakpoint shows the whole reason', async () => {
  const gdb = await debug(squares(), '--hw-limits');
  await gdb.run('hbreak *main', 'hbreak *main+4', 'hbreak *square');
  await expect(gdb.run('continue')).rejects.toThrow(`Remote failure reply: ${NO_CHANNEL}`);
});

test('the reason for a refused watchpoint, which GDB drops, comes with the next resume, once', async () => {
  const gdb = await debug(squares(), '--hw-limits');
  await gdb.run('hbreak *main', 'hbreak *main+4', 'watch total');
  await expect(gdb.run('continue')).rejects.toThrow('Could not insert hardware');
  expect(await gdb.run('delete 3', 'continue')).toContain(NO_CHANNEL);
  expect(await gdb.run('continue')).not.toContain(NO_CHANNEL);
});

test('the reason for a refused write comes with the next monitor command', async () => {
  const gdb = await debug(squares());
  await gdb.run('break main', 'continue', 'trace square', 'tstart', 'tbreak square', 'continue', 'tstop', 'tfind 0');
  await expect(gdb.run('set var total = 1')).rejects.toThrow('Cannot access memory');
  expect(await gdb.run('monitor when')).toContain('A trace frame cannot be changed. Leave it with `tfind none`.');
});

test('a reason holds no escapes, since GDB would print them', async () => {
  const client = await debugRaw(squares());
  expect(await client.request(`vRun;${hexText('a}b*c')}`)).toContain('E.Cannot use a}b\\x2ac: ');
  expect(await client.monitor('when')).toContain('Cannot use a}b*c: ');
});

test('a second GDB fails with the whole reason', async () => {
  const { server } = await debug(squares());
  await expect(attachGdb(server)).rejects.toThrow(
    /^target remote.*Another debugger is attached to this server\. Detach it first\./,
  );
});

test.each(['break', 'hbreak'])('a %s where there is no memory gets one warning', async (command) => {
  const gdb = await debug(squares());
  const first = await gdb.run(`${command} *0x90000000`, 'break square', 'continue');
  expect(first.match(/warning: There is no memory at \w+/g)).toEqual(['warning: There is no memory at 0x90000000']);
  expect(await gdb.run('continue', 'print square(2)').catch(String)).not.toContain('no memory');
  await gdb.server.stderr.waitFor(/no memory at 0x90000000/);
});
