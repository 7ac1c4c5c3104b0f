// Steps and breakpoints under a fast timer, driven with the sequences of packets that GDB sends.
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Target } from '../../src/debug/target.js';
import { findBoard } from '../../src/machine/board/built-in.js';
import { NOWHERE } from '../../src/machine/console.js';
import { Session } from '../../src/rsp/session.js';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT } from '../support/paths.js';
import { hex, REGISTER, RspClient } from '../support/rsp.js';
import { SILENT_LOG } from '../support/silent-log.js';

const board = await findBoard(join(CHECKOUT, 'test/firmware/ticker.json'));

/** `main` and the handler both call `note`, whose first instruction is a branch. s1 counts ticks, and s4 mixes them in. */
const firmware = buildFirmware({
  asm: `
        .set    noat
        .globl  vector, vector_end, note, wait, waited, sleep, done
        .section .general_vector, "ax"
vector: move    $k1, $ra
        jal     note
        addiu   $s1, 1
        move    $ra, $k1
        sw      $s2, 8($s0)
        lw      $zero, 8($s0)
        mfc0    $k0, c0_epc
        xor     $s4, $k0
        jr      $k0
vector_end: rfe
        .text
main:   li      $s0, 0xb0000000
        li      $s2, 1
        sw      $s5, 0($s0)
        li      $t0, 3
        sw      $t0, 4($s0)
        li      $t0, 0x401
        mtc0    $t0, c0_status
        li      $s3, 12
1:      jal     note
        addu    $s4, $s1
        mfc0    $t0, c0_config
        andi    $t1, $s3, 3
        sll     $t1, 8
        andi    $t2, $s3, 4
        beql    $t2, $zero, sleep
        or      $t0, $t1
sleep:  mtc0    $t0, c0_config
        addu    $s4, $s1
        addiu   $s3, -1
        bnez    $s3, 1b
        sll     $s4, 1
        addu    $t1, $s1, $s6
wait:   sltu    $t0, $s1, $t1
        bnez    $t0, wait
        nop
waited: mtc0    $zero, c0_status
        nop
done:   break   1023
note:   jr      $ra
        nop`,
});
const at = (symbol) => firmware.address(symbol);
const addresses = (first, last) => Array.from({ length: (at(last) - at(first)) / 4 + 1 }, (_, n) => at(first) + 4 * n);

async function start({ period, waits = 2, ...settings }) {
  const target = new Target({ board, image: firmware.path, historyBytes: 1 << 24, ...settings }, NOWHERE, SILENT_LOG);
  const { link } = new Session(target, { console: true, log: SILENT_LOG });
  const client = new RspClient(link, link);
  await client.request('qSupported:swbreak+');
  await client.setRegister(REGISTER.s0 + 5, period);
  await client.setRegister(REGISTER.s0 + 6, waits);
  return client;
}

/**
 * `continue`, again and again until `done`. GDB inserts its breakpoints for each resume. From one of them it first
 * steps, without that one or, before 7.9, without any. Returns the addresses of the hits that it would report.
 */
async function continueToEnd(client, breakpoints, liftsAll) {
  const all = [...new Set([...breakpoints, at('done')])];
  const resume = async (packet, inserted) => {
    await client.ok(...inserted.map((address) => `Z0,${hex(address)},4`));
    expect(await client.request(packet)).toMatch(/^T05/);
    await client.ok(...inserted.map((address) => `z0,${hex(address)},4`));
    return client.register(REGISTER.pc);
  };
  const hits = [];
  for (let pc = await resume('vCont;c', all); pc !== at('done'); ) {
    const from = pc;
    hits.push(from);
    pc = await resume('vCont;s:1', liftsAll ? [] : all.filter((address) => address !== from));
    if (!all.includes(pc)) pc = await resume('vCont;c', all);
  }
  return hits;
}

const result = async (client) => [
  await client.request('g').then((g) => g.slice(0, 256)),
  await client.monitor('stats'),
];
const PERIOD = fc.integer({ min: 24, max: 70 });

describe.each([{ translateAfter: 0 }, { engine: 'interpreter' }, { timing: 'accurate', translateAfter: 0 }])(
  '%o',
  (settings) => {
    const slowness = settings.timing ? 3 : 1;

    test('with breakpoints anywhere, `continue` gives the result of a free run', async () => {
      const places = fc.subarray([...addresses('main', 'note'), ...addresses('vector', 'vector_end')], {
        maxLength: 8,
      });
      const property = fc.asyncProperty(PERIOD, places, fc.boolean(), async (period, breakpoints, liftsAll) => {
        const [free, debugged] = [0, 1].map(() => start({ period: period * slowness, ...settings }));
        await continueToEnd(await free, [], false);
        await continueToEnd(await debugged, breakpoints, liftsAll);
        expect(await result(await debugged)).toEqual(await result(await free));
      });
      const examples = [[30, [at('sleep'), at('sleep') + 4], false]];
      await fc.assert(property, { seed: 3901, numRuns: 25, examples });
    });

    test('each call from main and from the handler is one hit', async () => {
      const property = fc.asyncProperty(PERIOD, fc.boolean(), fc.boolean(), async (period, liftsAll, inVector) => {
        const client = await start({ period: period * slowness, ...settings });
        const hits = await continueToEnd(client, [at('note'), ...(inVector ? [at('vector')] : [])], liftsAll);
        const ticks = await client.register(REGISTER.s0 + 1);
        expect(hits.filter((pc) => pc === at('note')).length).toBe(12 + ticks);
        expect(hits.filter((pc) => pc === at('vector')).length).toBe(inVector ? ticks : 0);
      });
      await fc.assert(property, { seed: 3901, numRuns: 30 });
    });

    test.each([
      ['single steps', 300, 2, () => 'vCont;s:1'],
      ['a range step', 300, 2, () => `vCont;r${hex(at('wait'))},${hex(at('waited'))}:1`],
      [
        'a range step over 20 million instructions',
        1_000_000,
        20,
        () => `vCont;r${hex(at('wait'))},${hex(at('waited'))}:1`,
      ],
    ])(
      '%s through a wait for ticks end on the next line, and never in the handler',
      async (_name, period, waits, packet) => {
        const client = await start({ period, waits, ...settings });
        await client.runTo(at('wait'));
        const before = await client.register(REGISTER.s0 + 1);
        let pc = at('wait');
        while (pc >= at('wait') && pc < at('waited')) {
          await client.request(packet());
          pc = await client.register(REGISTER.pc);
        }
        expect([pc, await client.register(REGISTER.s0 + 1)]).toEqual([at('waited'), before + waits]);
      },
    );
  },
);

test('a step goes ahead of an interrupt that never lets go', async () => {
  const client = await start({ period: 1_000_000 });
  await client.runTo(at('wait'));
  await client.monitor('irq 0 on');
  expect(await client.request(`vCont;r${hex(at('wait'))},${hex(at('waited'))}:1`)).toMatch(/^T05/);
  expect(await client.register(REGISTER.pc)).toBe(at('waited'));
  expect(client.output).toContain('The interrupt from INT0 has been taken 20 times in a row');
});
