import { z } from 'zod/mini';
import { parseAddress, parseDuration, parseFrequency, parseInteger, parseSize } from '../../common/quantities.js';
import { DEVICE_KINDS, type DeviceType } from '../devices/catalogue.js';
import { MAX_SECTOR_RUNS } from '../devices/flash/query.js';
import { MAX_STUB_BYTES } from '../devices/stub.js';
import { SOURCES } from '../devices/tx3904-irc.js';
import { MAX_PARTS } from './board.js';
import { DESTINATION, DESTINATION_FORMS } from './destination.js';

export const BOARD_VERSION: number = 1;

/** Each schema's error says what it expects, and the reader puts the place and the wrong value around that. */
function described<T extends z.ZodMiniType>(schema: T, description: string): T {
  z.globalRegistry.add(schema, { description });
  return schema;
}

function quantity(parse: typeof parseSize, isValid: (value: number) => boolean, error: string) {
  const check = z.refine<string | number>((value) => isValid(parse(value) ?? Number.NaN), { error });
  return described(z.union([z.string(), z.number()], { error }).check(check), error);
}

function whole(least: number, most: number, description: string) {
  const error = `a whole number from ${least} to ${most}`;
  return z.optional(described(z.int({ error }).check(z.gte(least, { error }), z.lte(most, { error })), description));
}

function choice<const T extends string>(words: readonly T[], description: string) {
  return described(z.enum(words, { error: `one of ${words.map((word) => `"${word}"`).join(', ')}` }), description);
}

function flag(description: string) {
  return z.optional(described(z.boolean({ error: 'true or false' }), description));
}

function list<T extends z.ZodMiniType>(item: T, most: number, description: string) {
  const error = `a list in [ ] of at most ${most} entries`;
  return described(z.array(item, { error }).check(z.maxLength(most, { error })), description);
}

const IN_BRACES = { error: 'an object in { }' };
const text = z.string({ error: 'text in quotes' });
const nameError = 'a name of at most 64 letters, digits, dots, dashes and underscores';
const name = z.string({ error: nameError }).check(z.regex(/^[\w.-]{1,64}$/, { error: nameError }));
const address = quantity(
  // "10000000" was surely copied from a map in hexadecimal, and must not pass for ten million.
  (value) => (typeof value === 'number' || /^\s*(0x|0+\s*$)/i.test(value) ? parseAddress(value) : undefined),
  (value) => value < 2 ** 32 && value % 4 === 0,
  'a 32-bit address that is a multiple of 4, with its 0x, like "0x1FC00000"',
);
const space = z.optional(
  choice(['physical', 'virtual'], 'How to read the addresses. By default they are physical, except in kseg0 and kseg1'),
);
const frequency = quantity(parseFrequency, (value) => value > 0, 'a frequency like "50MHz"');
const word = quantity(parseInteger, (value) => value < 2 ** 32, 'a 32-bit value, like "0x80"');
const waitStates = whole(0, 1000, 'Bus clocks added to each bus cycle, under --timing accurate');

const sectorSize = quantity(
  parseSize,
  (value) => value >= 256 && value <= 2 ** 20 && value % 256 === 0,
  'the size of a sector: a multiple of 256 bytes up to 1 MB, like "64KB"',
);
export const SECTOR_RUN = z.strictObject(
  { size: sectorSize, count: whole(1, 4096, 'How many of them follow each other; default 1') },
  IN_BRACES,
);
const sectorsError = `the size of every sector, like "64KB", or a list of 1 to ${MAX_SECTOR_RUNS} entries like { "size": "8KB", "count": 2 }`;
const sectorRuns = z
  .array(SECTOR_RUN)
  .check(z.minLength(1, { error: sectorsError }), z.maxLength(MAX_SECTOR_RUNS, { error: sectorsError }));
const id = quantity(
  // A data sheet's 2249h must not pass for decimal.
  (value) => (/^\s*(0x|0*\d\s*$)/i.test(String(value)) ? parseInteger(value) : undefined),
  (value) => value < 2 ** 16,
  'a 16-bit code with its 0x, like "0x2249"',
);
const idError = 'a 16-bit code with its 0x, like "0x2249", or a list of the three of a later part';
const duration = quantity(
  // Nor its 11 microseconds for seconds.
  (value) => (Number.isNaN(Number(value)) ? parseDuration(value) : undefined),
  (value) => value > 0 && value <= 60,
  'a duration with its unit, of up to a minute, like "11us" or "700ms"',
);

const FLASH_SETTINGS = {
  width: z.optional(
    described(z.literal([8, 16, 32], { error: '8, 16 or 32' }), 'For flash: the data bits of each chip; default 16'),
  ),
  chips: z.optional(
    described(z.literal([1, 2, 4], { error: '1, 2 or 4' }), 'For flash: the chips side by side on the bus; default 1'),
  ),
  byteMode: flag('For flash: whether it is a 16-bit chip that is wired for 8 bits'),
  sectors: z.optional(
    described(z.union([sectorSize, sectorRuns], { error: sectorsError }), 'For flash: those of one chip, in order'),
  ),
  manufacturerId: z.optional(id),
  deviceId: z.optional(
    described(z.union([id, z.array(id).check(z.length(3, { error: idError }))], { error: idError }), idError),
  ),
  programTime: z.optional(duration),
  eraseTime: z.optional(duration),
};

export const MEMORY = z.strictObject(
  {
    name: z.optional(name),
    type: choice(['ram', 'rom', 'flash'], 'Firmware cannot write to ROM, and has to program flash; the debugger can'),
    address,
    space,
    size: quantity(
      parseSize,
      (value) => value > 0 && value % 4 === 0,
      'a size that is a multiple of 4 bytes, like "4MB" or "0x400"',
    ),
    writable: flag("For ROM: whether stores change it all the same, as in GDB's simulator"),
    mirrors: z.optional(list(address, 256, 'Other addresses at which the same memory appears')),
    waitStates,
    burstWaitStates: whole(0, 1000, 'Bus clocks added to each later word of a burst'),
    fill: z.optional(quantity(parseInteger, (value) => value < 256, 'a byte, like "0xFF"')),
    contents: z.optional(
      described(z.string({ error: 'a file name in quotes' }), 'A file to load, relative to this one'),
    ),
    ...FLASH_SETTINGS,
  },
  IN_BRACES,
);

const lineError = `a CPU pin from 0 to 5, or { "source": 0 to ${SOURCES - 1} } of the interrupt controller`;
const upTo = (most: number) =>
  z.int({ error: lineError }).check(z.gte(0, { error: lineError }), z.lte(most, { error: lineError }));

export const DEVICE = z.strictObject(
  {
    name: z.optional(name),
    type: choice(Object.keys(DEVICE_KINDS) as DeviceType[], 'The kind of device'),
    address,
    space,
    waitStates,
    interrupt: z.optional(
      described(z.union([upTo(5), z.strictObject({ source: upTo(SOURCES - 1) })], { error: lineError }), lineError),
    ),
    to: z.optional(
      described(
        z.string({ error: DESTINATION_FORMS }).check(z.regex(DESTINATION, { error: DESTINATION_FORMS })),
        `Where a serial port goes: ${DESTINATION_FORMS}`,
      ),
    ),
    stride: z.optional(
      described(z.literal([1, 2, 4, 8], { error: '1, 2, 4 or 8' }), 'For a 16550: bytes between registers'),
    ),
    divider: whole(1, 2 ** 30, 'For a timer: master clocks in one count'),
    paced: flag('For a UART: whether each byte takes the time that the baud rate gives it'),
    backlog: flag('For a serial port on TCP: false drops what is printed while no client is connected'),
    clock: z.optional(frequency),
    watchdog: z.optional(
      choice(['interrupt', 'chip', 'none'], "For a tx3904-timer: what its watchdog's expiry leads to"),
    ),
    simulator: flag("For a tx3904-irc or tx3904-timer: whether it behaves as in GDB's simulator"),
    size: z.optional(
      quantity(
        parseSize,
        (value) => value > 0 && value <= MAX_STUB_BYTES && value % 4 === 0,
        `a multiple of 4 bytes, up to ${MAX_STUB_BYTES}`,
      ),
    ),
    value: z.optional(word),
    values: z.optional(list(word, 1024, 'For a stub: what one read after another gives. The last one stays')),
    writable: flag('For a stub: whether it keeps what is written to it'),
  },
  IN_BRACES,
);

export const BOARD = z.strictObject(
  {
    $schema: z.optional(text),
    version: described(
      z.literal(BOARD_VERSION, { error: `${BOARD_VERSION}, the version of the format` }),
      'The version of the format',
    ),
    name: z.optional(name),
    description: z.optional(text),
    extends: z.optional(
      described(
        z.string({ error: 'a board in quotes' }),
        'A built-in board, or a board file relative to this one, to add to',
      ),
    ),
    openBus: z.optional(word),
    clock: z.optional(frequency),
    endian: z.optional(choice(['big', 'little'], "By default, the image's")),
    halfSpeedBus: flag('The HALF* pin: the bus runs at half the processor clock'),
    monitor: flag("Whether the IDT monitor's calls are served while ROM is empty. The default is true"),
    memory: z.optional(list(MEMORY, MAX_PARTS, 'RAM, ROM and flash')),
    devices: z.optional(list(DEVICE, MAX_PARTS, 'Devices')),
  },
  IN_BRACES,
);

/** A board file's contents, once checked. */
export type BoardFile = z.infer<typeof BOARD>;
export type MemoryEntry = z.infer<typeof MEMORY>;

/** What boards/schema.json holds. */
export function jsonSchema(): object {
  return {
    title: 'A board for tx39-gdbserver',
    ...z.toJSONSchema(BOARD, { target: 'draft-7' }),
    allowTrailingCommas: true,
    allowComments: true,
  };
}
