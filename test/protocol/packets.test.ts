import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { CTRL_C, connectRsp, debugRaw, frame, hex, hexText, REGISTER } from '../support/rsp.js';
import { serve } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const HOT_LOOP = { fixture: 'hot-loop.S' };
const PACKET_SIZE: number = 0x20000;

function unescapeBinary(text: string): string {
  return text.replace(/\}(.)/gs, (_, byte: string) => String.fromCharCode(byte.charCodeAt(0) ^ 0x20));
}

describe('framing', () => {
  test('a packet is acknowledged, a corrupt one refused, and a refused reply sent again', async () => {
    const client = await connectRsp(await serve());
    client.write(`+$qAttached#00${frame('qAttached')}`);
    await client.reply();
    client.write('-');
    await client.reply();
    expect(client.wire.text).toBe('-+$1#31$1#31');
  });

  test('no-ack mode starts after its own reply', async () => {
    const client = await connectRsp(await serve());
    await client.ok('QStartNoAckMode');
    await client.request('qAttached');
    expect(client.wire.text).toBe('+$OK#9a$1#31');
  });

  test('a qSupported that GDB has sent twice is answered once', async () => {
    const client = await connectRsp(await serve());
    client.write(frame('qSupported:swbreak+').repeat(2) + frame('qAttached'));
    expect((await client.reply()).split(';')).toContain(`PacketSize=${hex(PACKET_SIZE)}`);
    expect(await client.reply()).toBe('1');
  });

  test('an oversized packet is dropped with an error', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP));
    for (const size of [PACKET_SIZE + 1, 16 * PACKET_SIZE]) {
      const head = `X80200000,${hex(size - 17).padStart(6, '0')}:`;
      expect(await client.request(head.padEnd(size, 'a'))).toMatch(/^E/);
    }
    expect(await client.readWord(0x80200000)).toBe(0);
  });

  test.each(['GET / HTTP/1.1', 'POST /x HTTP/1.1'])('a connection that opens with %s is dropped', async (line) => {
    const server = await serve();
    const browser = await connectRsp(server);
    browser.write(`${line}\r\nHost: localhost\r\n\r\n${frame('M80200000,4:11111111')}`);
    await browser.closed;
    expect(browser.wire.text).toBe('');
    expect(await (await connectRsp(server)).readWord(0x80200000)).toBe(0);
  });

  test('a second client gets a reason and is hung up on', async () => {
    const first = await debugRaw(buildFirmware(HOT_LOOP));
    const second = await connectRsp(first.server);
    second.send('qSupported');
    await second.closed;
    expect(second.wire.text).toMatch(/^\+\$E\.[^#]+#..$/);
    expect(await first.request('?')).toMatch(/^T05/);
  });
});

describe.each(VARIANTS)('registers, $name', (variant) => {
  test('`g` has the 90 classic words, and agrees with `p`, `P` and `G`', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP, variant));
    await client.setRegister(REGISTER.t0, 0x11223344);
    await client.request(`P0=${client.word(1)}`);
    const words: string[] = (await client.request('g')).match(/.{8}/g) ?? [];
    expect(words).toHaveLength(90);
    expect(words[0]).toBe('00000000');
    expect(words[REGISTER.t0]).toBe(variant.endian === 'big' ? '11223344' : '44332211');
    expect(words[84]).toBe(client.word(0x00100030));
    await client.ok(`G${words.with(REGISTER.pc, client.word(0x80030000)).with(33, client.word(7)).join('')}`);
    expect([await client.register(REGISTER.pc), await client.register(33)]).toEqual([0x80030000, 7]);
  });

  test('qHostInfo gives the byte order', async () => {
    const info = await (await debugRaw(buildFirmware(HOT_LOOP, variant))).request('qHostInfo');
    expect(info).toContain(`triple:${hexText(variant.endian === 'big' ? 'mips-unknown-elf' : 'mipsel-unknown-elf')};`);
    expect(info).toContain(`endian:${variant.endian};`);
  });
});

test('the target description can be read in pieces', async () => {
  const client = await connectRsp(await serve());
  let xml = '';
  for (let more = true; more; ) {
    const reply = await client.request(`qXfer:features:read:target.xml:${hex(xml.length)},3ff`);
    more = reply[0] === 'm';
    xml += unescapeBinary(reply.slice(1));
  }
  expect(xml).toMatch(/<architecture>mips:3900<.*<osabi>none<.*<\/target>\s*$/s);
  const numbers = [...xml.matchAll(/regnum="(\d+)"/g)].map(([, number]) => Number(number)).sort((a, b) => a - b);
  expect(numbers).toEqual(Array.from({ length: 103 }, (_, n) => n));
});

test('the image can be fetched, but not written', async () => {
  const firmware = buildFirmware(HOT_LOOP);
  const client = await debugRaw(firmware);
  expect(await client.request('qXfer:exec-file:read::0,1000')).toBe(`l${firmware.path}`);
  expect(await client.request(`vFile:open:${hexText('just probing')},0,1c0`)).toBe('F-1,2');
  expect(await client.request(`vFile:open:${hexText(firmware.path)},1,0`)).toMatch(/^F-1,/);
  const fd = (await client.request(`vFile:open:${hexText(firmware.path)},0,0`)).slice(1);
  const data = unescapeBinary(await client.request(`vFile:pread:${fd},400,10`));
  expect(data).toBe(`F400;${readFileSync(firmware.path).toString('latin1', 0x10, 0x410)}`);
});

test('run control takes the forms that clients send', async () => {
  const firmware = buildFirmware(HOT_LOOP);
  const client = await debugRaw(firmware);
  expect((await client.request('vCont?')).split(';')).toEqual(expect.arrayContaining(['c', 'C', 's', 'S', 'r']));
  await client.runTo(firmware.address('loop'));
  for (const step of ['s', 'S05', 'vCont;s', 'vCont;s:1;c', 'vCont;s:0001', 'vCont;S02:-1']) {
    await client.setRegister(REGISTER.pc, firmware.address('loop'));
    expect(await client.request(step)).toMatch(/^T05/);
    expect(await client.register(REGISTER.pc), step).toBe(firmware.address('store'));
  }
  await client.ok(`Z1,${hex(firmware.address('body'))},4`);
  for (const resume of ['c', 'C02', 'vCont;c', 'vCont;C02:-1;c', 'vCont;r80020000,80030000:1;c']) {
    expect(await client.request(resume), resume).toMatch(/^T05.*hwbreak:;/);
  }
});

test('a breakpoint at a PC that was just written fires at once, as `jump` expects', async () => {
  const firmware = buildFirmware(HOT_LOOP);
  const client = await debugRaw(firmware);
  await client.ok(`Z0,${hex(firmware.address('body'))},4`);
  await client.request('c');
  await client.setRegister(REGISTER.pc, firmware.address('body'));
  expect(await client.request('c')).toContain('swbreak:;');
  expect(await client.register(REGISTER.s0)).toBe(1);
});

describe('bad requests', () => {
  test('an unknown packet gets an empty reply', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP));
    const packets = ['', 'vMustReplyEmpty', 'qNonsense', 'jThreadsInfo', 'Z9,80020000,4', 'qXfer:nothing:read::0,10'];
    for (const packet of packets) expect(await client.request(packet), packet).toBe('');
    expect(await client.request('x0,0')).not.toBe('OK');
  });

  test('a malformed packet gets an error, and changes nothing', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP));
    const before = await client.request('g');
    const packets = `m m, m80020000 mzz,4 m-4,4 m180020000,4 m80020000,4,4 M80200000,4:11 M80200000,1:1 M80200000,2:11zz
      X80200000,4:a X80200000,1:} p pzz p1000 P8 P8=1 P8=zzzzzzzz P1000=00000000 G G123 G${'1'.repeat(15)}z
      Z0 Z0,80020000 Z0,80020002,4 Z2,80200000,0 Z2,ffffffff,8 z0,, czz C Czz s1g vCont vCont; vCont;x vCont;r1
      vRun;zz qRcmd,6 qRcmd,zz qCRC:0 qCRC:0,4 qSearch:memory:0 qXfer:features:read:target.xml:zz,1
      qXfer:features:read:other.xml:0,10 vFile:open:zz`;
    for (const packet of packets.split(/\s+/)) expect(await client.request(packet), packet).toMatch(/^E/);
    expect(await client.request('g')).toBe(before);
    expect(await client.readWord(0x80200000)).toBe(0);
  });

  test('random requests each get one reply', async () => {
    const client = await debugRaw(buildFirmware(HOT_LOOP));
    const names = `m M X p P G Z0, Z1, Z2, Z3, Z4, z0, z2, H T qCRC: qSearch:memory: qRcmd, qSupported: vFile:open:
      vFile:pread: vFile:close: vFile:fstat: qXfer:features:read:target.xml: qXfer:exec-file:read:: q Q v`;
    const numbers = ['0', '1', '4', '5', '25', '80020000', 'ff000010', 'ffffffff', '100000000', 'ffffffff80fffffe'];
    const field = fc.oneof(
      { weight: 4, arbitrary: fc.constantFrom(...numbers) },
      fc.nat().map(hex),
      fc.uint8Array({ maxLength: 8 }).map((bytes) => Buffer.from(bytes).toString('latin1').replace(/[$#]/g, '')),
    );
    const tail = fc.array(fc.tuple(fc.constantFrom(',', ',', ',', ':', ';', '='), field), { maxLength: 3 });
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...names.split(/\s+/)), field, tail, async (name, first, rest) => {
        await client.request(name + first + rest.flat().join(''));
        expect(await client.request('qC')).toBe('QC1');
      }),
      { seed: 3901, numRuns: 1500, endOnFailure: true },
    );
    expect(client.server.stderr.text).not.toMatch(/internal error/i);
  });

  test('after any stream of noise and commands, the server takes the next client', async () => {
    const server = await serve(buildFirmware(HOT_LOOP));
    const commands =
      'c s k D ! ? g R0 vKill;1 vRun; vAttach;1 vCont;r0,ffffffff QStartNoAckMode P25=00000001 Z4,80040000,4';
    const piece = fc.oneof(
      { weight: 4, arbitrary: fc.constantFrom(...commands.split(' ')).map(frame) },
      fc.constantFrom('reset', 'halt', 'nmi', 'irq 0 on', 'catch all').map((line) => frame(`qRcmd,${hexText(line)}`)),
      fc.constantFrom('$', '#', '+', '-', '}', CTRL_C),
      fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1')),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(piece, { maxLength: 25, size: 'max' }), async (pieces) => {
        const noisy = await connectRsp(server);
        noisy.stream.end(`+${pieces.join('')}`, 'latin1');
        await noisy.closed;
        const next = await connectRsp(server);
        expect(await next.request('?')).toMatch(/^T/);
        next.stream.end();
        await next.closed;
      }),
      { seed: 3901, numRuns: 100, endOnFailure: true },
    );
    expect(server.stderr.text).not.toMatch(/internal error/i);
  });
});
