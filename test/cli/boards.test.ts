import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { buildFirmware, type Firmware } from '../support/firmware.js';
import { scratchFolder } from '../support/paths.js';
import { type Child, Transcript } from '../support/process.js';
import { run, tx39 } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const JMR: readonly string[] = ['--board', 'jmr3904'];
const RAM = { type: 'ram', address: '0x0', size: '1MB' };
const SETUPS: readonly string[] = ['--translate-after 0', '--engine interpreter', '--timing accurate'];

function boardFile(board: object, folder: string = scratchFolder()): string {
  writeFileSync(join(folder, 'my.json'), JSON.stringify({ version: 1, memory: [RAM], ...board }));
  return join(folder, 'my.json');
}

/** A program for the jmr3904, with polled drivers for its two serial ports. */
function jmrProgram(body: string): Firmware {
  return buildFirmware({
    c: `#define WORD(address) (*(volatile unsigned *)(address))
      #define BYTE(address) (*(volatile unsigned char *)(address))
      #define SDISR(n) (*(volatile unsigned short *)(0xfffff30c + 0x100 * (n)))
      void put(int n, int c) { while (!(SDISR(n) & 2)); BYTE(0xfffff320 + 0x100 * n) = c; }
      int get(int n) { while (!(SDISR(n) & 1)); return BYTE(0xfffff330 + 0x100 * n); }
      void say(int n, const char *text) { while (*text) put(n, *text++); }
      int main(void) { ${body}; return 0; }`,
  });
}

describe.each(SETUPS)('jmr3904, %s', (setup) => {
  test("a timer's request wakes the core on time, and reaches Cause through the controller", async () => {
    const firmware = jmrProgram(`
      for (int n = 0; n < 3; n++) {
        unsigned timer = 0xfffff000 + 0x100 * n, cause;
        WORD(0xffffc01c) = 0x700 << 8 * n;
        WORD(timer + 0x08) = 100000, WORD(timer + 0x10) = 0x8001, WORD(timer) = 0x80;
        __asm__ volatile("mtc0 %1, $3; mfc0 %0, $13" : "=r"(cause) : "r"(0x130));
        CHECK(WORD(timer + 0xf0) < 100);
        CHECK(cause == 0x7400 + 0x400 * n && WORD(0xffffc000) == (0xffff ^ 0x2000 << n));
        WORD(timer) = 0, WORD(timer + 4) = 0;
        CHECK(WORD(0xffffc000) == 0xffff);
      }
      WORD(0xffffc018) = 0x07000000, WORD(0xfffff308) = 0x20000;
      CHECK(WORD(0xffffc000) == 0xf7ff);
      WORD(0xa9fffffc) = 5, WORD(0xb2500000) = 6, BYTE(0xffffe001) = 7;
      CHECK(WORD(0x89fffffc) == 5 && WORD(0xb2500000) == 6 && WORD(0xffffe000) == 0x70000);
      say(0, "a"), say(1, "b"), BYTE(0xffff0018) = 'c', BYTE(0xffff0000) = 77;
      for (;;) {}`);
    expect(await run(firmware, ...JMR, ...setup.split(' '))).toEqual({ code: 77, stdout: 'abc', stderr: '' });
  });
});

describe.each(VARIANTS)('a board file, $name', (variant) => {
  test('has its mirrors, ROM, contents, UART and timer', async () => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'greeting.txt'), 'hello');
    const rom = { type: 'rom', address: '0x1FC00000', size: '4KB', fill: '0xFF', contents: 'greeting.txt' };
    const devices = [
      { type: '16550', address: '0x10000000' },
      { type: 'timer', address: '0x10001000', interrupt: 3 },
    ];
    const board = boardFile({ memory: [{ ...RAM, mirrors: ['0x400000'] }, rom], devices }, folder);
    const c = `int cell = 5;
      int main(void) {
        volatile unsigned *timer = (void *)0xb0001000, cause;
        for (unsigned char *c = (void *)0xbfc00000; *c != 0xff; c++) *(volatile char *)0xb0000000 = *c;
        (&cell)[0x100000]++;
        timer[0] = 1000, timer[1] = 3;
        __asm__ volatile("mtc0 %1, $3; mfc0 %0, $13" : "=r"(cause) : "r"(0x130));
        CHECK(cause == 0x400 << 3);
        return cell;
      }`;
    expect(await run(buildFirmware({ c }, variant), '--board', board)).toEqual({
      code: 6,
      stdout: 'hello',
      stderr: '',
    });
  });
});

test("a board's fill is not taken for an exception handler", async () => {
  const board = boardFile({ memory: [{ ...RAM, fill: '0xA5' }] });
  const firmware = buildFirmware({ asm: 'main: mtc0 $0, c0_status; lw $2, 1($sp)' });
  const { stderr } = await run(firmware, '--board', board, '--max-instructions', '10000');
  expect(stderr).toMatch(/Unhandled AdEL .*no code at vector 0x80000080/);
});

describe('messages', () => {
  async function refusal(image: Firmware, ...flags: string[]): Promise<string> {
    const { code, stdout, stderr } = await run(image, ...flags);
    expect({ code, stdout, lines: stderr.trimEnd().split('\n').length }).toEqual({ code: 125, stdout: '', lines: 1 });
    return stderr;
  }

  test('an image for another board is told so, both ways', async () => {
    const linkedAt = (address: string): Firmware =>
      buildFirmware({ c: 'int data = 1; int main(void) { return 0; }', cflags: [`-Wl,-Tdata=${address}`] });
    expect(await refusal(linkedAt('0x88000000'))).toContain('It fits the jmr3904 board: use --board jmr3904.');
    expect(await refusal(linkedAt('0x80800000'), ...JMR)).toContain('It fits the default board: use --board default.');
  });

  test("so is one that fits, but reaches for another board's device", async () => {
    expect((await run(jmrProgram('say(0, "a")'))).stderr).toContain('has sio0 there: try --board jmr3904.');
  });

  test('a mistake in a board file, or the wrong byte order, ends the command', async () => {
    const firmware = buildFirmware({ c: 'int main(void) { return 0; }' }, VARIANTS[1]);
    expect(await refusal(firmware, '--board', boardFile({ clok: 1 }))).toMatch(/my\.json:1:\d+: clok: unknown key/);
    expect(await refusal(firmware, ...JMR)).toMatch(/little-endian, but the jmr3904 board is big-endian.*-EB/);
  });

  test.each([
    ['sio2=none', /no serial port "sio2"\. Name one of sio0, sio1, pal/],
    ['tcp:65536', /--serial takes .*up to 65535/],
    ['file:no/such/folder', /Cannot write no\/such\/folder for serial port sio0/],
  ])('--serial %s', async (choice, message) => {
    expect(await refusal(jmrProgram(''), ...JMR, '--serial', choice)).toMatch(message);
  });
});

describe('serial ports', () => {
  const EVERY_BYTE: string = String.fromCharCode(...Array(256).keys()).repeat(20);
  const echo = (from: number, to: number, count: number): string =>
    `for (int n = 0; n < ${count}; n++) put(${to}, get(${from}))`;

  test.each([
    [0, 0],
    [0, 1],
    [1, 0],
  ])("sio%i gets all of the console's input while sio%i prints", async (from, to) => {
    const firmware = jmrProgram(`say(${to}, ">"); ${echo(from, to, EVERY_BYTE.length)}`);
    const outcome = await tx39(['run', firmware.path, ...JMR, '--timeout', '30']).finish(
      Buffer.from(EVERY_BYTE, 'latin1'),
    );
    expect(outcome).toEqual({ code: 0, stdout: `>${EVERY_BYTE}`, stderr: '' });
  });

  test('go to a file, which they can share, or nowhere', async () => {
    const log = join(scratchFolder(), 'serial.log');
    const firmware = jmrProgram('say(0, "a"), say(1, "b"), say(0, "c")');
    writeFileSync(log, 'an earlier run');
    const outputs = async (...choices: string[]): Promise<string[]> => {
      const { stdout } = await run(firmware, ...JMR, ...choices.flatMap((choice) => ['--serial', choice]));
      return [stdout, readFileSync(log, 'latin1')];
    };
    expect(await outputs(`file:${log}`)).toEqual(['b', 'ac']);
    expect(await outputs('none', `sio1=file:${log}`)).toEqual(['', 'b']);
    expect(await outputs(`file:${log}`, `sio1=file:${log}`)).toEqual(['', 'abc']);
  });

  test("a board file's own destination is relative to it", async () => {
    const folder = scratchFolder();
    const board = boardFile({ devices: [{ type: 'tx3904-serial', address: '0xFFFFF300', to: 'file:out' }] }, folder);
    await run(jmrProgram('say(0, "here")'), '--board', board);
    expect(readFileSync(join(folder, 'out'), 'latin1')).toBe('here');
  });

  async function onTcp(body: string): Promise<{ child: Child; port: number }> {
    const child = tx39(['run', jmrProgram(body).path, ...JMR, '--serial', 'tcp:0']);
    return { child, port: Number((await child.stderr.waitFor(/sio0 is on TCP port (\d+)/))[1]) };
  }

  function dial(port: number): Socket {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    return socket;
  }

  test('a TCP client gets what nobody heard, moves any bytes, and gives way to the next', async () => {
    const { child, port } = await onTcp(`say(0, "early"), say(1, "said"); ${echo(0, 0, 4 + EVERY_BYTE.length)}`);
    await child.stdout.waitFor(/said/);
    const first = dial(port);
    first.write('LS /');
    await new Transcript(first).waitFor(/^earlyLS \/$/);
    const second = dial(port);
    const heard = new Transcript(second);
    await once(first, 'close');
    await once(second.end(EVERY_BYTE, 'latin1'), 'close');
    expect([heard.text, (await child.exited).code]).toEqual([EVERY_BYTE, 0]);
  });

  test('a client that has typed far ahead still gets the last of the output', async () => {
    const { child, port } = await onTcp(`get(0); for (int n = 0; n < 300000; n++) put(0, 'x')`);
    const socket = dial(port);
    const heard = new Transcript(socket);
    socket.write('a'.repeat(400_000));
    await Promise.all([new Promise((resolve) => socket.once('close', resolve)), child.exited]);
    expect(heard.text.length).toBe(300_000);
  });

  test('a browser cannot type on a TCP port, and a port in use is named', async () => {
    const { child, port } = await onTcp('return get(0)');
    dial(port).write('POST / HTTP/1.1\r\n\r\n');
    await child.stderr.waitFor(/web request/);
    const { stderr } = await run(jmrProgram(''), ...JMR, '--serial', `sio1=tcp:127.0.0.1:${port}`);
    expect(stderr).toContain(`Port ${port} is already in use. Choose another with --serial sio1=tcp:PORT`);
    dial(port).end('\x07');
    expect((await child.exited).code).toBe(7);
  });
});

test('a server runs a board whose ROM holds the program, in its byte order', async () => {
  const folder = scratchFolder();
  const firmware = buildFirmware({ c: 'int main(void) { print("booted"); return 0; }', layout: 'rom' }, VARIANTS[1]);
  copyFileSync(firmware.path, join(folder, 'boot.elf'));
  const rom = { type: 'rom', address: '0x1FC00000', size: '1MB', contents: 'boot.elf' };
  const child = tx39(['serve', '--port', '0', '--run', '--board', boardFile({ memory: [RAM, rom] }, folder)]);
  await child.stderr.waitFor(/exited|Unhandled/);
  expect(child.stderr.text).toContain('exited');
  expect((await child.stdout.waitFor(/\n(.+)/))[1]).toBe('booted');
});
