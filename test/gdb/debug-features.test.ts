import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { parseStats, run } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const DSS: number = 0x00000001;
const DBP: number = 0x00000002;
const DM: number = 0x40000000;
const DBD: number = 0x80000000;
/** BCnt bits. */
const IFCH: number = 0x200;
const DTWR: number = 0x100;
const DTRD: number = 0x080;

const SQUARES = { fixture: 'squares.c' };
const SLOTS = { fixture: 'delay-slots.S' };

const FOUR_STORES = {
  c: `int a, b, c, d;
      int main(void) { a = 1; b = 2; c = 3; d = 4; return 0; }`,
};

/** Guards `guarded` with channel 0, and exits with 0 if its handler saw just that store. */
const USES_THE_UNIT = {
  fixture: 'handler.S',
  c: `extern int handled, last_cause;
      void install(void);
      int guarded, a, b;
      void armed(void) {}
      int main(void) {
        volatile unsigned *unit = (unsigned *)0xff000010;
        install();
        unit[4] = (unsigned)&guarded; unit[5] = 0x120; unit[6] = ~3u; unit[0] = 0x100;
        armed();
        a = 1;
        guarded = 5;
        b = 2;
        CHECK(handled == 1 && (last_cause & 0x7c) == 3 << 2 && guarded == 0);
        CHECK(unit[0] == 0x101 && unit[4] == (unsigned)&guarded && unit[5] == 0x120);
        CHECK(unit[8] == 0 && unit[9] == 0 && unit[10] == 0);
        return 0;
      }`,
};

describe.each(VARIANTS)('$name', (variant) => {
  describe('break', () => {
    test('stops as an SDBBP does, in ROM too, and no read or checksum sees it', async () => {
      const gdb = await debug(buildFirmware({ ...SQUARES, layout: 'rom' }, variant));
      await gdb.run('set breakpoint always-inserted on', 'break *square', 'continue');
      expect(await gdb.place()).toBe('square');
      expect(await gdb.value('$debug')).toBe(DM | DBP);
      expect(await gdb.print('$debug')).toBe('[ DBp DM ]');
      expect(await gdb.value('$depc')).toBe(await gdb.value('square'));
      expect(await gdb.run('compare-sections')).not.toContain('MIS-MATCHED');
    });

    test('survives code being copied over it, and firmware reads the real instruction', async () => {
      const c = `unsigned code[2];
        int main(void) {
          code[0] = 0x03e00008; /* jr ra */
          code[1] = 0x2402002a; /* li v0, 42 */
          CHECK(code[0] == 0x03e00008);
          return ((int (*)(void))code)();
        }`;
      const gdb = await debug(buildFirmware({ c }, variant));
      await gdb.run('break *&code', 'continue');
      expect(await gdb.place()).toBe('code');
      expect(await gdb.run('continue')).toContain('exited with code 052');
    });
  });

  test.each(['continue', 'stepi'])('an sdbbp in the program stops it, and `%s` passes it', async (command) => {
    const asm = `main:  nop
                 trap:  sdbbp
                 after: sdbbp
                        jr $ra
                        li $v0, 3`;
    const gdb = await debug(buildFirmware({ asm }, variant));
    expect(await gdb.run('continue')).toContain('SIGTRAP');
    expect(await gdb.place()).toBe('trap');
    expect(await gdb.value('$debug')).toBe(DM | DBP);
    expect(await gdb.value('$depc')).toBe(await gdb.value('&trap'));
    await gdb.run(command);
    expect(await gdb.place()).toBe('after');
  });

  describe('stepi', () => {
    test('stops with DSS, and takes a branch and its slot as one', async () => {
      const gdb = await debug(buildFirmware(SLOTS, variant));
      await gdb.run('tbreak *loop', 'continue', 'stepi');
      expect(await gdb.place()).toBe('mix');
      expect(await gdb.value('$s2')).toBe(4);
      expect((await gdb.value('$debug')) & (DM | DBD | DBP | DSS)).toBe(DM | DSS);
      expect(await gdb.value('$depc')).toBe(await gdb.value('&mix'));
    });

    test('keeps interrupts waiting, until `monitor step-interrupts on`', async () => {
      const asm = `main:  jal install
                          nop
                   one:   nop
                   two:   nop
                   three: b three
                          nop`;
      const gdb = await debug(buildFirmware({ fixture: 'handler.S', asm }, variant));
      await gdb.run('tbreak *one', 'continue', 'monitor irq 2 on', 'stepi');
      expect(await gdb.place()).toBe('two');
      await gdb.run('monitor step-interrupts on', 'stepi');
      expect(await gdb.place()).toBe('vector');
      expect(await gdb.value('$epc')).toBe(await gdb.value('&two'));
    });
  });

  describe('$pc and $depc', () => {
    test('writing either moves both', async () => {
      const gdb = await debug(buildFirmware(SLOTS, variant));
      await gdb.run('tbreak *loop', 'continue', 'set $pc = &mix');
      expect(await gdb.value('$depc')).toBe(await gdb.value('&mix'));
      await gdb.run('set $depc = &done');
      expect(await gdb.place()).toBe('done');
      expect(await gdb.run('continue')).toContain('exited normally');
    });

    test('a stop in a delay slot shows the branch, with DBD', async () => {
      const asm = `main:   b 1f
                           sdbbp
                           break 7
                   1:      jr $ra
                           li $v0, 0`;
      const gdb = await debug(buildFirmware({ asm }, variant));
      await gdb.run('continue');
      expect(await gdb.place()).toBe('main');
      expect(await gdb.value('$depc')).toBe(await gdb.value('&main'));
      expect(await gdb.value('$debug')).toBe(DBD + DM + DBP);
      expect(await gdb.run('continue')).toContain('exited normally');
    });
  });

  describe('hardware points', () => {
    test.each([
      ['hbreak *body', /Breakpoint 2, /, 'body', 'body', IFCH],
      ['watch *(int *) &counter', /Old value = 0\nNew value = 1/, 'fetch', 'counter', DTWR],
      ['rwatch *(int *) &counter', /Value = 1/, 'body', 'counter', DTRD],
      ['awatch *(int *) &counter', /Old value = 0\nNew value = 1/, 'fetch', 'counter', DTRD | DTWR],
    ])('`%s` uses a channel of the protection unit', async (command, report, place, address, control) => {
      const gdb = await debug(buildFirmware({ fixture: 'hot-loop.S' }, variant));
      expect(await gdb.run('tbreak *loop', 'continue', command, 'continue')).toMatch(report);
      expect(await gdb.place()).toBe(place);
      expect(await gdb.value('$baddr0')).toBe(await gdb.value(`&${address}`));
      // A watchpoint may leave out the bit that tells kseg0 from kseg1.
      expect(((await gdb.value('$bmsk0')) | 0x20000000) >>> 0).toBe(0xfffffffc);
      expect((await gdb.value('$bcnt0')) & (IFCH | DTRD | DTWR)).toBe(control);
      expect((await gdb.value('$bsts')) & 3).toBe(1);
      expect(await gdb.run('monitor apu')).toContain((await gdb.value(`&${address}`)).toString(16));
      expect(await gdb.value('$cause')).toBe(0);
    });

    test('BSts.St names the channel, and there is no limit to their number', async () => {
      const gdb = await debug(buildFirmware(FOUR_STORES, variant));
      await gdb.run('watch a', 'watch b', 'watch c', 'watch d');
      for (const name of ['a', 'b']) {
        expect(await gdb.run('continue')).toMatch(new RegExp(`watchpoint \\d: ${name}\n`));
        const channel = ((await gdb.value('$bsts')) & 3) - 1;
        expect(await gdb.value(`$baddr${channel}`)).toBe(await gdb.value(`&${name}`));
      }
      expect(await gdb.run('continue', 'continue')).toMatch(/New value = 3.*New value = 4/s);
    });

    test('--hw-limits refuses a third', async () => {
      const gdb = await debug(buildFirmware(FOUR_STORES, variant), '--hw-limits');
      await expect(gdb.run('watch a', 'watch b', 'watch c', 'continue')).rejects.toThrow(/Could not insert/);
      expect(await gdb.run('delete 1', 'continue', 'continue')).toMatch(/New value = 2.*New value = 3/s);
    });

    test('firmware keeps its own channels and exceptions', async () => {
      const gdb = await debug(buildFirmware(USES_THE_UNIT, variant));
      expect(await gdb.run('watch a', 'watch b', 'continue', 'continue')).toMatch(/New value = 1.*New value = 2/s);
      expect(await gdb.value('$baddr0')).toBe(await gdb.value('&guarded'));
      expect(await gdb.run('continue')).toContain('exited normally');
    });

    test('--hw-limits counts the channels that firmware uses', async () => {
      const gdb = await debug(buildFirmware(USES_THE_UNIT, variant), '--hw-limits');
      await gdb.run('tbreak armed', 'continue', 'watch a', 'watch b');
      await expect(gdb.run('continue')).rejects.toThrow(/Could not insert/);
      expect(await gdb.run('delete 2', 'continue', 'continue')).toMatch(/New value = 2.*exited normally/s);
    });

    test('a watchpoint on kseg0 sees a store through kseg1', async () => {
      const c = 'int cell;\nint main(void) { *(int *)((unsigned)&cell | 0x20000000) = 9; return 0; }';
      const gdb = await debug(buildFirmware({ c }, variant));
      expect(await gdb.run('watch cell', 'continue')).toContain('New value = 9');
    });
  });

  test("--sdbbp guest lets GDB debug the firmware's own debug handler", async () => {
    const asm = `main:    nop
                 trap:    sdbbp
                          jr $ra
                          subu $v0, $k1, $s0
                          .section .sdbbp_vector, "ax"
                 handler: la $s0, trap
                 inside:  mfc0 $k1, c0_depc
                          addiu $k0, $k1, 4
                          mtc0 $k0, c0_depc
                          nop
                          .word 0x4200001f /* deret */
                          nop`;
    const gdb = await debug(buildFirmware({ asm }, variant), '--sdbbp', 'guest');
    await gdb.run('break *main', 'continue');
    expect(await gdb.value('$debug')).toBe(0);
    await gdb.run('break *inside', 'continue', 'stepi');
    expect(await gdb.value('$debug')).toBe(DM | DBP);
    expect(await gdb.value('$depc')).toBe(await gdb.value('&trap'));
    expect(await gdb.run('continue')).toContain('exited normally');
  });

  test('the debugger leaves no trace in results, cycles, Debug, DEPC or the protection unit', async () => {
    const c = `unsigned sum, seen;
      void mix(unsigned n) {
        unsigned debug, depc;
        __asm__ volatile("mfc0 %0, $16; mfc0 %1, $17" : "=r"(debug), "=r"(depc));
        seen |= debug | depc;
        for (int word = 0; word < 11; word++) seen |= ((volatile unsigned *)0xff000010)[word];
        sum = sum * 31 + n;
      }
      int main(void) {
        for (unsigned n = 1; n <= 5; n++) mix(n);
        CHECK(seen == 0 && sum == (((1 * 31 + 2) * 31 + 3) * 31 + 4) * 31 + 5);
        return 0;
      }`;
    const firmware = buildFirmware({ c }, variant);
    const plain = await debug(firmware);
    const expected = parseStats(await plain.run('break *_exit', 'continue', 'monitor stats'));
    const gdb = await debug(firmware);
    await gdb.run('break *_exit', 'break mix', 'hbreak main', 'watch sum', 'rwatch sum', 'awatch seen if 0');
    for (let stops = 0; (await gdb.value('$pc')) !== firmware.address('_exit'); stops++) {
      await gdb.run('info registers', 'x/11x 0xff000010', 'monitor apu', stops % 3 === 2 ? 'stepi' : 'continue');
    }
    expect(parseStats(await gdb.run('monitor stats'))).toEqual(expected);
    expect(await gdb.run('continue')).toContain('exited normally');
    expect((await run(firmware)).code).toBe(0);
  });

  test('CP0 and the protection unit are registers, with their reset values and named fields', async () => {
    const gdb = await debug(buildFirmware(SQUARES, variant));
    const zero = ['epc', 'cache', 'cause', 'bsts', 'baddr0', 'bmsk0', 'bcnt0', 'baddr1', 'bmsk1', 'bcnt1'];
    for (const name of zero) expect(await gdb.value(`$${name}`), name).toBe(0);
    expect(await gdb.value('$prid')).toBe(0x2200);
    expect(await gdb.value('$config')).toBe(0x00100030);
    expect(await gdb.print('$config')).toMatch(/DCE ICE/);
    expect(await gdb.print('$status')).toMatch(/TS BEV/);
    await gdb.run('set $bcnt1 = 0x120', 'set $cache = 0x100');
    expect(await gdb.print('$bcnt1')).toBe('[ KnEn DtWr ]');
    expect(await gdb.print('$cache')).toBe('[ DALc ]');
    expect(await gdb.value('*(int *) 0xff000034')).toBe(0x120);
  });
});
