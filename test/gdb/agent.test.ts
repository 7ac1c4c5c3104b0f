import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug, HISTORY_START } from '../support/gdb.js';
import { debugRaw, hex } from '../support/rsp.js';
import { VARIANTS } from '../support/variants.js';

const PROGRAM = `
  struct node { signed char tiny; unsigned short half; int bits : 5; long long wide; } nodes[200];
  const char *label = "name";
  int *nowhere;
  void visit(int n, struct node *node) {}
  int main(void) {
    for (int n = 0; n < 200; n++) {
      nodes[n] = (struct node){-n, 300 * n, n, (n - 100) * 0x10000001LL};
      visit(n, &nodes[n]);
    }
    return 0;
  }`;

/** Each with the first `n` for which C says that it holds. */
const CONDITIONS = [
  ['n == 150', 150],
  ['n * 7 % 100 == 51 && n > 100', 193],
  ['-n / 3 < -20 || !node', 63],
  ['(n << 4 | 3) == 0x643', 100],
  ['(~n & 0xff) >> 1 == 60', 134],
  ['(n ^ 5) - 1 == 88 ? 1 : 0', 92],
  ['node->tiny > 100', 129],
  ['node->half >= 40000', 134],
  ['node->bits == -3 && n > 60', 61],
  ['node->wide > 0x100000000', 116],
  ['node->wide == -0x10000001LL', 99],
  ['node == &nodes[170]', 170],
  ['node >= &nodes[120]', 120],
  ['node - nodes == 77', 77],
  ['$a0 == 88', 88],
];

/** How many stops the server has reported. */
function stops({ server }) {
  return server.stderr.text.match(/"packet":"T05/g).length;
}

describe.each(VARIANTS)('$name', (variant) => {
  const firmware = () => buildFirmware({ c: PROGRAM }, variant);

  test('conditions are decided in the server, forwards and backwards', async () => {
    const gdb = await debug(firmware(), '--log-level', 'trace');
    await gdb.run('set breakpoint condition-evaluation target');
    for (const [condition, first] of CONDITIONS) {
      await gdb.run(`break visit if ${condition}`, 'continue');
      expect([condition, await gdb.value('n')]).toEqual([condition, first]);
      expect(await gdb.run('reverse-continue', 'delete')).toMatch(HISTORY_START);
    }
    await gdb.run('tbreak _exit', 'continue', 'break visit if node == &nodes[3]', 'reverse-continue');
    expect(await gdb.value('n')).toBe(3);
    await gdb.quit();
    await gdb.server.stderr.waitFor(/has left/);
    expect(stops(gdb)).toBeLessThan(3 * CONDITIONS.length + 10);
  });

  test('dprintf prints without a stop, and again on a replay', async () => {
    const gdb = await debug(firmware());
    const format = '"%s %3d %#x %c %lld|\\t%%\\n", label, n, node->half, 65 + n, node->wide';
    await gdb.run('set dprintf-style agent', `dprintf visit,${format}`, 'condition 1 n < 2', 'break _exit');
    const expected = 'name   0 0 A -26843545700|\t%\nname   1 0x12c B -26575110243|\t%\n';
    expect(await gdb.run('continue')).toContain(expected);
    expect(await gdb.run('reverse-continue')).not.toContain('name');
    expect(await gdb.run('continue')).toContain(expected);
  });
});

test('a condition that cannot be evaluated stops the program', async () => {
  const gdb = await debug(buildFirmware({ c: PROGRAM }));
  const text = await gdb.run('break visit if n == 9 && *nowhere', 'continue');
  expect(text).toContain("The breakpoint's condition reads unmapped memory at 0x00000000.");
  expect(await gdb.value('n')).toBe(9);
});

test('a dprintf that GDB cannot compile does not hang the run', async () => {
  const gdb = await debug(buildFirmware({ c: PROGRAM }));
  await gdb.run('set dprintf-style agent', 'dprintf visit,"%s", nodes');
  expect(await gdb.run('continue')).toContain('exited normally');
});

test.each([
  ['210000', 'loops'],
  ['2201210000', 'overflows its stack'],
  ['0227', 'takes more from its stack'],
  ['220122000527', 'divides by zero'],
  ['2201', 'runs past its end'],
  ['ff', 'has the unknown bytecode 0xff'],
  ['26ffff27', 'names a register'],
])('the bytecode %s is stopped, since it %s', async (code, problem) => {
  const firmware = buildFirmware({ c: PROGRAM });
  const client = await debugRaw(firmware);
  const place = `0,${hex(firmware.address('visit'))},4`;
  for (const prefix of ['', 'cmds:0,']) {
    client.output = '';
    await client.ok(`Z${place};${prefix}X${hex(code.length / 2)},${code}`);
    expect(await client.request('c')).toMatch(/^T05swbreak/);
    expect(client.output).toContain(problem);
  }
  expect(await client.request(`Z${place};X9,27`)).toBe('E01');
  await client.ok(`z${place}`);
  expect(await client.request('c')).toBe('W00');
});

/** The examples are those of the bytecodes' definitions, on 64-bit values. */
test.each([
  ['rot', '2201220222033322021329220113', true],
  ['swap', '220122022b220113', true],
  ['pick', '2207220122023202220713', true],
  ['unsigned division', '22ff1608220206257fffffffffffffff13', true],
  ['signed remainder', '22f916082202072201130e', true],
  ['arithmetic shift', '22f0160822020a22fc160813', true],
  ['logical shift', '22ff1608223f0b220113', true],
  ['a shift by 64', '2201224009', false],
  ['a high half alone', '250000000100000000', true],
])('%s', async (_name, code, holds) => {
  const firmware = buildFirmware({ c: PROGRAM });
  const client = await debugRaw(firmware);
  await client.ok(`Z0,${hex(firmware.address('visit'))},4;X${hex(code.length / 2 + 1)},${code}27`);
  expect([(await client.request('c')).slice(0, 3), client.output]).toEqual([holds ? 'T05' : 'W00', '']);
});
