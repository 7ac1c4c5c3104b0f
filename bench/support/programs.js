import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { generateBranchy } from '../programs/branchy.js';

/**
 * @typedef {object} Program
 * @property {string} name
 * @property {number} rounds How many make a run of the normal length
 * @property {string} [source] The C file's name, if it is not the program's
 * @property {string[]} [flags] For both compilers
 * @property {() => string} [generate] Writes the program's generated.h
 */

/** @type {Program[]} Each runs about 1.2 billion instructions. */
export const PROGRAMS = [
  { name: 'arithmetic', rounds: 331 },
  { name: 'recursion', rounds: 185 },
  { name: 'pointers', rounds: 306 },
  { name: 'bytecode', rounds: 148 },
  { name: 'int64', rounds: 237 },
  { name: 'softfloat', rounds: 295 },
  { name: 'branchy', rounds: 349, generate: generateBranchy },
  { name: 'memory', rounds: 45 },
];

/** @type {Program[]} The slower rates leave the routine time to get hot before it changes. */
export const SELF_MODIFYING = [1, 100, 5000, 100000].map((calls) => ({
  name: `patch-every-${calls}`,
  source: 'self-modifying',
  rounds: 100,
  flags: [`-DCALLS_PER_PATCH=${calls}`],
}));

/** @type {Program} */
export const TRIVIAL = { name: 'trivial', rounds: 1 };

const BENCH = fileURLToPath(new URL('..', import.meta.url));
const RUNTIME = join(BENCH, 'runtime');
const OUTPUT = join(BENCH, 'build');
const HOST_FLAGS = ['-O1', '-ffp-contract=off', '-DBENCH_HOST'];
const MIPS_FLAGS = [
  ...['-O2', '-g', '-march=r3000', '-mabi=32', '-msoft-float', '-mno-abicalls', '-fno-pic', '-G0', '-ffreestanding'],
  ...['-nostdlib', '-static', '-no-pie', '-ffunction-sections', '-Wl,--gc-sections,--build-id=none'],
];

/**
 * Builds a program unless it is up to date. Its checksums come from the same C, compiled for the host and run there.
 * @param {Program} program
 * @param {number} [scale] The length as a multiple of the normal one; Infinity never ends
 * @returns {string} The ELF's path
 */
export function build(program, scale = 1) {
  const endless = scale === Infinity;
  const rounds = endless ? 0 : Math.ceil(program.rounds * scale);
  const suffix = endless ? '-endless' : scale === 1 ? '' : `-x${scale}`;
  const image = join(OUTPUT, `${program.name}${suffix}.elf`);
  const source = join(BENCH, 'programs', `${program.source ?? program.name}.c`);
  const generated = program.generate?.() ?? '';

  const inputs = [source, ...readdirSync(RUNTIME).map((name) => join(RUNTIME, name))];
  const recipe = [
    program.flags,
    HOST_FLAGS,
    MIPS_FLAGS,
    rounds,
    generated,
    inputs.map((path) => readFileSync(path, 'utf8')),
  ];
  const digest = createHash('sha256').update(JSON.stringify(recipe)).digest('hex');
  const stamp = `${image}.stamp`;
  if (existsSync(image) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return image;

  mkdirSync(OUTPUT, { recursive: true });
  const scratch = mkdtempSync(join(OUTPUT, 'scratch-'));
  try {
    const run = (command, ...args) => execFileSync(command, args, { cwd: scratch, encoding: 'utf8' });
    const common = [`-I${RUNTIME}`, '-I.', ...(program.flags ?? []), source, join(RUNTIME, 'main.c')];
    writeFileSync(join(scratch, 'generated.h'), generated);
    run('gcc', ...HOST_FLAGS, ...common, '-o', 'host');
    run(
      'mips-linux-gnu-gcc',
      ...MIPS_FLAGS,
      ...[`-DEXPECTED=${run('./host')}`, `-DROUNDS=${rounds}`, '-T', join(RUNTIME, 'link.ld')],
      ...[join(RUNTIME, 'start.S'), ...common, join(RUNTIME, 'library.c'), '-o', 'image'],
    );
    renameSync(join(scratch, 'image'), image);
    writeFileSync(stamp, digest);
  } finally {
    rmSync(scratch, { recursive: true });
  }
  return image;
}

/**
 * @param {string} image
 * @returns {Map<string, number>} Each symbol's address, lowest first
 */
export function symbolsOf(image) {
  const lines = execFileSync('mips-linux-gnu-nm', ['-n', image], { encoding: 'utf8' }).trim().split('\n');
  return new Map(
    lines.map((line) => line.split(' ')).map(([hex, , name]) => [name, Number.parseInt(hex.slice(-8), 16)]),
  );
}
