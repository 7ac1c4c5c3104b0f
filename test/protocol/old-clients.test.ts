// What old GDBs and new LLDBs send, replayed. Debian 12 has none of them.
import { describe, expect, test } from 'vitest';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { connectRsp, debugRaw, hex, REGISTER, type RspClient } from '../support/rsp.js';
import { serve } from '../support/tx39.js';

const GREETINGS = {
  '4.18': ['Hc-1', 'qC', 'qOffsets', '?'],
  '7.0': ['qSupported', 'QStartNoAckMode', '?'],
  '7.0, extended': ['qSupported:multiprocess+', 'QStartNoAckMode', '!', '?'],
  '7.4': ['qSupported:qRelocInsn+', 'QStartNoAckMode', '?'],
  '16': ['qSupported:multiprocess+;swbreak+;hwbreak+;qRelocInsn+;memory-tagging+;error-message+', '?'],
  lldb: ['QStartNoAckMode', 'qSupported:xmlRegisters=i386,arm,mips,arc;swbreak+;hwbreak+', 'qHostInfo', '?'],
} as const;

function counting(): Firmware {
  return buildFirmware({ c: 'volatile int total; int main(void) { total = 1; total = 2; total = 3; return total; }' });
}

async function greet(
  version: keyof typeof GREETINGS,
  firmware: Firmware,
  ...flags: string[]
): Promise<{ client: RspClient; replies: string[] }> {
  const client = await connectRsp(await serve(firmware, ...flags));
  const replies: string[] = [];
  for (const packet of GREETINGS[version]) replies.push(await client.request(packet));
  return { client, replies };
}

function description(client: RspClient): Promise<string> {
  return client.request('qXfer:features:read:target.xml:0,ffff');
}

describe('GDB 4.18', () => {
  test.each(['0', '1'])('sets and removes a breakpoint of type %s with no length', async (type) => {
    const firmware = counting();
    const { client } = await greet('4.18', firmware);
    const point = `${type},${hex(firmware.address('main'))}`;
    await client.ok(`Z${point}`);
    // It takes any other word in a stop reply for a malformed register.
    expect(await client.request('c')).toMatch(/^T05thread:1;(?:[0-9a-f]+:[0-9a-f]{8};)*$/);
    expect(await client.register(REGISTER.pc)).toBe(firmware.address('main'));
    expect(await client.request(`Z2,${hex(firmware.address('total'))}`)).toBe('E01');
    await client.ok(`z${point}`);
    expect(await client.request('c')).toBe('W03');
  });

  test('gets console output in packets that fit its buffer', async () => {
    const firmware = buildFirmware({ c: `int main(void) { print("${'x'.repeat(3000)}"); return 0; }` });
    const { client } = await greet('4.18', firmware);
    expect(await client.request('c')).toBe('W00');
    expect(client.output).toBe('x'.repeat(3000));
    expect(client.wire.text).not.toMatch(/\$O[0-9a-f]{399}/);
  });

  test('is turned away with a reason for qOffsets, the first reply that it prints', async () => {
    const second = await connectRsp((await debugRaw(counting())).server);
    for (const packet of GREETINGS['4.18'].slice(0, 3)) second.send(packet);
    await second.closed;
    expect(second.wire.text).toMatch(/^(?:\+\$E\.Another debugger is attached[^#]+first\.#..){3}$/);
  });
});

describe.each(['7.0', '7.0, extended', '7.4'] as const)('GDB %s', (version) => {
  test.each([
    ['2', 'watch'],
    ['3', 'rwatch'],
    ['4', 'awatch'],
  ])('gets a sign-extended address for Z%s, both ways', async (type, reason) => {
    const firmware = counting();
    const { client } = await greet(version, firmware);
    const total = hex(firmware.address('total'));
    await client.ok(`Z${type},${total},4`);
    expect(await client.request('c')).toContain(`T05${reason}:ffffffff${total};`);
    await client.ok(`z${type},${total},4`);
    await client.request('s');
    await client.ok(`Z${type},${total},4`);
    expect(await client.request('bc')).toContain(`T05${reason}:ffffffff${total};`);
  });

  test('is offered no packets over 16 KB, which it would warn of', async () => {
    expect((await greet(version, counting())).replies[0]).toMatch(/^PacketSize=4000;/);
  });

  test('is told of the flush command that it has', async () => {
    const { client } = await greet(version, counting());
    expect(await client.monitor('reset')).toContain('use `flushregs`, or');
  });

  test('prints no reason for a refused hardware breakpoint, so its console gets that', async () => {
    const { client } = await greet(version, counting(), '--hw-limits');
    await client.ok('Z1,80020100,4', 'Z1,80020104,4');
    expect(await client.request('Z1,80020108,4')).toMatch(/^E\./);
    await client.request('s');
    expect(client.output).toMatch(/No protection-unit channel is free\. .* drop --hw-limits\.\n$/);
  });
});

test('GDB 7.0 is offered no description, and one that it asks for has no types of its own', async () => {
  const { client, replies } = await greet('7.0', counting());
  expect(replies[0]).toContain('ReverseContinue+');
  expect(replies[0]).not.toContain('qXfer:features');
  const xml = await description(client);
  expect(xml).toContain('<reg name="debug"');
  expect(xml).not.toMatch(/<osabi|<flags|<enum|_fields/);
});

test('GDB 7.4 gets a description with no OS ABI, and only flags of one bit', async () => {
  const { client, replies } = await greet('7.4', counting());
  expect(replies[0]).toContain('qXfer:features:read+');
  const xml = await description(client);
  expect(xml).toContain('<field name="DM" start="30" end="30"/>');
  expect(xml).toContain('<reg name="depc"');
  expect(xml).not.toMatch(/<osabi|<enum|<field [^>]*type=|start="(\d+)" end="(?!\1")/);
});

test("GDB 16 prints all that follows an error's first dot", async () => {
  const { client } = await greet('16', counting(), '--hw-limits');
  await client.ok('Z1,80020100,4', 'Z1,80020104,4');
  expect(await client.request('Z1,80020108,4')).toMatch(/^E\.No protection-unit channel is free\./);
});

test('LLDB 22 steps forward at a watchpoint that it has run back to, and finds the earlier value', async () => {
  const firmware = counting();
  const { client } = await greet('lldb', firmware);
  const total = firmware.address('total');
  const point = `2,${hex(total)},4`;
  const valueAfter = async (resume: string): Promise<number> => {
    await client.ok(`Z${point}`);
    expect(await client.request(resume)).toContain(`watch:${hex(total)};`);
    await client.ok(`z${point}`);
    await client.request('vCont;s:0001');
    return client.readWord(total);
  };
  await client.runTo(firmware.address('main'));
  const values: number[] = [];
  for (const resume of ['c', 'c', 'c', 'bc', 'bc', 'bc', 'c']) values.push(await valueAfter(resume));
  expect(values).toEqual([1, 2, 3, 2, 1, 0, 1]);
});
