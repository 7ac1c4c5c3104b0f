import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { binutil, buildFirmware } from '../support/firmware.js';
import { CHECKOUT, DEMO, scratchFolder } from '../support/paths.js';
import { parseStats, run, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const SQUARES = { fixture: 'squares.c' };
const SQUARES_OUTCOME = { code: 30, stdout: 'start\ndone\n', stderr: '' };
const SPINS = { c: 'int main(void) { print("last words"); for (;;); }' };

describe.each(VARIANTS)('$name', (variant) => {
  test.each([
    ['return 0', 0],
    ['return 1', 1],
    ['return 255', 255],
    ['return 256', 1],
    ['return -1', 255],
    ['uhi(UHI_ASSERT, "x", "file.c", 3)', 134],
    ['*(volatile int *)0 = 1', 135],
  ])('`%s` exits with %d, and the last output is not lost', async (ending, code) => {
    const outcome = await run(
      buildFirmware({ c: `int main(void) { print("last words"); ${ending}; return 0; }` }, variant),
    );
    expect(outcome).toMatchObject({ code, stdout: expect.stringMatching(/^last words/) });
  });

  test('--timeout gives 124', async () => {
    const { code, stdout, stderr } = await run(buildFirmware(SPINS, variant), '--timeout', '0.3');
    expect([code, stdout]).toEqual([124, 'last words']);
    expect(stderr).toMatch(/^tx39: .*main.*\n$/);
  });

  test('--max-instructions gives 124 at exactly that count, which --stats shows', async () => {
    const { code, stdout, stderr } = await run(
      buildFirmware(SPINS, variant),
      '--max-instructions',
      '100001',
      '--stats',
    );
    expect([code, stdout]).toEqual([124, 'last words']);
    expect(parseStats(stderr)).toEqual({ instructions: 100_001, cycles: 100_001 });
    expect(stderr).toMatch(/^speed /m);
  });

  test.each([
    ['srec', 'rom', []],
    ['ihex', 'rom', []],
    ['binary', 'rom', []],
    ['binary', 'ram', ['--load-address', '0x80020000']],
  ] as const)('an image in %s format runs from %s', async (format, layout, flags) => {
    const image = join(scratchFolder(), 'image');
    binutil('objcopy', '-O', format, buildFirmware({ ...SQUARES, layout }, variant).path, image);
    expect(await run(image, '--endian', variant.endian, ...flags, ...variant.flags)).toEqual(SQUARES_OUTCOME);
  });
});

test("stdout is the firmware's alone, whatever is logged", async () => {
  const outcome = await run(buildFirmware(SQUARES), '--log-level', 'trace', '--stats');
  expect(outcome).toMatchObject({ code: 30, stdout: SQUARES_OUTCOME.stdout });
});

test('megabytes of output arrive whole', async () => {
  const c = `int main(void) {
      static char bytes[4096];
      for (int n = 0; n < 4096; n++) bytes[n] = n;
      for (int n = 0; n < 1024; n++) uhi(UHI_WRITE, 1, bytes, 4096);
      return 3;
    }`;
  const { code, stdout } = await run(buildFirmware({ c }));
  const expected = String.fromCharCode(...Array(256).keys()).repeat(16 * 1024);
  expect([code, stdout.length, stdout === expected]).toEqual([3, expected.length, true]);
});

test('a core that sleeps for ever fails, rather than passing or hanging', async () => {
  const asm = 'main: li $t0, 0x130; mtc0 $t0, c0_config; jr $ra; move $v0, $zero';
  expect((await run(buildFirmware({ asm }))).code).toBe(124);
});

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
] as const)('%s ends a run with %d', async (signal, code) => {
  const child = tx39(['run', buildFirmware(SPINS).path]);
  await child.stdout.waitFor(/last words/);
  child.process.kill(signal);
  expect((await child.exited).code).toBe(code);
});

test('a run ends when its reader has gone', async () => {
  const child = tx39(['run', buildFirmware({ c: 'int main(void) { for (;;) print("y\\n"); }' }).path]);
  await child.stdout.waitFor(/y/);
  child.process.stdout.destroy();
  expect(await child.exited).toMatchObject({ code: 141, stderr: '' });
});

describe("a user's mistake gets one line and 125", () => {
  async function expectRefusal(args: readonly string[], text: string): Promise<void> {
    const outcome = await tx39(args).finish();
    expect(outcome).toEqual({ code: 125, stdout: '', stderr: expect.stringMatching(/^tx39: .*\n$/) });
    expect(outcome.stderr).toContain(text);
  }

  test.each([
    ['', 'serve'],
    ['fly', 'fly'],
    ['run', 'IMAGE'],
    ['run missing.elf', 'missing.elf'],
    ['run DEMO --fast', 'fast'],
    ['run DEMO --timeout soon', 'soon'],
    ['run DEMO --timeout', 'timeout'],
    ['run DEMO --max-instructions 1.5', '1.5'],
    ['run DEMO --endian middle', 'middle'],
    ['run DEMO --log-level loud', 'loud'],
    ['run DEMO --root missing-folder', 'missing-folder'],
    ['serve --port 65536', '65536'],
    ['serve --port 0 missing.elf', 'missing.elf'],
    ['serve --port 0 --run', '--run'],
    ['serve --port 0 --console printer', 'printer'],
    ['serve --port 0 --stdio', '--stdio'],
  ])('tx39 %s', (line, text) => {
    const words = line.split(' ').filter(Boolean);
    return expectRefusal(
      words.map((word) => (word === 'DEMO' ? DEMO : word)),
      text,
    );
  });

  test('an ELF file that is cut short', async () => {
    const image = join(scratchFolder(), 'short.elf');
    writeFileSync(image, readFileSync(DEMO).subarray(0, 200));
    await expectRefusal(['run', image], 'short.elf');
  });

  test('an image outside memory', async () => {
    const image = join(scratchFolder(), 'image.bin');
    writeFileSync(image, Buffer.alloc(64));
    await expectRefusal(['run', image, '--load-address', '0x90000000'], '0x90000000');
  });
});

test('--version and --help succeed', async () => {
  const { version } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  expect(await tx39(['--version']).finish()).toEqual({ code: 0, stdout: `${version}\n`, stderr: '' });
  expect(await tx39(['--help']).finish()).toMatchObject({ code: 0, stdout: expect.stringMatching(/serve.*run/s) });
  expect(await tx39(['run', '--help']).finish()).toMatchObject({ code: 0, stdout: expect.stringContaining('--stats') });
});
