import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../src/common/user-error.js';
import { readLineTables } from '../../src/program/dwarf/lines.js';
import { ElfFile } from '../../src/program/elf/elf-file.js';
import { readImage } from '../../src/program/parse-image.js';
import { readSourceMap } from '../../src/program/source-map.js';
import { binutil, buildFirmware } from '../support/firmware.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { run, tx39 } from '../support/tx39.js';

const SOURCE = readFileSync(join(CHECKOUT, 'test/firmware/branches.c'), 'utf8');
const EXPECTED = SOURCE.split('\n').flatMap((text, n) =>
  /\/\* (\d+) \*\/$/.test(text) ? `DA:${n + 1},${/(\d+) \*\/$/.exec(text)[1]}` : [],
);

const lineRowsOf = (image) => [...readSourceMap(image).pieces.values()].flat().flatMap(({ spans }) => spans);

const build = (flags = '', endian = 'big') =>
  buildFirmware(
    {
      fixture: 'branches.c',
      cflags: ['-ffunction-sections', '-Wl,--gc-sections', ...flags.split(' ').filter(Boolean)],
    },
    { name: endian, endian, flags: [] },
  );

function recordOf(path, file = 'branches.c') {
  return readFileSync(path, 'utf8')
    .split('end_of_record\n')
    .find((record) => record.includes(`/${file}\n`))
    .split('\n');
}

async function covered(firmware, ...flags) {
  const path = join(scratchFolder(), 'lcov.info');
  expect(await run(firmware, '--coverage', path, ...flags)).toMatchObject({ code: 0, stderr: '' });
  return path;
}

describe.each([
  ['-gdwarf-2 -gno-as-loc-support', 'big', 2],
  ['-gdwarf-3', 'little', 3],
  ['-gdwarf-4', 'big', 4],
  ['-gdwarf-4 -O2 -gz=zlib', 'little', 4],
  ['-gdwarf-5', 'little', 5],
  ['-gdwarf-5 -O2', 'big', 5],
  ['-gdwarf-5 -Os -gdwarf64 -gno-as-loc-support', 'big', 5],
])('%s, %s-endian', (flags, endian, version) => {
  test('the line tables read as they do in binutils', () => {
    const { path } = build(flags, endian);
    expect(binutil('readelf', '--debug-dump=rawline', path)).toMatch(new RegExp(`DWARF Version: +${version}`));
    const theirs = [
      ...binutil('readelf', '-W', '--debug-dump=decodedline', path).matchAll(/^(\S+) +(\d+) +(0x\w+|0)\b.*?(x?)$/gm),
    ];
    const ours = readLineTables(new ElfFile(path, readFileSync(path)))
      .flatMap(({ sequences }) => sequences)
      .flatMap(({ rows }) => rows);
    expect(ours.map(({ file, line, address, isStatement }) => [basename(file), line, address, isStatement])).toEqual(
      theirs.map(([, file, line, address, mark]) => [
        basename(file),
        +line,
        Number(BigInt(address) & 0xffffffffn),
        mark === 'x',
      ]),
    );
    const last = lineRowsOf(readImage(path)).findLast(({ address, end }) => end > address);
    expect(binutil('addr2line', '-e', path, last.address.toString(16))).toContain(`${last.file}:`);
  });

  test('lines and functions count as the source says', async () => {
    const record = recordOf(await covered(build(flags, endian)));
    // GCC's optimiser moves the start of some statements onto paths that do not run them.
    const exact = /-O/.test(flags) ? EXPECTED.filter((line) => /,\d{5}$/.test(line)) : EXPECTED;
    expect(record).toEqual(
      expect.arrayContaining([...exact, 'FNDA:30000,classify', 'FNDA:0,never', 'FNDA:1,main', 'FNF:3', 'FNH:2']),
    );
    expect(record.join()).not.toMatch(/dropped|DA:22,/);
  });
});

test('every engine and timing model gives the same counts', async () => {
  const firmware = build('-O2');
  const reference = readFileSync(await covered(firmware, '--engine', 'interpreter'), 'utf8');
  for (const flags of [[], ['--translate-after', '0'], ['--timing', 'accurate']]) {
    expect(readFileSync(await covered(firmware, ...flags), 'utf8')).toBe(reference);
  }
});

test.each(['-g', '-gdwarf-2', '-gdwarf-4', '-g -gsplit-dwarf'])(
  'with %s, a relative source is found',
  async (debug) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'tiny.c'), 'void __start(void) { __asm__("li $4, 0; break 1023"); }\n');
    const flags =
      '-march=r3900 -msoft-float -mno-abicalls -fno-pic -nostdlib -static -O -Ttext=0x80020000 -Wl,--nmagic,--build-id=none,--section-start=.MIPS.abiflags=0x80030000';
    execFileSync('mips-linux-gnu-gcc', [...`${flags} ${debug}`.split(' '), 'tiny.c'], { cwd: folder });
    expect(recordOf(await covered(join(folder, 'a.out')), 'tiny.c')).toEqual(
      expect.arrayContaining([`SF:${folder}/tiny.c`, 'DA:1,1']),
    );
  },
);

test('tx39 test merges images and scripts, and genhtml renders the result', async () => {
  const folder = scratchFolder();
  const [first, second] = [build(), build('-gdwarf-4', 'little')];
  writeFileSync(join(folder, 'twice.gdb'), 'continue\nrun now\n');
  const args = ['test', '--coverage', 'out/lcov.info', '--image', first.path, first.path, second.path, 'twice.gdb'];
  expect((await tx39(args, { cwd: folder }).finish()).code).toBe(0);
  const records = readFileSync(join(folder, 'out/lcov.info'), 'utf8').split('end_of_record\n');
  expect(records.find((record) => record.includes(first.path.replace('firmware.elf', 'branches.c')))).toMatch(
    /FNDA:1,never\nFNDA:90000,classify\n/,
  );
  expect(records.find((record) => record.includes('/start.S'))).toMatch(/^DA:\d+,4$/m);
  const summary = execFileSync('genhtml', ['-o', 'html', 'out/lcov.info'], { cwd: folder, encoding: 'utf8' });
  expect(summary).toMatch(/functions\.*: +\d+\.\d% \(\d+ of \d+ functions\)/);
  expect(readFileSync(join(folder, 'html/index.html'), 'utf8')).toContain('runtime');
});

test('firmware without line tables, and a report that would replace it, are refused', async () => {
  const folder = scratchFolder();
  const stripped = join(folder, 'stripped');
  binutil('strip', '-o', stripped, build().path);
  expect(await run(stripped, '--coverage', join(folder, 'lcov'))).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('built with -g'),
  });
  expect(await run(build(), '--coverage', stripped)).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('would overwrite'),
  });
  expect(await run(build(), '--coverage', folder)).toMatchObject({
    code: 125,
    stderr: expect.stringContaining('Cannot write'),
  });
  expect((await run(stripped)).code).toBe(0);
});

test.each(['-gdwarf-4', '-gdwarf-5'])('damaged %s gives rows or a clear error', (flags) => {
  const image = readImage(build(flags).path);
  const elf = new ElfFile('', image.file);
  const sections = ['line', 'line', 'info', 'abbrev'].map((name) => elf.sectionNamed(`.debug_${name}`));
  const damage = fc.array(fc.tuple(fc.constantFrom(...sections), fc.nat(300), fc.nat(255)), {
    minLength: 1,
    maxLength: 4,
  });
  const property = fc.property(damage, (changes) => {
    const file = Uint8Array.from(image.file);
    for (const [{ offset, size }, at, value] of changes) file[offset + (at % size)] = value;
    try {
      expect(lineRowsOf({ ...image, file }).length).toBeGreaterThan(0);
    } catch (error) {
      expect(error).toBeInstanceOf(UserError);
    }
  });
  fc.assert(property, { seed: 39, numRuns: 500 });
});
