import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';
import { UserError } from '../../src/common/user-error.js';
import type { Image, ImageOptions } from '../../src/program/image.js';
import { parseImage } from '../../src/program/parse-image.js';

export const DEMO: string = fileURLToPath(new URL('../../examples/demo/demo.elf', import.meta.url));

export const scratch: string = mkdtempSync(join(tmpdir(), 'tx39-images-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

const PROGRAM: string = `
  int counter = 0x11223344;
  int cleared[64];
  const char greeting[] = "hello";
  int bump(int by) { return counter += by + cleared[by]; }
  void __start(void) { for (;;) bump(greeting[counter & 3]); }
`;

let files = 0;

export function save(contents: string | Uint8Array, extension: string = ''): string {
  const path = join(scratch, `file${files++}${extension}`);
  writeFileSync(path, contents);
  return path;
}

/** Runs a program of the cross toolchain and returns its output. */
export function cross(tool: string, ...args: string[]): string {
  return execFileSync(`mips-linux-gnu-${tool}`, args, { encoding: 'utf8', stdio: 'pipe' });
}

/** Compiles a small program with exactly these flags. */
export function compile(flags: string): string {
  const output = save('');
  cross('gcc', '-nostdlib', ...flags.split(' ').filter(Boolean), '-o', output, save(PROGRAM, '.c'));
  return output;
}

/** Builds the small program for the R3900. Later flags override earlier ones. */
export function build(flags: string = '', script?: string): string {
  const base = '-march=r3900 -mabi=32 -msoft-float -mno-abicalls -fno-pic -G0 -static -no-pie -Wl,--build-id=none';
  return compile(`${base} ${flags} ${script === undefined ? '' : `-T ${save(script)}`}`);
}

export function objcopy(input: string, flags: string): Buffer {
  const output = save('');
  cross('objcopy', ...flags.split(' '), input, output);
  return readFileSync(output);
}

export function entryByReadelf(path: string): number {
  return Number(/Entry point address:\s+(\S+)/.exec(cross('readelf', '-h', path))?.[1]);
}

export function addressByNm(path: string, name: string): number {
  const match = new RegExp(`([0-9a-f]{8}) . ${name}$`, 'm').exec(cross('nm', path));
  return Number(`0x${match?.[1]}`);
}

/** Each byte by its address, so that two images compare however they are cut into segments. */
export function bytesOf({ segments }: Pick<Image, 'segments'>): Map<number, number> {
  return new Map(
    segments.flatMap(({ address, bytes }) => Array.from(bytes, (byte, i) => [address + i, byte] as const)),
  );
}

/** What objcopy would load. It finds load addresses with the same library as GDB's `load`. */
export function bytesByObjcopy(path: string): Map<number, number> {
  const records = objcopy(path, '-O srec --srec-forceS3')
    .toString()
    .matchAll(/^S3..(.{8})(\w*)\w\w/gm);
  return bytesOf({
    segments: [...records].map(([, at, data]) => ({
      address: Number(`0x${at}`),
      bytes: Buffer.from(data, 'hex'),
      size: 0,
    })),
  });
}

/** The message of the one-line UserError that `action` must throw. */
export function failure(action: () => unknown): string {
  try {
    action();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    expect(error.message).toMatch(/^[^\n\r]+; [^\n\r]+$/);
    return error.message;
  }
  throw new Error('the input was accepted');
}

export function parse(contents: string | Uint8Array, options?: ImageOptions): Image {
  return parseImage('fw', Buffer.from(contents), options);
}

export function refusal(contents: string | Uint8Array, options?: ImageOptions): string {
  return failure(() => parse(contents, options));
}

/** One S-record, from its type and the hex digits between the count and the checksum. */
export function srecLine(type: number, digits: string): string {
  const bytes = Buffer.from(`00${digits}`, 'hex');
  bytes[0] = bytes.length;
  return `S${type}${Buffer.from([...bytes, ~bytes.reduce((a, b) => a + b, 0)]).toString('hex')}\n`;
}

/** One Intel HEX record, from the hex digits between the count and the checksum. */
export function ihexLine(digits: string): string {
  const bytes = Buffer.from(`00${digits}`, 'hex');
  bytes[0] = bytes.length - 4;
  return `:${Buffer.from([...bytes, -bytes.reduce((a, b) => a + b, 0)]).toString('hex')}\n`;
}
