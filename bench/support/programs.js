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
import { generateFunctions } from '../programs/generate.js';

/**
 * @typedef {object} Program
 * @property {string} name
 * @property {number} rounds How many make a run of the normal length
 * @property {string} [source] The C file's name, if it is not the program's
 * @property {string[]} [flags] For both compilers
 * @property {string[]} [linkFlags] For the image alone
 * @property {string[]} [runtime] More files of runtime/ to link into the image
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
  { name: 'branchy', rounds: 349, generate: () => generateFunctions({ helpers: 120, services: 120, handlers: 160 }) },
  { name: 'memory', rounds: 45 },
];

/** @type {Program[]} What a kernel and its drivers do. Each needs board.json, and takes QEMU a second or more. */
export const KERNEL_PROGRAMS = [
  { name: 'critical', rounds: 400 },
  { name: 'devices', rounds: 300 },
  { name: 'tasks', rounds: 700 },
  { name: 'interrupts', rounds: 600 },
];

/** @type {Program} About a billion instructions. */
export const WIDE = {
  name: 'wide',
  rounds: 533,
  generate: () => generateFunctions({ helpers: 200, services: 250, handlers: 250, commands: 200 }),
};

/** @type {Program[]} A round is a tick, so each idles for ten minutes. */
export const IDLE_PROGRAMS = [
  { name: 'idle-branch', source: 'idle', rounds: 60_000, flags: ['-DCOUNTING=0'] },
  { name: 'idle-counting', source: 'idle', rounds: 60_000, flags: ['-DCOUNTING=1'] },
];

/**
 * @param {Program} program
 * @returns {Program} The same work under a 10 kHz timer interrupt
 */
export const withTick = (program) => ({
  ...program,
  name: `${program.name}-tick`,
  source: program.source ?? program.name,
  flags: [...(program.flags ?? []), '-DTICK_HZ=10000'],
  runtime: ['tick.c'],
});

/**
 * @param {Program} program
 * @returns {Program} The same with its code and constants in cached ROM
 */
export const inRom = (program) => ({
  ...program,
  name: `${program.name}-rom`,
  source: program.source ?? program.name,
  linkFlags: ['-Wl,-Ttext=0x9fc01000,-Tdata=0x80100000,-Tbss=0x80200000'],
});

/** @type {Program} A round is a sector, so it writes 256 KB. */
export const FLASH_WRITER = { name: 'flash', rounds: 4 };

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
export const TEST_FIRMWARE = join(BENCH, '..', 'test', 'firmware');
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
  const linked = ['library.c', 'exceptions.S', ...(program.runtime ?? [])];
  const generated = program.generate?.() ?? '';

  const inputs = [source, ...readdirSync(RUNTIME).map((name) => join(RUNTIME, name))];
  const recipe = [
    program.flags,
    program.linkFlags,
    linked,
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
      ...(program.linkFlags ?? []),
      ...[`-DEXPECTED=${run('./host')}`, `-DROUNDS=${rounds}`, '-T', join(RUNTIME, 'link.ld')],
      ...[join(RUNTIME, 'start.S'), ...common, ...linked.map((name) => join(RUNTIME, name)), '-o', 'image'],
    );
    renameSync(join(scratch, 'image'), image);
    writeFileSync(stamp, digest);
  } finally {
    rmSync(scratch, { recursive: true });
  }
  return image;
}

/**
 * Builds one of the tests' programs, with their runtime.
 * @param {string} name
 * @param {string[]} flags
 * @returns {string} The ELF's path
 */
export function buildTestFirmware(name, ...flags) {
  const runtime = join(TEST_FIRMWARE, 'runtime');
  const image = join(OUTPUT, `${name}${flags.join('')}.elf`);
  const sources = [join(runtime, 'start.S'), join(TEST_FIRMWARE, `${name}.c`)];
  mkdirSync(OUTPUT, { recursive: true });
  execFileSync('mips-linux-gnu-gcc', [
    ...[...MIPS_FLAGS, '-O0', '-Wl,--no-gc-sections', ...flags],
    ...['-I', runtime, '-L', runtime, '-T', 'ram.ld', ...sources, '-o', image],
  ]);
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
