import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { debug, Gdb } from '../support/gdb.js';
import { scratchFolder } from '../support/paths.js';
import { debugRaw, hex } from '../support/rsp.js';
import { parseStats } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const PROGRAM = `
  int total, other = 5, items[100];
  const char *label = "tracer";
  void add(int n, int *item) {
    total += n;
  }
  void done(void) {}
  int main(void) {
    for (int n = 0; n < 100; n++)
      add(n, &items[n]);
    done();
    return 0;
  }`;

/** `actions` takes lines of its own, so they go through a file. */
async function trace(gdb, ...lines) {
  const script = join(scratchFolder(), 'trace.gdb');
  writeFileSync(script, `${lines.join('\n')}\n`);
  await gdb.run(`source ${script}`, 'break done', 'tstart', 'continue');
}

describe.each(VARIANTS)('$name', (variant) => {
  const firmware = () => buildFirmware({ c: PROGRAM }, variant);

  test('frames hold what was collected, and no other variable', async () => {
    const gdb = await debug(firmware());
    const actions = ['teval $sum = $sum + n', 'collect $regs, $args, total, $sum, $trace_cycles', 'collect/s label'];
    await trace(gdb, 'tvariable $sum = 1000', 'trace add if n % 10 == 3', 'actions', ...actions, 'end');
    expect(await gdb.run('tstatus')).toMatch(/Trace is running.*Collected 10 trace frames/s);
    expect(await gdb.print('$sum')).toBe('1480');
    await gdb.run('tstop', 'tfind 2');
    const dump = await gdb.run('tdump');
    for (const text of ['n = 23', 'total = 253', '$sum = 1039', '"tracer"']) expect(dump).toContain(text);
    expect(await gdb.print('other')).toBe('<unavailable>');
    expect(await gdb.run('x/i $pc')).toContain('<add+');
    await expect(gdb.run('set var total = 1')).rejects.toThrow();

    const cycles = await gdb.value('$trace_cycles');
    await gdb.run('tfind none', 'delete', 'break add if n == 23', 'reverse-continue');
    expect(parseStats(await gdb.run('monitor stats')).cycles).toBe(cycles);
  });

  test('tsave writes a file that GDB reads back', async () => {
    const gdb = await debug(firmware());
    const file = join(scratchFolder(), 'run.tf');
    await trace(gdb, 'tvariable $n', 'trace add', 'actions', 'collect total, $n = $n + 2', 'end');
    await gdb.run('tstop', `tsave ${file}`);
    const reader = new Gdb(firmware().path);
    await reader.run('set osabi none', `target tfile ${file}`, 'tfind 99');
    expect([await reader.value('total'), await reader.value('$a0'), await reader.value('$n')]).toEqual([4851, 99, 200]);
  });

  test('while-stepping collects each step, with a branch and its slot as one', async () => {
    const gdb = await debug(firmware());
    await trace(gdb, 'trace add', 'passcount 1', 'actions', 'while-stepping 12', 'collect $regs', 'end', 'end');
    expect(await gdb.run('tstatus')).toMatch(/stopped by tracepoint 1.*Collected 13 trace frames/s);
    const traced = [];
    for (let n = 0; n < 13; n++) traced.push(await gdb.run(`tfind ${n}`).then(() => gdb.value('$pc')));
    await gdb.run('tfind none', 'delete', 'tbreak add if n == 0', 'reverse-continue');
    for (const pc of traced) expect(await gdb.value('$pc').finally(() => gdb.run('stepi'))).toBe(pc);
  });
});

test.each(['-O0', '-O2'])(
  'a frame with registers gives a backtrace, through every step of code built %s',
  async (level) => {
    const c = `
    volatile int sink;
    __attribute__((noipa)) void done(void) {}
    __attribute__((noipa)) int leaf(int n) { return sink = n; }
    __attribute__((noipa)) int inner(int n) { volatile char pad[n + 40]; pad[0] = n; return leaf(n) + pad[0]; }
    __attribute__((noipa)) int outer(int n) { int sum = n > 0 ? outer(n - 1) : inner(n); sink = sum; return sum; }
    int main(void) { outer(2); done(); return 0; }`;
    const gdb = await debug(buildFirmware({ c, cflags: [level] }));
    const steps = ['while-stepping 60', 'collect $regs', 'end'];
    await trace(gdb, 'trace *inner', 'actions', 'collect $regs', ...steps, 'end');
    const callers = async () => (await gdb.run('backtrace')).match(/\w+(?= \()/g);
    await gdb.run('tstop', 'tfind start');
    expect(await callers()).toEqual(['inner', 'outer', 'outer', 'outer', 'main']);
    for (let n = 0; n < 30; n++) expect((await gdb.run('tfind').then(callers)).at(-1)).toMatch(/main/);
  },
);

test('tfind searches by tracepoint, PC and range, and pointer conditions hold', async () => {
  const gdb = await debug(buildFirmware({ c: PROGRAM }));
  await trace(gdb, 'trace add if item == &items[7] || item > &items[97]', 'trace done');
  await gdb.run('tstop');
  const found = [];
  for (const how of ['tracepoint 2', 'start', 'pc', 'outside add, done', 'start', 'range add, done', '-']) {
    found.push(await gdb.run(`tfind ${how}`).then(() => gdb.value('$trace_frame')));
  }
  expect(found).toEqual([3, 0, 1, 3, 0, 1, 0]);
});

test.each([
  ['off', /buffer was full.*Collected 47 trace frames/s, 0],
  ['on', /Buffer contains 47 trace frames \(of 100 created total\)/, (52 * 53) / 2],
])('with circular-trace-buffer %s', async (circular, status, firstTotal) => {
  const gdb = await debug(buildFirmware({ c: PROGRAM }));
  // A frame has a header of 6 bytes and a block of 11 + 4.
  await gdb.run('set trace-buffer-size 1000', `set circular-trace-buffer ${circular}`);
  await trace(gdb, 'trace add', 'actions', 'collect total', 'end');
  expect(await gdb.run('tstatus')).toMatch(status);
  if (circular === 'on') await gdb.run('tstop');
  await gdb.run('tfind start');
  expect(await gdb.value('total')).toBe(firstTotal);
});

test('tracing leaves no trace in the cycle count', async () => {
  const firmware = buildFirmware({ c: PROGRAM });
  const [traced, plain] = [
    await debug(firmware, '--timing', 'accurate'),
    await debug(firmware, '--timing', 'accurate'),
  ];
  await trace(
    traced,
    'trace add',
    'actions',
    'collect items, $locals',
    'while-stepping 30',
    'collect total',
    'end',
    'end',
  );
  await plain.run('break done', 'continue');
  expect(await traced.run('monitor stats', 'monitor cache')).toBe(await plain.run('monitor stats', 'monitor cache'));
});

test('an expression that loops ends the experiment, and limits are refused with a reason', async () => {
  const firmware = buildFirmware({ c: PROGRAM });
  const client = await debugRaw(firmware);
  const place = `1:${hex(firmware.address('add'))}`;
  await client.ok('QTinit', `QTDP:${place}:E:0:0-`, `QTDP:-${place}:X3,210000`, 'QTStart');
  await client.runTo(firmware.address('done'));
  const [, problem] = /^T0;terror:(\w+):1;/.exec(await client.request('qTStatus'));
  expect(Buffer.from(problem, 'hex').toString()).toContain('loops');
  expect(await client.request('QTBuffer:size:7fffffff')).toMatch(/^E\..*32 MB/);
  for (const packet of ['QTDP:-9:0:R1', `QTDP:-${place}:M999,0,4`, 'QTDP:1', 'QTFrame:pc']) {
    expect(await client.request(packet)).toBe('E01');
  }
});
