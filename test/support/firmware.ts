import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHECKOUT } from './paths.js';
import { DEFAULT_VARIANT, type Variant } from './variants.js';

const FIXTURES: string = join(CHECKOUT, 'test/firmware');
/** The start-up code, linker scripts and headers. */
const RUNTIME: string = join(FIXTURES, 'runtime');
const CACHE: string = join(tmpdir(), `tx39-firmware-${process.getuid?.() ?? 0}`);

const FLAGS: string =
  '-march=r3900 -mabi=32 -msoft-float -mno-abicalls -fno-pic -G0 -ffreestanding -g -Wall -Werror ' +
  '-nostdlib -static -no-pie -Wl,--build-id=none,--nmagic';

/** The parts of a program. One of them defines `main`, whose result is the exit status. */
export interface Source {
  /** A file in test/firmware. */
  readonly fixture?: string;
  /** C, with runtime/host.h included. */
  readonly c?: string;
  /** Assembly, with runtime/asm.h included: delay slots are as written. */
  readonly asm?: string;
  /** `ram` (the default) runs at 0x80020000. `rom` boots from the reset vector and copies .data to RAM. */
  readonly layout?: 'ram' | 'rom';
  readonly cflags?: readonly string[];
}

export interface Firmware {
  readonly path: string;
  readonly variant: Variant;
  address(symbol: string): number;
}

export function binutil(name: string, ...args: string[]): string {
  return execFileSync(`mips-linux-gnu-${name}`, args, { encoding: 'utf8', stdio: 'pipe' });
}

function sourceFiles({ fixture, c, asm }: Source): [name: string, text: string][] {
  const files: [string, string][] = [];
  if (fixture) files.push([fixture, readFileSync(join(FIXTURES, fixture), 'utf8')]);
  if (c) files.push(['program.c', `#include "host.h"\n${c}\n`]);
  if (asm) files.push(['program.S', `#include "asm.h"\n${asm}\n`]);
  return files;
}

/** Test files run side by side, and must not see each other's half-written files. */
function writeWhole(path: string, write: (draft: string) => void): void {
  const draft = `${path}.${process.pid}`;
  write(draft);
  renameSync(draft, path);
}

/** Compiles an ELF file, unless an earlier run has left the same one. */
export function buildFirmware(source: Source, variant: Variant = DEFAULT_VARIANT): Firmware {
  const files = sourceFiles(source);
  const flags = [
    ...FLAGS.split(' '),
    variant.endian === 'big' ? '-EB' : '-EL',
    ...['-I', RUNTIME, '-L', RUNTIME, '-T', `${source.layout ?? 'ram'}.ld`, join(RUNTIME, 'start.S')],
    ...(source.cflags ?? []),
  ];
  const runtime = readdirSync(RUNTIME).map((name) => readFileSync(join(RUNTIME, name), 'utf8'));
  const hash = createHash('sha256').update(JSON.stringify([files, flags, runtime]));
  const folder = join(CACHE, hash.digest('hex').slice(0, 20));
  const path = join(folder, 'firmware.elf');
  if (!existsSync(path)) {
    mkdirSync(folder, { recursive: true });
    for (const [name, text] of files) writeWhole(join(folder, name), (draft) => writeFileSync(draft, text));
    writeWhole(path, (draft) => binutil('gcc', ...flags, ...files.map(([name]) => join(folder, name)), '-o', draft));
  }
  let symbols: string | undefined;
  const address = (symbol: string): number => {
    symbols ??= binutil('nm', path);
    const found = new RegExp(`([0-9a-f]{8}) . ${symbol}$`, 'm').exec(symbols);
    if (!found) throw new Error(`${path} has no symbol ${symbol}`);
    return Number.parseInt(found[1], 16);
  };
  return { path, variant, address };
}
