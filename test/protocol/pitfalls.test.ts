// Faults that users of other debug servers have reported, where it takes exact packets to show them.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { CTRL_C, connectRsp, debugRaw, escapeBinary, frame, hex, REGISTER, type RspClient } from '../support/rsp.js';
import { parseStats } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const HOT_LOOP = { fixture: 'hot-loop.S' };
const SLOTS = { fixture: 'delay-slots.S' };
const HALTS = {
  asm: `main:   mfc0 $t0, c0_config
                ori $t0, $t0, 0x100
                mtc0 $t0, c0_config
                b main
                nop
        escape: jr $ra
                li $v0, 77`,
};
/** `li $a0, 9`, which ends the hot loop. */
const SET_A0: number = 0x24040009;
const SPARE_RAM: number = 0x80200000;

function at(firmware: Firmware, symbol: string, offset: number = 0): string {
  return hex(firmware.address(symbol) + offset);
}

/** The answer to `qC` shows that the server has taken the resume, so the Ctrl-C meets a running program. */
async function runAndInterrupt(client: RspClient, resume: string = 'c'): Promise<string> {
  client.send(resume);
  await client.request('qC');
  client.write(CTRL_C);
  return client.reply();
}

async function warmUp(client: RspClient): Promise<void> {
  while ((await client.register(REGISTER.s0)) < 100_000) await runAndInterrupt(client);
}

/** Leaves out Debug, which tells how the program was stopped. */
async function state(client: RspClient): Promise<unknown> {
  return [(await client.request('g')).slice(0, 38 * 8), parseStats(await client.monitor('stats'))];
}

describe.each(VARIANTS)('$name', (variant) => {
  describe('a stop in a delay slot keeps the branch, though the registers are written back', () => {
    async function disturb(rounds: number, stop: (client: RspClient, firmware: Firmware) => Promise<unknown>) {
      const firmware = buildFirmware(SLOTS, variant);
      const [plain, client] = await Promise.all([debugRaw(firmware), debugRaw(firmware)]);
      for (const each of [plain, client]) await each.ok(`M${at(firmware, 'rounds')},4:${each.word(rounds)}`);
      await plain.runTo(firmware.address('done'));
      await client.ok(`Z0,${at(firmware, 'done')},4`);
      let stops = 0;
      for (; (await client.register(REGISTER.pc)) !== firmware.address('done'); stops++) {
        await stop(client, firmware);
        await client.ok(`G${await client.request('g')}`);
      }
      expect(await state(client)).toEqual(await state(plain));
      return stops - 1;
    }

    test('by steps', async () => {
      await disturb(6, (client) => client.request('s'));
    });

    test('by a breakpoint on the slot', async () => {
      const stops = await disturb(6, async (client, firmware) => {
        await client.ok(`Z0,${at(firmware, 'call_slot')},4`);
        await client.request('c');
        const pc = await client.register(REGISTER.pc);
        if (pc === firmware.address('done')) return;
        expect(pc).toBe(firmware.address('call_slot'));
        expect(await client.register(93)).toBe(firmware.address('loop'));
        await client.ok(`G${await client.request('g')}`, `z0,${at(firmware, 'call_slot')},4`);
        await client.request('s');
        expect(await client.register(REGISTER.pc)).toBe(firmware.address('mix'));
      });
      expect(stops).toBe(6);
    });

    test('by a watchpoint', async () => {
      await disturb(6, async (client, firmware) => {
        await client.ok(`Z2,${at(firmware, 'cell')},4`);
        expect(await client.request('c')).toContain(`watch:${at(firmware, 'cell')};`);
        expect(await client.register(REGISTER.pc)).toBe(firmware.address('branch'));
        await client.ok(`G${await client.request('g')}`, `z2,${at(firmware, 'cell')},4`);
        await client.request('s');
      });
    });

    test('by Ctrl-C', async () => {
      await disturb(500_000, async (client, firmware) => {
        client.write(frame('c') + CTRL_C);
        await client.reply();
        const slots = ['call_slot', 'store_slot'].map((name) => firmware.address(name));
        expect(slots).not.toContain(await client.register(REGISTER.pc));
      });
    });
  });

  describe('a new PC takes', () => {
    test('on a halted core', async () => {
      const firmware = buildFirmware(HALTS, variant);
      const client = await debugRaw(firmware);
      while (((await client.register(90)) & 0x100) === 0) await runAndInterrupt(client);
      await client.setRegister(REGISTER.pc, firmware.address('escape'));
      expect(await client.request('c')).toBe('W4d');
    });

    test('with a branch pending', async () => {
      const firmware = buildFirmware(HOT_LOOP, variant);
      const client = await debugRaw(firmware);
      await client.runTo(firmware.address('slot'));
      await client.setRegister(REGISTER.pc, firmware.address('escape'));
      expect(await client.request('c')).toBe('W4d');
    });
  });

  test('each access gives one watch hit, before it happens, and its neighbours give none', async () => {
    // The bytes of `cell` that each touches. The halves of an unaligned access swap with the byte order.
    const [left, right] =
      variant.endian === 'big'
        ? [
            [1, 2, 3],
            [0, 1],
          ]
        : [
            [0, 1],
            [1, 2, 3],
          ];
    const shapes: [string, number, number[]][] = [
      ['b', 1, [1]],
      ['h', 2, [2, 3]],
      ['w', 0, [0, 1, 2, 3]],
      ['wl', 1, left],
      ['wr', 1, right],
    ];
    const accesses = ['s', 'l'].flatMap((kind) =>
      shapes.map(([size, offset, bytes]) => ({ kind, size, offset, bytes })),
    );
    const code = accesses.map(({ kind, size, offset }) => `${kind}${size} $t0, ${offset}($s1)`).join('\n');
    const asm = `main: la $s1, cell\nfirst: ${code}\ndone: nop\n.data\n.word 0\ncell: .word 0, 0`;
    const firmware = buildFirmware({ asm }, variant);
    const [first, done, cell] = ['first', 'done', 'cell'].map(firmware.address);
    const client = await debugRaw(firmware);
    await client.runTo(first);
    await client.ok(`Z0,${hex(done)},4`);
    for (const [type, reason, kinds] of [
      [2, 'watch', 's'],
      [3, 'rwatch', 'l'],
      [4, 'awatch', 'sl'],
    ] as const) {
      for (let byte = -1; byte <= 4; byte++) {
        const point = `${type},${hex(cell + byte)},1`;
        const hits: number[] = [];
        await client.setRegister(REGISTER.pc, first);
        await client.ok(`Z${point}`, `M${hex(cell)},4:${await client.request(`m${hex(cell)},4`)}`);
        while ((await client.register(REGISTER.pc)) !== done) {
          const stop = await client.request('c');
          if (stop.includes('swbreak')) break;
          expect(stop).toMatch(new RegExp(`^T05(.*;)?${reason}:${hex(cell + byte)};`));
          hits.push(((await client.register(REGISTER.pc)) - first) / 4);
          await client.ok(`z${point}`);
          await client.request('s');
          await client.ok(`Z${point}`);
        }
        await client.ok(`z${point}`);
        const touching = accesses.flatMap(({ kind, bytes }, n) =>
          kinds.includes(kind) && bytes.includes(byte) ? [n] : [],
        );
        expect(hits, `${reason} on byte ${byte}`).toEqual(touching);
      }
    }
  });

  test.each(['', 'ffffffff'])('addresses with the prefix "%s" work in every packet', async (prefix) => {
    const firmware = buildFirmware(HOT_LOOP, variant);
    const client = await debugRaw(firmware);
    const wide = (symbol: string): string => prefix + at(firmware, symbol);
    const spare = prefix + hex(SPARE_RAM);
    await client.ok(`M${spare},4:31323334`, `X${prefix}${hex(SPARE_RAM + 4)},5:56789`);
    expect(await client.request(`m${spare},2`)).toBe('3132');
    // The check value of CRC-32/MPEG-2.
    expect(await client.request(`qCRC:${spare},9`)).toMatch(/^C0?376e6e7$/);
    expect(await client.request(`qSearch:memory:${spare};100;45`)).toBe(`1,ffffffff${hex(SPARE_RAM + 3)}`);
    for (const [type, symbol] of ['body', 'body', 'counter', 'counter', 'counter'].entries()) {
      await client.ok(`Z${type},${wide(symbol)},4`);
      expect(await client.request('c')).toMatch(/break:|watch:/);
      await client.ok(`z${type},${at(firmware, symbol)},4`);
    }
    await client.setRegister(REGISTER.pc, firmware.address('loop'));
    await client.request(`vCont;r${wide('loop')},${wide('body')}:1`);
    expect(await client.register(REGISTER.pc)).toBe(firmware.address('body'));
    expect(await client.request(`c${wide('escape')}`)).toBe('W4d');
  });

  test('reads change nothing, and unmapped memory is an error', async () => {
    const firmware = buildFirmware(HOT_LOOP, variant);
    const client = await debugRaw(firmware);
    await client.runTo(firmware.address('body'));
    const before = [await state(client), await client.monitor('cp0'), await client.monitor('apu')];
    for (const address of ['0', '3ffffc', '1400000', '81000000', 'bfbffffc', 'c0000000', 'fffffffc']) {
      expect(await client.request(`m${address},4`), address).toMatch(/^E[0-9a-f]{2}$/);
      expect(await client.request(`M${address},1:00`), address).toMatch(/^E[0-9a-f]{2}$/);
    }
    for (const address of ['400000', '13ffffc', '80000001', 'a0fffffc', 'bfc00003', '9ffffffc', 'ff000010']) {
      expect(await client.request(`m${address},4`), address).toMatch(/^[0-9a-f]{8}$/);
    }
    expect(await client.request('m80fffffe,4')).toMatch(/^(0000|E..)$/);
    expect([await state(client), await client.monitor('cp0'), await client.monitor('apu')]).toEqual(before);
  });

  test('a deleted point is gone, and an overlapping one stays', async () => {
    const firmware = buildFirmware(HOT_LOOP, variant);
    const client = await debugRaw(firmware);
    const [loop, word, byte] = [
      `0,${at(firmware, 'loop')},4`,
      `2,${at(firmware, 'counter')},4`,
      `2,${at(firmware, 'counter', 1)},1`,
    ];
    await client.ok(`Z${loop}`, `Z${loop}`, `z${loop}`, `Z${word}`, `Z${byte}`, `z${word}`);
    expect(await client.request('c')).toContain(`watch:${at(firmware, 'counter', 1)};`);
    await client.ok(`z${byte}`);
    await client.setRegister(REGISTER.a0, 1);
    expect(await client.request('c')).toBe('W01');
  });

  test.each([
    ['M', 'body', 0],
    ['X', 'body', 0],
    ['M', 'body', 0x20000000],
    ['X', 'slot', 0],
  ])('hot code patched by %s at %s + %d runs at once', async (packet, symbol, alias) => {
    const firmware = buildFirmware(HOT_LOOP, variant);
    const client = await debugRaw(firmware);
    await warmUp(client);
    const passes = await client.register(REGISTER.s0);
    const data = packet === 'M' ? client.word(SET_A0) : escapeBinary(Buffer.from(client.word(SET_A0), 'hex'));
    await client.ok(`${packet}${at(firmware, symbol, alias)},4:${data}`);
    await client.runTo(firmware.address('_exit'));
    expect((await client.register(REGISTER.s0)) - passes).toBeLessThanOrEqual(2);
    expect(await client.request('c')).toBe('W09');
  });

  test('every byte value survives a full packet, and a stream that comes a byte at a time', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP, variant));
    const pattern = (length: number): Buffer => Buffer.from(Array.from({ length }, (_, n) => n & 0xff));
    const write = (address: number, bytes: Buffer): string =>
      `X${hex(address)},${hex(bytes.length)}:${escapeBinary(bytes)}`;

    const bytes = pattern(129_040);
    expect(write(SPARE_RAM + 1, bytes)).toHaveLength(0x20000);
    await client.ok(write(SPARE_RAM + 1, bytes));
    let read = '';
    while (read.length < 2 * bytes.length) {
      read += await client.request(`m${hex(SPARE_RAM + 1 + read.length / 2)},${hex(bytes.length - read.length / 2)}`);
    }
    expect(read === bytes.toString('hex')).toBe(true);

    for (const byte of frame(write(0x400000, pattern(256)))) {
      client.write(byte);
      await nextTurn();
    }
    expect(await client.reply()).toBe('OK');
    expect(await client.request('m400000,100')).toBe(pattern(256).toString('hex'));
  });

  test.each([
    ['a branch to itself', { asm: 'main: b main; nop' }, 'c'],
    ['a sleeping core', HALTS, 'c'],
    ['an exception loop', { asm: 'main: mtc0 $zero, $12; syscall; .section .general_vector, "ax"; syscall' }, 'c'],
    ['a blocked console read', { fixture: 'echo.c' }, 'c'],
    ['an endless range step', HOT_LOOP, 'vCont;r80020000,80030000:1'],
  ])('Ctrl-C stops %s, also in the same write as the resume', async (_, source, resume) => {
    const client = await debugRaw(buildFirmware(source, variant));
    for (let round = 0; round < 3; round++) {
      expect(await runAndInterrupt(client, resume)).toMatch(/^T02/);
      client.write(frame(resume) + CTRL_C);
      expect(await client.reply()).toMatch(/^T02/);
    }
  });

  test('a Ctrl-C just before a resume stops it, whatever the last stop was', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP, variant));
    for (let round = 0; round < 3; round++) {
      client.write(CTRL_C + frame('c'));
      expect(await client.reply()).toMatch(/^T02/);
      await client.register(REGISTER.pc);
    }
  });

  test('a doubled Ctrl-C does not stop the next resume too', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP, variant));
    await runAndInterrupt(client);
    client.write(CTRL_C);
    expect(await client.request('s')).toMatch(/^T05/);
  });

  test('with Ctrl-C racing a hot breakpoint, each resume gets exactly one stop reply', async () => {
    const firmware = buildFirmware(HOT_LOOP, variant);
    const client = await debugRaw(firmware);
    await client.ok(`Z0,${at(firmware, 'body')},4`);
    for (let round = 0; round < 1000; round++) {
      client.write(frame('c') + (round % 3 === 0 ? CTRL_C : ''));
      if (round % 3 === 2) await nextTurn();
      if (round % 3 !== 0) client.write(CTRL_C);
      expect(await client.reply()).toMatch(/^T0[25]/);
      expect(await client.request('qAttached')).toBe('1');
    }
  });

  test.each(['D', 'k', 'vKill;a410', 'a drop'])('after %s the next client gets acks and no old points', async (end) => {
    const firmware = buildFirmware(HOT_LOOP, variant);
    const first = await debugRaw(firmware);
    await first.ok(`Z0,${at(firmware, 'body')},4`, `Z4,${at(firmware, 'counter')},4`);
    await first.request('c');
    if (end === 'k') first.stream.end(frame(end));
    else await (end === 'a drop' ? first.drop() : first.ok(end).then(() => first.drop()));
    await first.closed;

    const next = await connectRsp(first.server, variant.endian);
    expect(await next.request('?')).toMatch(/^T05/);
    expect(next.wire.text).toMatch(/^\+\$/);
    const pc = await next.register(REGISTER.pc);
    if (end === 'a drop') expect(pc).toBe(firmware.address('store'));
    else if (end !== 'D') expect(pc).toBe(firmware.address('_start'));
    await next.runTo(firmware.address('loop'));
    await next.setRegister(REGISTER.a0, 3);
    expect(await next.request('c')).toBe('W03');
  });

  // Nagle's algorithm would hold each for 40 ms, and so run far past the time limit of a test.
  test('thousands of acknowledged steps wait for no timer', async () => {
    const first = await debugRaw(buildFirmware(HOT_LOOP, variant));
    await first.drop();
    const client = await connectRsp(first.server);
    for (let step = 0; step < 3000; step++) {
      expect(await client.request('s')).toMatch(/^T05/);
      client.write('+');
    }
  });
});

test('Ctrl-C never stops a printing program on the monitor entry, where GDB finds no frame', async () => {
  const client = await debugRaw(buildFirmware({ c: 'int main(void) { for (;;) MONITOR(12)(46); }' }));
  for (let n = 0; n < 20; n++) {
    client.write(frame('c') + CTRL_C);
    expect(await client.reply()).toMatch(/^T02/);
    expect(await client.register(REGISTER.pc)).toBeLessThan(0x80030000);
  }
});
