import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { attachGdb, debug } from '../support/gdb.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import type { Outcome } from '../support/process.js';
import { run, serve, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const ROM: string = join(CHECKOUT, 'examples/bring-up/rom.bin');
const LIMIT: readonly string[] = ['--max-instructions', '100000'];
const ACCESSORS: string = `#define WORD(address) (*(volatile unsigned *)(address))
  #define BYTE(address) (*(volatile unsigned char *)(address))\n`;

function boardFile(contents: string | object): string {
  const path = join(scratchFolder(), 'my.json');
  writeFileSync(path, typeof contents === 'string' ? contents : JSON.stringify({ version: 1, ...contents }));
  return path;
}

test('the ROM of docs/bring-up.md goes from its first bus error to a prompt', async () => {
  const { stderr: first } = await run(ROM, ...LIMIT);
  expect(first).toMatch(/0xb0c00000 +0x10c00000 +0 +1 +0x00001234 +0xbfc00408/);
  expect(first).toContain('The last bus error was a load from 0xb0c00100.');
  const { stderr: second } = await run(ROM, ...LIMIT, '--open-bus', '0');
  expect(second).toContain('waiting on 0xb0c00100');
  const suggested = boardFile(second.slice(second.indexOf('\n{')));
  const { stderr: third } = await run(ROM, ...LIMIT, '--open-bus', '0', '--board', suggested);
  expect(third).toContain('waiting on 0xb8000005');
  expect(third).not.toContain('0xb0c00');
  const { stderr: fourth } = await run(ROM, ...LIMIT, '--open-bus', '0xFF', '--board', suggested);
  expect(fourth).toContain('0xb8000000');
  expect(fourth).not.toContain('waiting on');
  const last = await run(ROM, ...LIMIT, '--board', join(ROM, '../board.json'));
  expect(last.stdout).toBe('Boot ROM 1.0\nrom> ');
  expect(last.stderr).not.toContain('Nothing answered');
  const guide = readFileSync(join(CHECKOUT, 'docs/bring-up.md'), 'utf8');
  const shown = [...guide.matchAll(/```console\n\$ .*\n([^`]*?)(?:\.\.\.)?\n```/g)].map(([, text]) => text);
  const printed = [first, second, third, fourth, last.stdout];
  expect(printed.map((text, n) => text.slice(0, shown[n].length))).toEqual(shown);
});

test('a failed test lists the addresses, even the awaited one after a sweep of many', async () => {
  const { path } = buildFirmware({
    c: `${ACCESSORS} int main(void) { for (int n = 0; n < 5000; n++) WORD(0xb0000000 + 4 * n) = n; while (!WORD(0xb1000000)); return 0; }`,
  });
  const { stdout } = await tx39(['test', path, '--open-bus', '0', '--max-time', '0.005']).finish();
  expect(stdout).toContain('waiting on 0xb1000000');
  expect(stdout).toContain('{ "type": "ram", "address": "0x10000000"');
});

test.each([
  [{ extends: 'my.json' }, 'would extend itself'],
  [{ extends: 'absent' }, 'extends: there is no board "absent"'],
  [{ extends: 'default', devices: [{ type: 'stub', address: '0x100' }] }, 'overlaps ram'],
  [{ extends: 'default', devices: [{ type: 'stub', address: '0x10000000', values: [] }] }, 'the list is empty'],
])('%j is refused', async (board, message) => {
  expect((await run(ROM, ...LIMIT, '--board', boardFile(board))).stderr).toContain(message);
});

test('a snapshot keeps --open-bus when its board is named again', async () => {
  const root = scratchFolder();
  const gdb = await attachGdb(await serve(ROM, '--open-bus', '0', '--root', root));
  await gdb.run('monitor snapshot save start');
  const resumed = tx39(['run', '--root', root, '--snapshot', 'start', '--board', 'default', ...LIMIT]);
  expect((await resumed.finish()).stderr).toContain('waiting on 0xb0c00100');
});

test.each([
  ['char', 0x555, 0x2aa, '1', '"width": 8, "chips": 1'],
  ['char', 0xaaa, 0x555, '1', '"width": 8, "chips": 1, "byteMode": true'],
  ['short', 0x5555, 0x2aaa, '1', '"width": 16, "chips": 1'],
  ['int', 0x555, 0x2aa, '0x10001', '"width": 16, "chips": 2'],
  ['int', 0xaaa, 0x555, '0x1010101', '"width": 8, "chips": 4, "byteMode": true'],
])(
  'flash commands to ROM, by %s at %d, bring an entry that makes them work',
  async (type, first, second, each, wiring) => {
    const c = `int main(void) {
    volatile unsigned ${type} *flash = (void *) 0xbfd00000;
    flash[${first}] = 0xaau * ${each}; flash[${second}] = 0x55u * ${each}; flash[${first}] = 0x90u * ${each};
    return flash[0] != ${each}; // AMD's code
  }`;
    for (const variant of VARIANTS.slice(0, 2)) {
      const firmware = buildFirmware({ c }, variant);
      const { stderr } = await run(firmware);
      const entry = `{ "name": "rom", "type": "flash", "address": "0x1fc00000", "size": "4MB", ${wiring} }`;
      expect(stderr).toContain(entry);
      const board = boardFile({ extends: 'default', memory: [JSON.parse(entry)] });
      expect(await run(firmware, '--board', board)).toMatchObject({ code: 0, stderr: '' });
    }
  },
);

test('a snapshot keeps stubs', async () => {
  const root = scratchFolder();
  const gdb = await attachGdb(
    await serve(ROM, '--board', join(CHECKOUT, 'examples/bring-up/board.json'), '--root', root),
  );
  await gdb.run('monitor snapshot save start');
  const { stdout } = await tx39(['run', '--root', root, '--snapshot', 'start', ...LIMIT]).finish();
  expect(stdout).toContain('rom> ');
});

describe.each(['--translate-after 0', '--engine interpreter', '--timing accurate'])('%s', (setup) => {
  test('stubs and the open bus answer, and a replay counts nothing twice', async () => {
    const devices = [
      { type: 'stub', address: '0x10000000', value: '0x11223344' },
      { type: 'stub', address: '0x10000004', size: 8, value: 5, writable: true },
      { type: 'stub', address: '0x1000000c', values: [1, 2, 3] },
    ];
    const firmware = buildFirmware({
      c: `${ACCESSORS} void done(void) {}
      int main(void) {
        WORD(0xb0000000) = 0, WORD(0xb0000008) = 9;
        CHECK(WORD(0xb0000000) == 0x11223344 && WORD(0xb0000004) == 5 && WORD(0xb0000008) == 9);
        for (int n = 1; n < 6; n++) CHECK(WORD(0xb000000c) == (n < 3 ? n : 3));
        CHECK(BYTE(0xb2000000) == 0x78 && WORD(0x92000010) == 0x12345678 && WORD(0x92000010) == 0x12345678);
        for (int n = 0; n < 300; n++) { BYTE(0xb1000000) = n; CHECK(WORD(0xb1000000) == 0x12345678); }
        done();
        return 0;
      }`,
    });
    const board = boardFile({ extends: 'default', devices });
    const gdb = await debug(firmware, '--board', board, '--open-bus', '0x12345678', ...setup.split(' '));
    expect(await gdb.run('monitor unmapped')).toContain('Every load and store has been answered.');
    await gdb.run('break main', 'break done', 'continue', 'continue');
    const report = await gdb.run('monitor unmapped');
    expect(report).toMatch(/0xb1000000 +0x11000000 +300 +300 +0x12345678 +0x\w+ <main/);
    await gdb.run('reverse-continue', 'continue');
    expect(await gdb.place()).toMatch(/^done/);
    expect(await gdb.run('monitor unmapped')).toBe(report);
  });
});

describe.each(VARIANTS.slice(0, 2))('$name', (variant) => {
  const build = (body: string): Firmware => buildFirmware({ c: `${ACCESSORS} int main(void) { ${body} }` }, variant);
  /** The report of a first run, and how a second one ends on the board that it suggests. */
  const runTwice = async (firmware: Firmware, openBus: string): Promise<[string, Outcome]> => {
    const limit = ['--max-instructions', '3e6'];
    const { stderr } = await run(firmware, ...limit, '--open-bus', openBus);
    return [stderr, await run(firmware, ...limit, '--board', boardFile(stderr.slice(stderr.indexOf('\n{'))))];
  };

  test.each([
    ['up', 'for (int n = 0; n < 16384; n++) WORD(0xa8000000 + 4 * n) = n;'],
    ['down', 'for (int n = 16383; n >= 0; n--) WORD(0xa8000000 + 4 * n) = n;'],
  ])('memory that is swept %s is covered whole', async (_, sweep) => {
    const [report, second] = await runTwice(build(`${sweep} return WORD(0xa8008000) != 8192;`), '0');
    expect(report).toMatch(/0xa8000000-0xa800fffc +0x08000000 +1 +16384 /);
    expect(second.code).toBe(0);
  });

  test('the suggested stubs fit the board, and give what the open bus gave', async () => {
    const firmware = build(`WORD(0x7ffffffc) = WORD(0xc0000000) = 1;
      for (int n = 0; n < 80; n++) WORD(0xb0000000 + 8 * n) = n;
      return BYTE(0xb1000000) == 0x20 && BYTE(0xb1000003) == 0x20 ? 7 : 8;`);
    expect((await runTwice(firmware, '0x20'))[1]).toMatchObject({ code: 7, stderr: '' });
  });

  test.each([
    ['a write nearby', 'WORD(0xb0000010) = 1;'],
    ['a long delay', 'for (volatile int n = 0; n < 15000; n++);'],
  ])('a wait with %s in it is pointed out, and so is the stub that does not end it', async (_, work) => {
    const [report, second] = await runTwice(build(`while (!WORD(0xb0000000)) ${work} return 0;`), '0');
    expect(report).toContain('keeps reading 0xb0000000, with other work in between');
    expect(second.stderr).toContain('keeps reading the stub "stub" at physical 0x10000000, which gives 0x00000000');
  });

  test.each(['fast', 'accurate'])("a board's open bus is inherited, and kept by a snapshot (%s)", async (timing) => {
    const firmware = build(`CHECK(WORD(0xb1000000) == 0x12345678 && WORD(0xb0000000) == 2);
      for (int n = 0; n < 4; n++) CHECK(BYTE(0xb1000000 + n) == 0x78);
      for (int n = 0; n < 2; n++) CHECK(((volatile short *)0xb1000000)[n] == 0x5678);
      return WORD(0x81000000) != 0;`);
    const id = { name: 'id', type: 'stub', address: '0x10000000' };
    const base = boardFile({ extends: 'default', openBus: '0x12345678', devices: [{ ...id, value: 1 }] });
    // Both parts take the place of inherited ones.
    const memory = [{ name: 'ram', type: 'ram', address: 0, size: '32MB' }];
    const root = scratchFolder();
    const board = join(root, 'child.json');
    writeFileSync(board, JSON.stringify({ version: 1, extends: base, memory, devices: [{ ...id, value: 2 }] }));
    const gdb = await debug(firmware, '--board', board, '--timing', timing, '--root', root);
    await gdb.run('monitor snapshot save start');
    expect((await tx39(['run', '--root', root, '--snapshot', 'start']).finish()).code).toBe(0);
  });
});

test('a failed script lists the addresses too', async () => {
  const script = join(scratchFolder(), 'boot.gdb');
  writeFileSync(script, 'break *0xbfc00180\ncontinue\ntx39-assert 0\n');
  const { stdout } = await tx39(['test', script, '--image', ROM]).finish();
  expect(stdout).toMatch(/FAIL.*Nothing answered.*0xb0c00100/s);
});
