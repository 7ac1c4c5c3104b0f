// Faults that users of other debug servers have reported. Those that GDB cannot show are in protocol/pitfalls.
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb, debug, type Gdb } from '../support/gdb.js';
import { run, serve } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const HOT_LOOP = { fixture: 'hot-loop.S' };

/** Runs the loop often enough for any engine to take it for hot. */
async function warmUp(gdb: Gdb): Promise<void> {
  await gdb.run('tbreak *loop', 'continue');
  while ((await gdb.value('$s0')) < 100_000) await gdb.runAndInterrupt();
}

function finalState(gdb: Gdb): Promise<string> {
  return gdb.run('info registers s0 s2 t0 t1 ra pc', 'monitor stats');
}

describe.each(VARIANTS)('$name', (variant) => {
  test('a watched store in a delay slot still takes its branch, also after a call from GDB', async () => {
    const firmware = buildFirmware({ fixture: 'delay-slots.S', c: 'int twice(int n) { return 2 * n; }' }, variant);
    const plain = await debug(firmware);
    await plain.run('break *done', 'continue');
    const gdb = await debug(firmware);
    await gdb.run('break *done', 'watch *(int *) &cell');
    for (let round = 1; round < 6; round++) {
      expect(await gdb.run('continue')).toContain('New value');
      expect(await gdb.place()).toBe('loop');
      expect(await gdb.value(`twice(${round})`)).toBe(2 * round);
    }
    await gdb.run('continue');
    expect(await gdb.place()).toBe('done');
    expect(await gdb.value('$s2')).toBe(await plain.value('$s2'));
  });

  test('stepping through every branch-likely, taken and not, gives the registers of a free run', async () => {
    const forms = ['beql $t0, $zero,', 'bnel $t0, $zero,', 'blezl $t0,', 'bgtzl $t0,', 'bltzl $t0,', 'bgezl $t0,'];
    const branches = [...forms, 'bltzall $t0,', 'bgezall $t0,'].flatMap((form) =>
      [-1, 0, 1].map((value) => `li $t0, ${value}; ${form} 1f; addiu $s0, $s0, 1; addiu $s2, $s2, 1; 1:`),
    );
    const firmware = buildFirmware({ asm: `main: ${branches.join('\n')}\ndone: b done; nop` }, variant);
    const plain = await debug(firmware);
    await plain.run('break *done', 'continue');
    const gdb = await debug(firmware);
    // Half of the 24 are taken and run their slot. The others run the instruction after it, which is a third step.
    await gdb.run('tbreak *main', 'continue', `stepi ${12 * 2 + 12 * 3}`);
    expect(await gdb.place()).toBe('done');
    expect([await gdb.value('$s0'), await gdb.value('$s2')]).toEqual([12, 12]);
    expect(await finalState(gdb)).toBe(await finalState(plain));
  });

  test('with an interrupt pending, `next` stays in main and `continue` delivers it', async () => {
    const c = `void install(void);
      int n;
      int main(void) {
        install();
        for (;;) {
          n++;
          n++;
        }
      }`;
    const gdb = await debug(buildFirmware({ fixture: 'handler.S', c }, variant));
    await gdb.run('tbreak main', 'continue', 'next', 'monitor irq 0 on', 'next 50');
    expect(await gdb.place()).toMatch(/^main/);
    expect(await gdb.value('n')).toBe(50);
    expect(await gdb.value('*(int *) &handled')).toBe(0);
    expect(await gdb.run('watch *(int *) &handled', 'continue')).toContain('New value = 1');
  });

  test('stepping a syscall enters its vector', async () => {
    const asm = 'main: jal install; nop; call: syscall; nop';
    const gdb = await debug(buildFirmware({ fixture: 'handler.S', asm }, variant));
    await gdb.run('tbreak *call', 'continue', 'stepi');
    expect(await gdb.value('$pc')).toBe(0x80000080);
    expect(await gdb.print('$cause')).toContain('ExcCode=Sys');
    expect(await gdb.value('$epc')).toBe(await gdb.value('&call'));
  });

  test('each kind of point fires on the next pass of a hot loop, and a register write takes', async () => {
    const gdb = await debug(buildFirmware(HOT_LOOP, variant));
    const counter = '*(int *) &counter';
    const points = ['break *body', 'hbreak *body', `watch ${counter}`, `rwatch ${counter}`, `awatch ${counter}`];
    await warmUp(gdb);
    for (const point of points) {
      await gdb.runAndInterrupt();
      const passes = await gdb.value('$s0');
      expect(await gdb.run(point, 'continue'), point).toMatch(/Breakpoint \d+, |alue = /);
      expect((await gdb.value('$s0')) - passes, point).toBeLessThanOrEqual(1);
      await gdb.run('delete');
    }
    expect(await gdb.run('set $a0 = 6', 'continue')).toContain('exited with code 06');
  });

  test('`load` replaces hot code', async () => {
    const gdb = await debug(buildFirmware(HOT_LOOP, variant));
    await warmUp(gdb);
    const other = buildFirmware({ asm: 'main: .rept 16; addiu $v0, $v0, 1; .endr; jr $ra; nop' }, variant);
    expect(await gdb.run(`load ${other.path}`, 'continue')).toContain('exited with code 020');
  });

  test('.data that is stored in ROM is the same from the command line, `load` and `run`', async () => {
    const firmware = buildFirmware({ fixture: 'squares.c', layout: 'rom' }, variant);
    expect((await run(firmware)).code).toBe(30);
    const served = await attachGdb(await serve(firmware), firmware.path, 'extended-remote');
    const loaded = await attachGdb(await serve(undefined, ...variant.flags), firmware.path, 'extended-remote');
    await loaded.run('load');
    for (const gdb of [served, loaded]) {
      expect(await gdb.value('$pc')).toBe(0xbfc00000);
      expect(await gdb.value('limit')).toBe(0);
      expect(await gdb.value('*(int *) 0xbfc10000')).toBe(4);
      expect(await gdb.run('compare-sections')).not.toContain('MIS-MATCHED');
      expect(await gdb.run('continue', 'run')).toMatch(/code 036.*code 036/s);
    }
  });
});
