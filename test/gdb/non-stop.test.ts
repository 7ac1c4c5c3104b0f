import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { Gdb } from '../support/gdb.js';
import { serve } from '../support/tx39.js';
import { VARIANTS, type Variant } from '../support/variants.js';

const PROGRAM = `
  volatile unsigned count, quit;
  void tick(void) { count++; }
  int main(void) { print("running\\n"); while (!quit) tick(); return 7; }`;

/** GDB in non-stop mode, with the program running. */
async function start(variant: Variant) {
  const firmware = buildFirmware({ c: PROGRAM }, variant);
  const server = await serve(firmware);
  const gdb = new Gdb(firmware.path);
  /** Runs commands in the background of which the program stops. */
  const stopAfter = async (...commands) => {
    const from = gdb.child.stdout.text.length;
    await gdb.run(...commands);
    return (await gdb.child.stdout.waitFor(/^\*stopped.*\n/m, from))[0];
  };
  await gdb.run('set mi-async on', 'set non-stop on', `target remote 127.0.0.1:${server.port}`, 'continue &');
  await server.stdout.waitFor(/running\n/);
  return { gdb, stopAfter };
}

describe.each(VARIANTS)('$name', (variant) => {
  test('memory and breakpoints work while the firmware runs', async () => {
    const { gdb, stopAfter } = await start(variant);
    const before = await gdb.value('count');
    await expect.poll(() => gdb.value('count')).not.toBe(before);
    expect(await gdb.run('info threads')).toContain('(running)');

    expect(await stopAfter('break tick')).toMatch(/breakpoint-hit.*func="tick"/);
    expect(await stopAfter('finish &')).toContain('func="main"');
    expect(await stopAfter('continue &')).toContain('breakpoint-hit');
    expect(await stopAfter('delete', 'continue &', 'interrupt')).toContain('signal-name="0"');
    expect(await stopAfter('watch count', 'continue &')).toContain('watchpoint-trigger');
    expect(await stopAfter('delete', 'continue &', 'set var quit = 1')).toContain('exit-code="07"');
  });

  // Nothing follows the reverse run, since GDB 13 then takes later resumes for reverse ones too, or never sends them.
  test('it runs backwards', async () => {
    const { gdb, stopAfter } = await start(variant);
    await stopAfter('break tick');
    const before = await gdb.value('count');
    await stopAfter('finish &');
    expect(await gdb.value('count')).toBe(before + 1);
    expect(await stopAfter('reverse-continue &')).toMatch(/breakpoint-hit.*func="tick"/);
    expect(await gdb.value('count')).toBe(before);
  });
});
