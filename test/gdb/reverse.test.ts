import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug, HISTORY_START } from '../support/gdb.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { CTRL_C, debugRaw, hex, hexText } from '../support/rsp.js';
import { VARIANTS } from '../support/variants.js';

const TICKER_BOARD = ['--board', join(CHECKOUT, 'test/firmware/ticker.json')];
const ACCURATE = { name: 'accurate timing', endian: 'big', flags: ['--timing', 'accurate'] };

async function when(gdb) {
  return Number(/^instruction (\d+)/m.exec(await gdb.run('monitor when'))[1]);
}

async function line(gdb) {
  return /^\d+\s+(.*)$/m.exec(await gdb.run('frame'))[1];
}

describe.each([...VARIANTS, ACCURATE])('$name', (variant) => {
  const squares = () => buildFirmware({ fixture: 'squares.c' }, variant);
  const ticker = () => buildFirmware({ fixture: 'ticker.c' }, variant);

  test('reverse-next, -step, -finish and -continue retrace a program', async () => {
    const gdb = await debug(squares());
    await gdb.run('break 22', 'continue', 'reverse-next', 'reverse-next');
    expect([await line(gdb), await gdb.value('total')]).toEqual(['total += term;', 14]);
    await gdb.run('reverse-step');
    expect(await gdb.run('backtrace')).toMatch(/#0 +square \(n=4\)/);
    await gdb.run('reverse-finish');
    expect([await line(gdb), await gdb.value('calls')]).toEqual(['int term = square(i);', 3]);
    expect(await gdb.run('break square', 'reverse-continue')).toContain('Breakpoint 2, square (n=3)');
    expect(await gdb.run('delete', 'reverse-continue')).toMatch(HISTORY_START);
    expect([await gdb.place(), await when(gdb)]).toEqual(['_start', 0]);
    expect(await gdb.run('reverse-stepi')).toMatch(HISTORY_START);
  });

  test('each kind of watchpoint finds its access, and ends on it', async () => {
    const gdb = await debug(squares());
    await gdb.run('tbreak 22', 'continue');
    expect(await gdb.run('watch total', 'reverse-continue')).toMatch(/Old value = 30\s+New value = 14/);
    expect(await gdb.run('x/i $pc')).toMatch(/\ssw\s/);
    expect(await gdb.run('reverse-continue')).toMatch(/Old value = 14\s+New value = 5/);
    expect(await gdb.run('delete', 'rwatch limit', 'reverse-continue')).toContain('Value = 4');
    expect([await gdb.run('x/i $pc'), await gdb.value('i')]).toEqual([expect.stringMatching(/\slw\s/), 3]);
    expect(await gdb.run('delete', 'awatch calls', 'reverse-continue')).toMatch(/Old value = 2\s+New value = 1/);
    expect(await gdb.run('reverse-continue')).toContain('Value = 1');
    expect(await gdb.run('delete', 'hbreak square', 'reverse-continue', 'reverse-continue')).toContain('(n=1)');
  });

  test('reverse-stepi undoes stepi, register for register', async () => {
    const gdb = await debug(buildFirmware({ fixture: 'delay-slots.S' }, variant));
    const states = [];
    for (let n = 0; n < 40; n++)
      states.push(await gdb.run('info registers zero v0 a0 t0 t1 s0 sp ra pc').finally(() => gdb.run('stepi')));
    for (const state of states.reverse()) {
      await gdb.run('reverse-stepi');
      expect(await gdb.run('info registers zero v0 a0 t0 t1 s0 sp ra pc')).toBe(state);
    }
  });

  test('stepping through the past stays out of the timer handler, unless asked', async () => {
    const gdb = await debug(ticker(), ...TICKER_BOARD);
    await gdb.run('tbreak ticker.c:48', 'continue');
    const ticks = await gdb.value('ticks');
    for (const command of ['reverse-next', 'next']) {
      for (let n = 0; n < 20; n++) {
        await gdb.run(command);
        expect(await gdb.place()).toMatch(/^main\+/);
      }
      if (command !== 'next') expect(await gdb.value('ticks')).toBeLessThan(ticks - 3);
    }
    expect(await gdb.run('watch ticks', 'reverse-continue', 'delete')).toContain('in vector ()');
    await gdb.run('monitor step-interrupts on', 'reverse-stepi 8');
    expect(await gdb.place()).toMatch(/^(main|mix)/);
  });

  test('a replay prints nothing twice, and a write in the past starts a new future', async () => {
    const gdb = await debug(squares());
    expect(await gdb.run('break 23', 'continue')).toMatch(/start\n.*done\n/s);
    const end = await when(gdb);
    expect(await gdb.run('reverse-continue', 'continue')).not.toMatch(/start\n|done\n/);
    expect(await when(gdb)).toBe(end);
    await gdb.run('tbreak square', 'reverse-continue', 'set var limit = 5');
    expect(await gdb.run('continue')).toContain('done\n');
    expect(await gdb.run('continue')).toContain('exited with code 067');
  });
});

test('who corrupted this variable, after a crash', async () => {
  const c = `
    struct { int items[4]; int *target; } box = {{0}, box.items};
    void fill(int count) { for (int n = 0; n <= count; n++) ((volatile int *)box.items)[n] = 3; }
    int main(void) { fill(4); for (volatile int n = 0; n < 3000000; n++); return *box.target; }`;
  const gdb = await debug(buildFirmware({ c }));
  expect(await gdb.run('continue')).toContain('SIGBUS');
  expect(await gdb.run('watch box.target', 'reverse-continue')).toMatch(/in fill \(count=4\)|^fill \(count=4\)/m);
  expect(await gdb.value('n')).toBe(4);
  expect(await gdb.run('delete', 'continue')).toContain('SIGBUS');
});

test('a replay repeats no file write and takes no input twice, then goes on live', async () => {
  const root = scratchFolder();
  writeFileSync(join(root, 'in'), 'first');
  const c = `
    char line[8], text[8];
    void mark(void) {}
    int read_line(void) { return uhi(UHI_READ, 0, line, 8); }
    int main(void) {
      int out = uhi(UHI_OPEN, "out", O_WRONLY | O_CREAT | O_APPEND, 0644), in = uhi(UHI_OPEN, "in", O_RDONLY);
      uhi(UHI_READ, in, text, 3);
      uhi(UHI_WRITE, out, line, read_line());
      mark();
      uhi(UHI_READ, in, text + 3, 2);
      uhi(UHI_WRITE, out, line, read_line());
      uhi(UHI_WRITE, out, text, 5);
      return 0;
    }`;
  const gdb = await debug(buildFirmware({ c }), '--root', root);
  await gdb.run('monitor input one', 'break mark', 'continue', 'monitor input two');
  writeFileSync(join(root, 'in'), 'LATER');
  expect(await gdb.run('watch line[0]', 'reverse-continue', 'delete')).toMatch(/Old value = 111 'o'\s+New value = 0/);
  await gdb.run('reverse-continue');
  expect(await gdb.run('continue')).toContain('exited normally');
  expect(readFileSync(join(root, 'out'), 'utf8')).toBe('one\ntwo\nfirER');
});

test('caught exceptions and an sdbbp in the program stop a run in both directions', async () => {
  const c = `void install(void); int main(void) { install(); __asm__("call: syscall; nop; trap: sdbbp; nop; end: nop"); return 0; }`;
  const gdb = await debug(buildFirmware({ fixture: 'handler.S', c }));
  await gdb.run('break *end', 'continue', 'continue', 'monitor catch Sys');
  const places = [];
  for (const command of ['rc', 'rc', 'rc', 'c', 'c', 'c'])
    places.push(await gdb.run(command).then(() => gdb.value('$pc')));
  const labels = ['trap', 'call', '_start', 'call', 'trap', 'end'];
  for (const [n, label] of labels.entries()) expect(places[n]).toBe(await gdb.value(`&${label}`));
});

test('monitor when and goto name and reach a count, in the past and the future', async () => {
  const gdb = await debug(buildFirmware({ fixture: 'squares.c' }));
  await gdb.run('break square', 'continue', 'continue');
  const second = await when(gdb);
  await gdb.run('continue', `monitor goto ${second}`, 'maintenance flush register-cache', 'maintenance flush dcache');
  expect([await when(gdb), await gdb.value('n')]).toEqual([second, 2]);
  await gdb.run('monitor goto 3');
  expect(await when(gdb)).toBe(3);
  await expect(gdb.run('monitor goto soon')).rejects.toThrow('"soon" is not an instruction count');
  await expect(gdb.run('monitor goto 1,000,000')).rejects.toThrow(/done\n.*The program exits/s);
  expect(await gdb.run('delete', 'continue')).toContain('exited with code 036');
});

test('history has a budget, and can be turned off', async () => {
  const c = `int big[100000]; int main(void) { for (int n = 0; n < 3000000; n++) big[n % 100000]++; return 0; }`;
  const firmware = buildFirmware({ c });
  const small = await debug(firmware, '--history', '100kB');
  expect(await small.run('break _exit', 'continue', 'reverse-continue')).toMatch(HISTORY_START);
  expect(await when(small)).toBeGreaterThan(1_000_000);
  await expect(small.run('monitor goto 5')).rejects.toThrow('larger --history');
  expect(await small.run('delete', 'continue')).toContain('exited normally');

  const none = await debug(firmware, '--history', '0');
  await expect(none.run('stepi', 'reverse-stepi')).rejects.toThrow('does not support this command');
  await expect(none.run('monitor goto 0')).rejects.toThrow('without --history 0');
});

describe('Ctrl-C', () => {
  const firmware = () => buildFirmware({ c: 'volatile int once, n; int main(void) { once = 1; for (;;) n++; }' });

  test('interrupts a reverse run, and the next one still finds the write', async () => {
    const client = await debugRaw(firmware(), '--engine', 'interpreter');
    await client.monitor('goto 30000000');
    await client.ok(`Z2,${hex(firmware().address('once'))},4`);
    client.send('bc');
    client.write(CTRL_C);
    expect(await client.reply()).toMatch(/^T02/);
    expect(await client.readWord(firmware().address('n'))).toBeGreaterThan(0);
    expect(await client.request('bc')).toMatch(/^T05watch:/);
    expect(await client.readWord(firmware().address('n'))).toBe(0);
  });

  test('interrupts monitor goto', async () => {
    const client = await debugRaw(firmware());
    client.send(`qRcmd,${hexText('goto 1e15')}`);
    await client.wire.waitFor(/\$O#/);
    client.write(CTRL_C);
    expect(await client.reply()).toBe('E01');
    expect(client.output).toContain('Interrupted. Stopped at instruction');
  });
});
