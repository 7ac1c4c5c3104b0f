import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parse } from 'jsonc-parser';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../src/common/user-error.js';
import type { Board } from '../../src/machine/board/board.js';
import { readBoardFile } from '../../src/machine/board/board-file.js';
import { BUILT_IN_BOARDS, findBoard } from '../../src/machine/board/built-in.js';
import { BOARD, DEVICE, jsonSchema, MEMORY } from '../../src/machine/board/schema.js';
import { describeBoard, reviveBoard } from '../../src/machine/snapshot/saved-board.js';
import { CHECKOUT, DEMO, scratchFolder } from '../support/paths.js';

const SAMPLE: string = join(CHECKOUT, 'test/samples/board-v1.json');
const RAM = '{ "type": "ram", "address": "0x0", "size": "1MB" }';

function open(contents: string | Uint8Array, folder: string = scratchFolder()): Board {
  writeFileSync(join(folder, 'my.json'), contents);
  return readBoardFile(join(folder, 'my.json'), BUILT_IN_BOARDS);
}

/** The message, from the file's name on. */
function refusal(contents: string | Uint8Array, folder?: string): string {
  try {
    open(contents, folder);
  } catch (error) {
    if (error instanceof UserError) return error.message.replace(/^.*?(?=my\.json)/, '');
    throw error;
  }
  return 'accepted';
}

/** Boards with `entry` on line 2. */
const top = (entry: string): string => `{ "version": 1, "memory": [${RAM}],\n${entry} }`;
const memory = (entry: string): string => `{ "version": 1, "memory": [${RAM},\n{ ${entry} }] }`;
const flash = (entry: string): string => memory(`"type": "flash", "address": "0x1FC00000", "size": "2MB", ${entry}`);
const device = (entry: string): string => top(`"devices": [{ ${entry} }]`);

describe('the frozen sample of version 1', () => {
  test('means what it always has', () => {
    const board = readBoardFile(SAMPLE, []);
    expect(board).toMatchObject({
      name: 'sample',
      clockHz: 33_333_000,
      endian: 'little',
      halfSpeedBus: true,
      monitor: false,
      regions: [
        { name: 'sram', bases: [0, 0x100000, 0x200000], size: 1 << 20, waitStates: 2, burstWaitStates: 1 },
        { name: 'rom', bases: [0x1fc00000], size: 0x10000, writable: false },
        { name: 'ram', bases: [0x40400000], size: 4096, writable: true },
        { name: 'ram-1', bases: [0x80000000], size: 4096 },
      ],
      devices: [
        { name: 'com', type: '16550', paddr: 0x10000000, size: 32, stride: 4, waitStates: 5, to: 'console' },
        { name: 'uart', paddr: 0x10000100, size: 8, interrupt: { source: 2 }, to: 'tcp:127.0.0.1:0' },
        { name: 'timer', paddr: 0x10001000, divider: 100, interrupt: { pin: 5 } },
        { type: 'tx3904-irc', paddr: 0xffffc000 },
        { type: 'tx3904-timer', paddr: 0xfffff000, interrupt: { source: 13 } },
        { type: 'tx3904-serial', paddr: 0xfffff300, to: `file:${join(SAMPLE, '../serial.log')}` },
        { type: 'pal', paddr: 0xffff0000, to: 'none' },
      ],
    });
    expect(board.contents.map(({ address, bytes }) => [address, bytes[0]])).toEqual([
      [0x9fc00000, 0xff],
      [0x9fc00000, 'V'.charCodeAt(0)],
      [0x00400000, 165],
    ]);
  });

  const LATER_SAMPLES = ['tx3904', 'stubs', 'flash'].map((name) => join(SAMPLE, `../board-v1-${name}.json`));

  test('has a companion for the keys that came later', () => {
    expect(readBoardFile(LATER_SAMPLES[0], [])).toMatchObject({
      regions: [{ rom: true, writable: true }],
      devices: [
        { paced: true, clock: 7_372_800, backlog: false },
        { simulator: true },
        { divider: 2, watchdog: 'chip' },
      ],
    });
  });

  test('has one that extends it with stubs', () => {
    const base = readBoardFile(SAMPLE, []);
    expect(readBoardFile(LATER_SAMPLES[1], [])).toMatchObject({
      ...base,
      name: 'board-v1-stubs',
      openBus: 0xff,
      devices: [
        ...base.devices,
        { type: 'stub', paddr: 0x1e000000, size: 16, value: 0x80, writable: true },
        { type: 'stub', paddr: 0x1e000010, size: 4, values: [0, 1] },
      ],
    });
  });

  test('has one with flash, which starts erased and means the same in a snapshot', () => {
    const board = readBoardFile(LATER_SAMPLES[2], []);
    const KB = 1024;
    const usual = { width: 16, chips: 1, byteMode: false, manufacturerId: 1, programSeconds: 2e-6, eraseSeconds: 2e-3 };
    expect(board.regions.map(({ flash }) => flash)).toEqual([
      {
        width: 8,
        chips: 2,
        byteMode: true,
        sectors: [16, 8, 32, 64].map((size, n) => ({ size: size * KB, count: [1, 2, 1, 31][n] })),
        manufacturerId: 4,
        deviceId: [0x2249],
        programSeconds: 9e-6,
        eraseSeconds: 0.7,
      },
      { ...usual, sectors: [{ size: 128 * KB, count: 8 }], deviceId: [0x227e, 0x2221, 0x2201] },
      { ...usual, sectors: [{ size: 64 * KB, count: 16 }], deviceId: [0] },
    ]);
    expect(new Set(board.contents.map(({ bytes }) => bytes[0]))).toEqual(new Set([0xff]));
    const saved = BOARD.parse(JSON.parse(JSON.stringify(describeBoard(board))));
    expect(reviveBoard(saved, board.name).regions).toEqual(board.regions);
  });

  test("takes a flash's times as a data sheet prints them", () => {
    const { regions } = open(flash('"programTime": "11 \u00b5s", "eraseTime": "700000 \u03bcs"'));
    expect(regions[1].flash).toMatchObject({ programSeconds: 11e-6, eraseSeconds: 0.7 });
  });

  test('uses every key; a new key needs a new sample', () => {
    const files = [SAMPLE, ...LATER_SAMPLES].map((path) => JSON.parse(readFileSync(path, 'utf8')));
    const [memory, devices] = ['memory', 'devices'].map((key) => files.flatMap((file) => file[key] ?? []));
    const keysOf = (...objects: object[]): Set<string> => new Set(objects.flatMap(Object.keys));
    expect([keysOf(...files), keysOf(...memory), keysOf(...devices)]).toEqual(
      [BOARD, MEMORY, DEVICE].map(({ shape }) => keysOf(shape)),
    );
  });
});

test('boards/schema.json is in step with the code; `node scripts/board-schema.js` writes it', () => {
  expect(JSON.parse(readFileSync(join(CHECKOUT, 'boards/schema.json'), 'utf8'))).toEqual(jsonSchema());
});

test('every file in boards/ is valid, and is the built-in board of its name', async () => {
  const files = readdirSync(join(CHECKOUT, 'boards')).filter((name) => name !== 'schema.json');
  expect(new Set(files.map((name) => readBoardFile(join(CHECKOUT, 'boards', name), [])))).toEqual(
    new Set(BUILT_IN_BOARDS),
  );
  expect((await findBoard('JMR3904')).name).toBe('jmr3904');
});

test('the board in the docs opens', () => {
  const [, text] = /```jsonc\n(.*?)```/s.exec(readFileSync(join(CHECKOUT, 'docs/boards.md'), 'utf8')) ?? [];
  expect(open(text)).toMatchObject({ name: 'my', clockHz: 40e6, devices: [{ name: 'uart' }, { name: 'tick' }] });
});

test('the flash in the docs opens', () => {
  const [, text] = /```jsonc\n(.*?)```/s.exec(readFileSync(join(CHECKOUT, 'docs/flash.md'), 'utf8')) ?? [];
  expect(open(text).regions.at(-1)).toMatchObject({ name: 'rom', flash: { chips: 2, deviceId: [0x2249] } });
});

describe('files as people save them', () => {
  const text = `// Mon café\n{\n"version": 1, /* [ */\n"memory": [{ "type": "RAM", "address": 0, "size": "1 mb", },],\n}\n`;
  const utf16 = (from: string): Buffer => Buffer.from(from, 'utf16le');

  test.each([
    ['comments and trailing commas', text],
    ['a BOM', `\ufeff${text}`],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['Latin-1', Buffer.from(text, 'latin1')],
    ['UTF-16LE', utf16(`\ufeff${text}`)],
    ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 without a BOM', utf16(text)],
  ])('%s', (_name, contents) => {
    expect(open(contents)).toEqual(open(`{ "version": 1, "memory": [${RAM}] }`));
  });

  test('a mistake has the same line and column in each', () => {
    const wrong = top('  "clock": true');
    const forms = [wrong, utf16(`\ufeff${wrong.replaceAll('\n', '\r\n')}`)];
    for (const form of forms) expect(refusal(form)).toMatch(/^my\.json:2:12: clock: /);
  });
});

test.each([
  [top('"colck": 1'), /colck: unknown key\. Remove it, or use one of: .*clock/],
  [top('"half_speed_bus": true'), /half_speed_bus: unknown key\. Spell it "halfSpeedBus"/],
  [top('"clock": 1, "clock": 2'), /clock: this key is given twice\. Keep one/],
  [top('"clock": "fast"'), /clock: "fast" will not do\. Give a frequency like "50MHz"/],
  [top('"endian": "middle"'), /endian: .*Give one of "big", "little"/],
  [top('"clock": 1 "name": "a"'), /a comma is missing/],
  [top("'clock': 1"), /straight double quotes/],
  [top(`"name": ${'['.repeat(1e5)}`), /nest too deeply/],
  [`{ "future": 1,\n"version": 2 }`, /version: .*up to version 1\. Upgrade/],
  [`{ "version": 1,\n"memory": [] }`, /memory: there is none\. Add RAM or ROM/],
  [memory('"type": "rom", "address": 0x1000, "size": 4'), /no hexadecimal numbers; put this one in quotes/],
  [memory('"type": "rom", "address": "10000000", "size": 4'), /memory\[1\]\.address: .*with its 0x/],
  [memory('"type": "rom", "address": "0x10000002", "size": 4'), /memory\[1\]\.address: .*multiple of 4/],
  [memory('"type": "rom", "address": "0x10000000"'), /memory\[1\]\.size: it is missing\. Give a size .*"4MB"/],
  [memory('"type": "rom", "address": "0x40000000", "size": "1GB"'), /memory\[1\]\.size: .*at most 1 GB/],
  [memory('"type": "rom", "address": "0x1FC00000", "size": "8MB"'), /no one segment reaches .*Keep it within/],
  [
    memory('"type": "rom", "address": "0x800FFFFC", "size": 8'),
    /memory\[1\]\.address: rom \(physical 0x000ffffc-0x00100003\) overlaps ram \(physical 0x00000000-0x000fffff\)\. Move/,
  ],
  [
    memory('"type": "rom", "address": "0x9FC00000", "size": 8, "mirrors": ["0xBFC00000"]'),
    /memory\[1\]\.mirrors\[0\]: .*kseg0 and kseg1 reach the same memory/,
  ],
  [memory('"type": "rom", "address": "0x100000", "size": 4, "contents": "no.bin"'), /memory\[1\]\.contents: .*no\.bin/],
  [memory('"type": "rom", "address": "0x100000", "size": 4, "contents": "my.json"'), /do not fit in the 4 B .*Enlarge/],
  [memory('"type": "rom", "address": "0x100000", "size": 4, "chips": 2'), /chips: only flash has this setting/],
  [memory('"type": "flash", "address": "0x100000", "size": "3MB"'), /size: .*power of 2 from 32 KB to 128 MB/],
  [memory('"type": "flash", "address": "0x100100", "size": "1MB"'), /address: .*multiples of 0x1000/],
  [flash('"writable": true'), /writable: flash changes only by its commands/],
  [flash('"width": 2'), /width: 2 will not do\. Give 8, 16 or 32/],
  [flash('"chips": 4'), /chips: 4 chips of 16 bits do not fit a 32-bit bus/],
  [flash('"byteMode": true'), /byteMode: .*Add "width": 8/],
  [flash('"chips": 2, "sectors": [{ "size": "64KB", "count": 32 }]'), /add up to 2 MB, but each chip has 1 MB/],
  [flash('"sectors": "256B"'), /sectors: a chip has at most 4096 sectors/],
  [flash('"sectors": 512'), /sectors: 512 could be a count\. Give the size of a sector with its unit/],
  [flash('"sectors": "48KB"'), /sectors: a chip of 2 MB cannot be divided into sectors of 48 KB\. Give a power of 2/],
  [flash('"sectors": 32'), /sectors: 32 will not do\. Give .*"64KB"/],
  [flash('"sectors": []'), /sectors: \[\] will not do\. Give .*1 to 4 entries/],
  [flash('"sectors": [{ "size": "64KB", "Count": 32 }]'), /sectors\[0\]\.Count: unknown key\. Spell it "count"/],
  [flash('"sectors": ["64KB"]'), /sectors: \["64KB"\] will not do\. Give .*"count": 2/],
  [flash('"deviceId": [1, 2]'), /deviceId: \[1,2\] will not do\. Give .*three/],
  [flash('"deviceId": "2249"'), /deviceId: "2249" will not do\. Give .*with its 0x/],
  [flash('"manufacturerId": 20'), /manufacturerId: 20 will not do\. Give .*with its 0x/],
  [flash('"programTime": 11'), /programTime: 11 will not do\. Give a duration with its unit/],
  [flash('"eraseTime": "soon"'), /eraseTime: "soon" will not do\. Give a duration/],
  [device('"type": "8250", "address": "0x100000"'), /devices\[0\]\.type: "8250" will not do\. Give one of "16550"/],
  [device('"type": "timer", "address": "0x100"'), /devices\[0\]\.address: timer .* overlaps ram/],
  [device('"type": "timer", "address": "0xFF000000"'), /overlaps the chip's own registers/],
  [device('"type": "timer", "address": "0x100000", "stride": 4'), /stride: a timer has no such setting\. Remove it/],
  [device('"type": "timer", "address": "0x100000", "interrupt": 6'), /interrupt: 6 will not do\. Give a CPU pin/],
  [device('"type": "timer", "address": "0x100000", "interrupt": { "source": 1 }'), /Add a "tx3904-irc"/],
  [device('"type": "timer", "address": "0x100000", "interrupt": { "pin": 1 }'), /interrupt.*source/],
  [device('"type": 16550, "address": "0x100000", "to": "tcp:65536"'), /devices\[0\]\.to: .*up to 65535/],
  [
    device('"type": "pal", "name": "a", "address": "0x100000" }, { "type": "pal", "name": "a", "address": "0x200000"'),
    /devices\[1\]\.name: "a" is taken/,
  ],
])('mistake %# names its place and remedy', (text, message) => {
  expect(refusal(text)).toMatch(new RegExp(`^my\\.json:2:\\d+: .*${message.source}.*$`));
});

test('a missing, empty or huge file is named, with the boards to try instead', async () => {
  await expect(findBoard('jmr')).rejects.toThrow(/no board "jmr".*default, jmr3904/);
  await expect(findBoard(scratchFolder())).rejects.toThrow(/Cannot read .*EISDIR/);
  expect(refusal('// nothing\n')).toMatch(/empty\. Start from/);
  expect(refusal(' '.repeat(2 ** 20 + 1))).toMatch(/over 1 MB/);
});

test('a part without a name leaves alone the name that a later one has', () => {
  const { regions } = open(memory('"name": "ram", "type": "ram", "address": "0x100000", "size": 4'));
  expect(regions.map(({ name }) => name)).toEqual(['ram-1', 'ram']);
});

test('an ELF file as contents goes to its own addresses, and fixes the byte order', () => {
  const folder = scratchFolder();
  copyFileSync(DEMO, join(folder, 'demo.elf'));
  const text = top('"clock": 1').replace('"1MB"', '"1MB", "contents": "demo.elf"');
  const { endian, contents } = open(text, folder);
  expect([endian, contents[0].address]).toEqual(['big', 0x80020000]);
  expect(refusal(text.replace('"clock": 1', '"endian": "little"'), folder)).toMatch(
    /contents: demo\.elf is big-endian, but the board is little-endian\. Rebuild it with -EL/,
  );
});

test('any value in any place gives a board or one line with a place', () => {
  const folder = scratchFolder();
  const sample = readFileSync(SAMPLE, 'utf8').replace(', "contents": "board-v1.txt"', '');
  const values = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.constantFrom(0, -4, '', '0xFFFFFFFC', '4GB', 1e300));
  const property = fc.property(fc.nat(), values, (choice, value) => {
    const file = parse(sample);
    const holders = [file, file.memory, file.devices, ...file.memory, ...file.devices, file.devices[1].interrupt];
    const places = holders.flatMap((holder) => Object.keys(holder).map((key) => ({ holder, key })));
    const { holder, key } = places[choice % places.length];
    holder[key] = value;
    expect(refusal(JSON.stringify(file), folder)).toMatch(/^accepted$|^my\.json:1:\d+: (?!.*Invalid input).*\.$/);
  });
  fc.assert(property, { numRuns: 400 });
});

describe('a legacy code page', () => {
  test('is harmless in comments and descriptions', () => {
    expect(refusal(Buffer.from(top('// \x95\x5c\n"description": "caf\xe9"'), 'latin1'))).toBe('accepted');
  });

  test.each([
    ['Shift-JIS with a backslash for a second byte', top('"description": "\x95\x5c"')],
    ['a file to read', memory('"type": "rom", "address": "0x1FC00000", "size": "4KB", "contents": "caf\xe9.bin"')],
    ['a file to write', device('"type": "16550", "address": "0x10000000", "to": "file:caf\xe9.log"')],
  ])('is named as the cause: %s', (_, text) => {
    expect(refusal(Buffer.from(text, 'latin1'))).toMatch(/^my\.json:2:.*legacy code page.*Save the file as UTF-8/);
  });
});
