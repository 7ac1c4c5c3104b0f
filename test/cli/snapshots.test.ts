import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { attachGdb, debug, HISTORY_START } from '../support/gdb.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { parseStats, run, serve, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const BOARD = ['--board', join(CHECKOUT, 'test/firmware/ticker.json')];

/** Saves squares.c in its third call, as `third`. */
async function saved() {
  const root = scratchFolder();
  const gdb = await debug(buildFirmware({ fixture: 'squares.c' }), '--root', root);
  await gdb.run('break square if n == 3', 'continue', 'monitor snapshot save third');
  return { root, gdb, file: join(root, 'third.snapshot') };
}

/** Changes the manifest of a snapshot, and gives the file a true checksum. */
function forged(file, change) {
  const contents = gunzipSync(file.subarray(44));
  const end = 4 + contents.readUInt32BE(0);
  const manifest = JSON.parse(contents.toString('utf8', 4, end));
  change(manifest);
  const text = Buffer.from(`0000${JSON.stringify(manifest)}`);
  text.writeUInt32BE(text.length - 4);
  const body = gzipSync(Buffer.concat([text, contents.subarray(end)]));
  return Buffer.concat([file.subarray(0, 12), createHash('sha256').update(body).digest(), body]);
}

describe.each([...VARIANTS, { name: 'accurate timing', endian: 'little', flags: ['--timing', 'accurate'] }])(
  '$name',
  (variant) => {
    test('a run from a snapshot ends exactly as the whole run does, on its own board', async () => {
      const root = scratchFolder();
      const firmware = buildFirmware({ fixture: 'ticker.c' }, variant);
      const limit = (count) => ['--stats', '--max-instructions', `${count}`];
      const whole = await run(firmware, ...BOARD, ...limit(200_000));
      const gdb = await debug(firmware, ...BOARD, '--root', root);
      const before = (await gdb.run('monitor goto 77777', 'monitor snapshot save boot')).match(/round\n/g).join('');
      const rest = await tx39(['run', '--snapshot', join(root, 'boot.snapshot'), ...limit(200_000 - 77_777)]).finish();
      expect(before + rest.stdout).toBe(whole.stdout);
      expect(parseStats(rest.stderr)).toEqual(parseStats(whole.stderr));
      expect(/at 0x.*/.exec(rest.stderr)[0]).toBe(/at 0x.*/.exec(whole.stderr)[0]);
    });
  },
);

test('monitor snapshot saves, lists and loads', async () => {
  const { gdb, root } = await saved();
  expect(await gdb.run('monitor snapshot list')).toMatch(/^third +\d+ KB/m);
  await gdb.run(
    'break 22',
    'continue',
    'monitor snapshot load third',
    'maintenance flush register-cache',
    'maintenance flush dcache',
  );
  expect([await gdb.value('n'), await gdb.value('total')]).toEqual([3, 5]);
  expect(await gdb.run('reverse-stepi')).toMatch(HISTORY_START);
  await gdb.run('continue');
  expect(await gdb.value('total')).toBe(30);
  expect(readdirSync(root)).toEqual(['third.snapshot']);
});

test('serve --snapshot gives a bare GDB the symbols, and each new client the same start', async () => {
  const { root } = await saved();
  const server = await serve(undefined, '--snapshot', 'third', '--root', root);
  for (let client = 0; client < 2; client++) {
    const gdb = await attachGdb(server);
    expect(await gdb.run('maintenance expand-symtabs', 'backtrace')).toMatch(/square \(n=3\).*main/s);
    expect(await gdb.run('continue')).toContain('exited with code 036');
  }
});

test('a file that firmware had open is open again', async () => {
  const root = scratchFolder();
  writeFileSync(join(root, 'data'), 'abc');
  const c = `void mark(void) {}
    int main(void) { char c; int fd = uhi(UHI_OPEN, "data"); uhi(UHI_READ, fd, &c, 1); mark(); uhi(UHI_READ, fd, &c, 1); return c; }`;
  const gdb = await debug(buildFirmware({ c }), '--root', root);
  await gdb.run('break mark', 'continue', 'monitor snapshot save open');
  expect((await tx39(['run', '--snapshot', 'open'], { cwd: root }).finish()).code).toBe(0x62);
});

test('a fast boot can go on under accurate timing, and other flags must agree', async () => {
  const { file } = await saved();
  const from = (...flags) => tx39(['run', '--snapshot', file, ...flags]).finish();
  expect(await from('--timing', 'accurate', '--board', 'default')).toMatchObject({ code: 30, stdout: 'done\n' });
  expect(await from('--board', 'jmr3904')).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('another --board'),
  });
});

test('a damaged, newer or forged file is refused, and changes nothing', async () => {
  const { gdb, root, file } = await saved();
  const good = readFileSync(file);
  const changed = (at, value) => Buffer.from(good).fill(value, at, at + 1);
  await gdb.run('finish');
  const before = await gdb.run('monitor when', 'info registers');
  for (const [bytes, message] of [
    [Buffer.alloc(0), 'is not a snapshot'],
    [good.subarray(0, 20), 'cut short'],
    [good.subarray(0, -1), 'checksum is wrong'],
    [changed(500, good[500] ^ 1), 'checksum is wrong'],
    [changed(11, 3), 'version 3, and this release reads up to 2. Upgrade'],
    [forged(good, ({ pages }) => pages[0].fill(1e6)), 'does not describe a machine'],
    [forged(good, ({ board }) => Object.assign(board.memory[0], { size: '4GB' })), 'does not describe a machine'],
    [forged(good, ({ state }) => state.core.cpu.regs.pop()), 'core.cpu.regs.33 is malformed'],
  ]) {
    writeFileSync(join(root, 'bad.snapshot'), bytes);
    await expect(gdb.run('monitor snapshot load bad')).rejects.toThrow(message);
    const refused = await tx39(['run', '--snapshot', join(root, 'bad.snapshot')]).finish();
    expect(refused).toMatchObject({ code: 125, stderr: expect.stringContaining(message) });
  }
  expect(await gdb.run('maintenance flush register-cache').then(() => gdb.run('monitor when', 'info registers'))).toBe(
    before,
  );
});

test('snapshots stay under the root, and a failed save leaves nothing behind', async () => {
  const { gdb, root } = await saved();
  const outside = scratchFolder();
  symlinkSync(join(outside, 'target'), join(root, 'link.snapshot'));
  mkdirSync(join(root, 'folder.snapshot'));
  for (const name of ['../up', join(outside, 'absolute')]) {
    await expect(gdb.run(`monitor snapshot save ${name}`)).rejects.toThrow('with no folder');
  }
  await expect(gdb.run('monitor snapshot save link')).rejects.toThrow("under the server's --root");
  await expect(gdb.run('monitor snapshot save folder')).rejects.toThrow('Cannot write folder.snapshot');
  await expect(gdb.run('monitor snapshot load missing')).rejects.toThrow('There is no snapshot missing.snapshot');
  expect([readdirSync(outside), readdirSync(root).length]).toEqual([[], 3]);
  const rootless = await debug(buildFirmware({ fixture: 'squares.c' }));
  await expect(rootless.run('monitor snapshot list')).rejects.toThrow('Start it with --root DIR');
});

/**
 * ticker.c at instruction 77,777, with accurate timing, on a board with every kind of device. Every release must
 * open this file, so never change it. The expected values are those of a straight run, with no snapshot.
 */
test('the sample of version 1 runs on', async () => {
  const sample = join(CHECKOUT, 'test/samples/snapshot-v1.snapshot');
  const { stdout, stderr } = await tx39([
    'run',
    '--snapshot',
    sample,
    '--stats',
    '--max-instructions',
    '122223',
  ]).finish();
  expect(stdout).toBe('round\n'.repeat(10));
  expect(stderr).toContain('at 0x80000090 <vector+0x10>');
  expect(parseStats(stderr)).toEqual({ instructions: 200_000, cycles: 265_196 });
});

/**
 * flash.c in the middle of an erase, on a board with stubs and an open bus. It holds a stripped image, a raw one and a
 * symbol file. Never change it either. The counts are those of a straight run.
 */
test('the sample of version 2 runs on', async () => {
  const gdb = await attachGdb(
    await serve(undefined, '--snapshot', join(CHECKOUT, 'test/samples/snapshot-v2.snapshot')),
  );
  const words = async () => [
    await gdb.value('*0xbfc30000'),
    await gdb.value('*0xb0000000'),
    await gdb.value('*0xb0000010'),
  ];
  expect(await words()).toEqual([0x00070007, 0x80, 1]);
  await gdb.run('break *done', 'continue');
  expect(await words()).toEqual([0x1230ffff, 0x80, 1]);
  expect(parseStats(await gdb.run('monitor stats'))).toEqual({ instructions: 104_773, cycles: 104_773 });
});
