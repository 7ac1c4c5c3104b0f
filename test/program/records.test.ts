import { describe, expect, test } from 'vitest';
import { decodeText } from '../../src/common/decode-text.js';
import {
  bytesByObjcopy,
  bytesOf,
  DEMO,
  entryByReadelf,
  ihexLine,
  objcopy,
  parse,
  refusal,
  save,
  srecLine,
} from './support.js';

const utf16le = (text: string): Buffer => Buffer.from(text, 'utf16le');

const SPELLINGS: Record<string, (text: string) => string | Buffer> = {
  LF: (text) => text,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no final line end': (text) => text.trimEnd(),
  'a BOM': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => utf16le(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16le(`\ufeff${text}`).swap16(),
  'UTF-16LE without a BOM': utf16le,
  'UTF-16BE without a BOM': (text) => utf16le(text).swap16(),
  'blank lines': (text) => '\n'.repeat(5000) + text.replaceAll('\n', '\n\n'),
  'surrounding blanks': (text) => `  ${text.replaceAll('\n', ' \t\n\t')}`,
  'lower case': (text) => text.toLowerCase(),
  'Ctrl-Z': (text) => `${text}\x1a\x1a`,
};

describe.each(['srec', 'ihex'])('%s', (format) => {
  const text = objcopy(DEMO, `-O ${format}`).toString().replaceAll('\r', '');
  const lines = text.trimEnd().split('\n');
  const expected = bytesByObjcopy(DEMO);
  const withLine3 = (line: string): string => lines.with(2, line).join('\r\n');

  test.each(Object.keys(SPELLINGS))('reads the same with %s', (spelling) => {
    const image = parse(SPELLINGS[spelling](text));
    expect(image).toMatchObject({ format, entry: entryByReadelf(DEMO), endian: undefined, warnings: [] });
    expect(bytesOf(image)).toEqual(expected);
  });

  test.each([0x100, 0x1fff0, 0xffff0, 0x8000fff8])('data at %i is merged into one segment', (address) => {
    const data = objcopy(DEMO, '-O binary');
    const image = parse(objcopy(save(data), `-I binary -O ${format} --change-addresses ${address}`));
    expect(image.segments).toEqual([{ address, bytes: new Uint8Array(data), size: data.length }]);
    expect(image.entry).toBe(address);
  });

  test.each([
    [0xbfbffff0, 0xbfc00000],
    [0x9fc00000, 0xbfc00000],
    [0x80001000, 0x80001000],
  ])('with no start address, data at %i starts at %i', (address, entry) => {
    const file = objcopy(save(Buffer.alloc(32)), `-I binary -O ${format} --change-section-address .data=${address}`);
    expect(parse(file).entry).toBe(entry);
  });

  test('a damaged line is named', () => {
    const line = lines[2];
    expect(refusal(withLine3(line.slice(0, -1) + (line.endsWith('0') ? '1' : '0')))).toMatch(/line 3: bad checksum/);
    expect(refusal(withLine3(line.slice(0, -3)))).toMatch(/line 3: the record is cut short/);
    expect(refusal(withLine3(`${line}00`))).toMatch(/line 3: the record is too long/);
    expect(refusal(withLine3(`${line.slice(0, -1)}O`))).toMatch(/line 3: "O" is not a hex digit/);
    expect(refusal(`Release 1\n${text}`)).toMatch(/line 1: "Release 1" is not an/);
  });

  test('a missing end record is refused, and the line that the message offers mends it', () => {
    const cut = lines.slice(0, -1).join('\n');
    const remedy = /no end record.* add the line (\S+)/.exec(refusal(cut))?.[1];
    expect(bytesOf(parse(`${cut}\n${remedy}`))).toEqual(expected);
  });

  test('a second file after the end record is not silently dropped', () => {
    expect(refusal(text + text)).toContain(`line ${lines.length + 1}: a record follows the end record`);
  });

  test('takes --endian but not --load-address', () => {
    expect(parse(text, { endian: 'big' }).endian).toBe('big');
    expect(refusal(text, { loadAddress: 0 })).toMatch(/leave out --load-address/);
  });
});

describe('records', () => {
  const END = srecLine(7, '00000000');

  test('may come in any order and repeat bytes that agree', () => {
    const { segments } = parse(srecLine(3, '80000002030405') + srecLine(3, '80000000010203') + END);
    expect(segments).toEqual([{ address: 0x80000000, bytes: Uint8Array.of(1, 2, 3, 4, 5), size: 5 }]);
  });

  test('may not disagree', () => {
    const file = srecLine(3, '80000000010203') + srecLine(3, '8000000102ff') + END;
    expect(refusal(file)).toMatch(/two different values for 0x80000002/);
  });

  test('may not wrap around the address space', () => {
    expect(refusal(srecLine(3, 'ffffffff0102') + END)).toMatch(/past the end/);
  });

  test('a count record catches a lost line', () => {
    const data = srecLine(3, '8000000001');
    expect(parse(data + srecLine(5, '0001') + END).segments).toHaveLength(1);
    expect(refusal(data + srecLine(5, '0002') + END)).toMatch(/line 2: .*counts 2 data records but holds 1/);
  });

  test('unknown types, wrong lengths and files without data are refused', () => {
    expect(refusal(srecLine(4, '0000') + END)).toMatch(/S4 is not a record type/);
    expect(refusal(ihexLine('000006'))).toMatch(/6 is not a record type/);
    expect(refusal(ihexLine('00000480'))).toMatch(/holds 2 bytes, not 1/);
    expect(refusal(END)).toMatch(/no code or data/);
  });

  // Merging each record into those before it would take minutes.
  test('4 MB in descending order loads within the time limit', { timeout: 30_000 }, () => {
    const data = Buffer.alloc(4 << 20, 'firmware!');
    const lines = objcopy(save(data), '-I binary -O srec --change-addresses 0xbfc00000').toString().trim().split('\n');
    const { segments } = parse([...lines.slice(1, -1).reverse(), lines.at(-1)].join('\n'));
    expect(segments).toHaveLength(1);
    expect(data.equals(segments[0].bytes)).toBe(true);
  });
});

test('decodeText keeps text beyond ASCII in every encoding', () => {
  const text = 'name = "東芝 café"\n';
  for (const marked of [text, `\ufeff${text}`]) {
    for (const bytes of [Buffer.from(marked), utf16le(marked), utf16le(marked).swap16()]) {
      expect(decodeText(bytes)).toBe(text);
    }
  }
});
