import { randomUUID } from 'node:crypto';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT, DEMO, scratchFolder } from '../support/paths.js';
import { parseStats, run, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const BOARD = ['--board', join(CHECKOUT, 'test/firmware/flash.json')];
const LOGGER = { fixture: 'flash.c', layout: 'rom' } as const;
const [SIZE, LOG] = [0x40000, 0x30000];
const ENGINES = [['--engine', 'interpreter'], [], ['--translate-after', '0']];

const newFile = (): string => join(scratchFolder(), 'flash.bin');

describe.each(['fast', 'accurate'])('%s timing', (timing) => {
  const flags = [...BOARD, '--timing', timing];

  test('every engine erases and programs in the same cycles, through a mirror too', async () => {
    const firmware = buildFirmware({
      ...LOGGER,
      cflags: ['-O2', '-DWEAR', '-DFLASH=((volatile short unsigned *) 0xbe000000)'],
    });
    const runs = ENGINES.map((engine) =>
      run(firmware, ...flags, ...engine, '--max-instructions', '1500000', '--stats'),
    );
    const [reference, ...others] = (await Promise.all(runs)).map(({ stdout, stderr }) => ({
      stdout,
      ...parseStats(stderr),
    }));
    expect(reference.stdout).toMatch(/^(worn\n){2,}$/);
    expect(others).toEqual([reference, reference]);
  });

  test.each(ENGINES)('a driver that runs from its own flash is stopped, and told why (%s)', async (...engine) => {
    const { code, stderr } = await run(buildFirmware({ ...LOGGER, cflags: ['-DDRIVER='] }), ...flags, ...engine);
    expect(stderr).toMatch(/Fetch from busy flash at 0xbfc00\w+ <query\+\w+>: .*Run the flash driver.* from RAM/);
    expect(code).toBe(128 + 4);
  });
});

test('under accurate timing, a driver that polls through the data cache sees no toggle, and returns too soon', async () => {
  const firmware = buildFirmware({ ...LOGGER, cflags: ['-DFLASH=((volatile short unsigned *) 0x9fc00000)'] });
  expect((await run(firmware, ...BOARD)).code).toBe(0);
  const { code, stderr } = await run(firmware, ...BOARD, '--timing', 'accurate');
  expect([code, stderr]).toEqual([128 + 4, expect.stringMatching(/Fetch from busy flash at \w+ <main\+/)]);
});

test('a burst into the data cache gets the right words if the flash finishes just as it begins', async () => {
  // Uncached, each instruction waits for its fetch, so one of these delays has the work end within the load.
  const asm = `.globl load_after
    load_after: la $t0, 1f + 0x20000000; sll $a0, 2; subu $t0, $a0; jr $t0; nop
    .fill 400, 4, 0
    1: lw $v0, 0($a1); jr $ra; nop`;
  const c = `#define FLASH ((volatile unsigned short *) 0xbfc00000)
    int load_after(int nops, const volatile int *word);
    void program(int index, int value) { FLASH[0x555] = 0xaa; FLASH[0x2aa] = 0x55; FLASH[0x555] = 0xa0; FLASH[index] = value; }
    void wait(void) { while (FLASH[0] != FLASH[0]); }
    int main(void) {
      int config, early = 0, late = 0;
      __asm__ volatile("mfc0 %0, $3; nop; ori %0, 0x40; mtc0 %0, $3" : "=r"(config)); // DCBR
      for (int n = 0; n < 2000; n++) {
        const volatile int *block = (int *) 0x9fc10000 + 8 * n;
        program(0x8000 + 16 * n + 2, 0x1234);
        wait();
        program(0x100, 0);
        for (int phase = n % 5; phase > 0; phase--);
        load_after(n / 5, block + 3);
        wait();
        if (block[0] != -1) early++;
        else late++;
        CHECK(block[0] != -1 || block[1] == 0x1234ffff);
      }
      return !early || !late;
    }`;
  const { code } = await run(buildFirmware({ c, asm }), ...BOARD, '--timing', 'accurate');
  expect(code).toBe(0);
});

describe('--flash', () => {
  test.each(VARIANTS)('keeps the log from run to run, as raw bytes: $name', async (variant) => {
    const [firmware, path] = [buildFirmware(LOGGER, variant), newFile()];
    const codes = [];
    for (let n = 0; n < 5; n++) codes.push((await run(firmware, ...BOARD, '--flash', path)).code);
    expect(codes).toEqual([0, 1, 2, 0, 1]);
    const bytes = readFileSync(path);
    const log = variant.endian === 'big' ? '12301231ffff' : '30123112ffff';
    expect([bytes.length, bytes.toString('hex', LOG, LOG + 6), readdirSync(join(path, '..'))]).toEqual([
      SIZE,
      log,
      ['flash.bin'],
    ]);
    expect((await tx39(['run', ...BOARD, '--flash', `FLASH=${path}`, '--endian', variant.endian]).finish()).code).toBe(
      2,
    );
  });

  test("as a board's contents, the file starts a machine that has an image in the same flash", async () => {
    const folder = scratchFolder();
    const [path, board] = [join(folder, 'flash.bin'), join(folder, 'board.json')];
    await run(buildFirmware(LOGGER), ...BOARD, '--flash', path);
    writeFileSync(board, readFileSync(BOARD[1], 'utf8').replace('"mirrors"', '"contents": "flash.bin", "mirrors"'));
    for (let n = 0; n < 2; n++) expect((await run(buildFirmware(LOGGER), '--board', board)).code).toBe(1);
  });

  test('without it, each run starts with erased flash', async () => {
    for (let n = 0; n < 2; n++) expect((await run(buildFirmware(LOGGER), ...BOARD)).code).toBe(0);
  });

  test('keeps a link and the permissions, and leaves an unchanged file alone', async () => {
    const [path, link] = [newFile(), newFile()];
    writeFileSync(path, '', { mode: 0o600 });
    symlinkSync(path, link);
    await run(buildFirmware(LOGGER), ...BOARD, '--flash', link);
    const { ino, mode, size } = statSync(path);
    expect([lstatSync(link).isSymbolicLink(), mode & 0o777, size]).toEqual([true, 0o600, SIZE]);
    await run(buildFirmware(LOGGER), ...BOARD, '--flash', link, '--max-instructions', '10');
    expect(statSync(path).ino).toBe(ino);
  });

  test('is saved while firmware runs, as the flash was at one moment, and a kill leaves it so', async () => {
    const path = newFile();
    const child = tx39(['run', buildFirmware({ ...LOGGER, cflags: ['-DWEAR'] }).path, ...BOARD, '--flash', path]);
    await expect.poll(() => existsSync(path), { timeout: 20_000 }).toBe(true);
    child.process.kill('SIGKILL');
    await child.exited;
    const bytes = readFileSync(path);
    // Each turn erases the sector, and then programs one word after another with its number.
    const words = Array.from({ length: 256 }, (_, n) => bytes.readUInt16BE(LOG + 256 * n));
    const programmed = words.filter((word) => word !== 0xffff).length;
    expect([bytes.length, words]).toEqual([SIZE, words.map((_, n) => (n < programmed ? words[0] : 0xffff))]);
  });

  test('removes the unfinished copies that crashes have left, but not one that may still be written', async () => {
    const folder = scratchFolder();
    const [old, recent, foreign] = ['.tx39-', '.tx39-', '.'].map((prefix) => `${prefix}${randomUUID()}.tmp`);
    for (const name of [old, recent, foreign]) writeFileSync(join(folder, name), '');
    for (const name of [old, foreign]) utimesSync(join(folder, name), 0, 0);
    await run(buildFirmware(LOGGER), ...BOARD, '--flash', join(folder, 'flash.bin'));
    expect(readdirSync(folder).sort()).toEqual([foreign, recent, 'flash.bin']);
  });

  test('is not also an image, which would be loaded over the latest changes', async () => {
    const path = newFile();
    await run(buildFirmware(LOGGER), ...BOARD, '--flash', path);
    for (const args of [[path], ['--load', `${path}@0xbfc00000`]]) {
      const { code, stderr } = await tx39(['run', ...BOARD, '--flash', 'flash.bin', ...args], {
        cwd: join(path, '..'),
      }).finish();
      expect([code, stderr]).toEqual([125, expect.stringMatching(/both an image and the file of --flash.* only to/)]);
    }
  });

  test('a file that cannot be written any more fails the run', async () => {
    const folder = join(scratchFolder(), 'gone');
    mkdirSync(folder);
    const wear = buildFirmware({ ...LOGGER, cflags: ['-DWEAR'] });
    const child = tx39(['run', wear.path, ...BOARD, '--flash', join(folder, 'flash.bin')]);
    await child.stdout.waitFor(/worn/);
    rmSync(folder, { recursive: true, maxRetries: 5 });
    const { code, stderr } = await child.exited;
    expect([code, stderr]).toEqual([125, expect.stringMatching(/Cannot write .*flash\.bin for --flash \(ENOENT\)/)]);
  });

  test('refuses what it cannot keep, and touches nothing', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'notes'), 'mine');
    const TWO = ['--board', join(CHECKOUT, 'test/samples/board-v1-flash.json')];
    const SNAPSHOT = join(CHECKOUT, 'test/samples/snapshot-v1.snapshot');
    const refusals: [string[], RegExp][] = [
      [['run', DEMO, '--flash', 'a'], /default board has no flash\. .*"type": "flash"/],
      [['run', DEMO, ...BOARD, '--flash', 'notes'], /notes has 4 B, but the flash "flash" has 256 KB\. .*--load/],
      [['run', DEMO, ...BOARD, '--flash', '.'], /not a regular file/],
      [['run', DEMO, ...BOARD, '--flash', 'no/a'], /Cannot keep flash in no\/a \(ENOENT\)/],
      [['run', DEMO, ...BOARD, '--flash', 'boot=a'], /no flash "boot"\. Name one of flash/],
      [['run', DEMO, ...BOARD, '--flash', 'flash='], /--flash flash= names no file/],
      [['run', DEMO, ...BOARD, '--flash', 'a/'], /--flash a\/ names no file/],
      [['run', ...BOARD, '--flash', 'a'], /file of --flash is missing or empty\. Check its name, or add an IMAGE/],
      [['run', 'missing.elf', ...BOARD, '--flash', 'a'], /missing\.elf does not exist/],
      [['run', DEMO, ...TWO, '--flash', 'a'], /several.*--flash boot=a/],
      [['run', DEMO, ...TWO, '--flash', 'boot=a', '--flash', 'boot=b'], /"boot" twice/],
      [['run', DEMO, ...TWO, '--flash', 'flash=a', '--flash', 'flash-1=./a'], /same file/],
      [['run', '--snapshot', SNAPSHOT, '--flash', 'a'], /snapshot brings its own flash/],
      [
        ['serve', '--port', '0', '--isolate', ...BOARD, '--flash', 'a'],
        /--isolate, every machine would share.*"contents"/,
      ],
    ];
    for (const [args, message] of refusals) {
      const { code, stderr } = await tx39(args, { cwd: folder }).finish();
      expect([code, stderr]).toEqual([125, expect.stringMatching(message)]);
    }
    expect([readdirSync(folder), readFileSync(join(folder, 'notes'), 'utf8')]).toEqual([['notes'], 'mine']);
  });
});
