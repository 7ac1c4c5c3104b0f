// The two JMR-TX3904 boards, under small programs that treat them as RTEMS and eCos do.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildFirmware } from '../support/firmware.js';
import { scratchFolder } from '../support/paths.js';
import { Transcript } from '../support/process.js';
import { run, tx39 } from '../support/tx39.js';

const SIMULATOR = ['--board', 'jmr3904'];
const HARDWARE = ['--board', 'jmr3904-hardware'];

/** `handler` is called for each interrupt with the source that Cause shows. */
function program(declarations: string, handler: string, main: string) {
  const c = `
    #define REG(address) (*(volatile unsigned *)(address))
    #define HALF(address) (*(volatile unsigned short *)(address))
    #define BYTE(address) (*(volatile unsigned char *)(address))
    #define TIMER(n, offset) REG(0xfffff000 + 0x100 * (n) + (offset))
    enum { ISR = 0xffffc000, ILR2 = 0xffffc018, ILR3 = 0xffffc01c, SIO = 0xfffff300 };
    volatile unsigned counts[16] = {0};
    ${declarations}
    static inline unsigned cause(void) { unsigned value; __asm__ volatile("mfc0 %0, $13" : "=r"(value)); return value; }
    static inline void status(unsigned value) { __asm__ volatile("mtc0 %0, $12; nop; nop" : : "r"(value) : "memory"); }
    static inline void spin(int rounds) { for (volatile int n = 0; n < rounds; n++); }
    static inline void tick(int n, unsigned period) { TIMER(n, 0x20) = 3, TIMER(n, 8) = period, TIMER(n, 0x10) = 0x8001, TIMER(n, 0) = 0xc0; }
    void handler(void) { unsigned source = cause() >> 10 & 15; counts[source]++; ${handler}; __asm__ volatile("1: nop; bc0f 1b"); }
    int main(void) { ${main}; return 0; }`;
  const saved = [1, 2, 3, 4, 5, 6, 7, 8, 9, 31];
  const each = (op: string) => saved.map((register, n) => `${op} $${register}, ${16 + 4 * n}($sp)`).join('\n');
  const asm = `.set noat; .section .general_vector, "ax"
    addiu $sp, -128; ${each('sw')}; jal handler; nop; ${each('lw')}; mfc0 $k0, c0_epc; addiu $sp, 128; jr $k0; rfe`;
  return buildFirmware({ c, asm, cflags: ['-O1', '-Wl,--section-start=.boot=0xbfc00000'] });
}

const neverAcknowledges = () =>
  program(
    '',
    '',
    'REG(ILR3) = 0x700; tick(0, 500); status(0xff01); while (counts[13] < 3) spin(1); status(0); CHECK((cause() & 0xfc00) == 0x7400 && counts[13] == 3)',
  );

describe.each(['--translate-after 0', '--engine interpreter', '--timing accurate'])('%s', (setup) => {
  const exitCode = async (firmware, board) =>
    (await run(firmware, ...board, ...setup.split(' '), '--max-instructions', '5e6')).code;

  // Each of these exits with 0 on GDB's simulator.
  test.each([
    ['a tick that is never acknowledged comes once a period, and stays in Cause', neverAcknowledges],
    [
      'an acknowledgement clears Cause, and leaves the bit in ISR until that is written',
      () =>
        program(
          '',
          'TIMER(0, 4) = 0',
          'REG(ILR3) = 0x700; tick(0, 500); status(0xff01); while (!counts[13]); CHECK((cause() & 0xfc00) == 0 && REG(ISR) == 0xdfff); REG(ISR) = 0xffff; CHECK(REG(ISR) == 0xffff)',
        ),
    ],
    [
      'a transmit interrupt comes once, and again after a write to SDISR',
      () =>
        program(
          '',
          '',
          'REG(ILR2) = 0x07000000; status(0xff01); (void)HALF(SIO + 12); HALF(SIO + 8) = 2; spin(99); CHECK(counts[11] == 1); HALF(SIO + 12) = 0; spin(99); CHECK(counts[11] == 2)',
        ),
    ],
    [
      'spare bits of registers and ROM keep what is written',
      () =>
        program(
          '',
          '',
          'REG(ILR3) = -1; TIMER(1, 0) = 8; TIMER(1, 0x40) = 1; REG(0xbfc10000) = 5; CHECK(REG(ILR3) == -1 && TIMER(1, 0) == 8 && TIMER(1, 0x40) == 1 && REG(0xbfc10000) == 5)',
        ),
    ],
  ])('as on the simulator, %s', async (_name, firmware) => {
    expect(await exitCode(firmware(), SIMULATOR)).toBe(0);
  });

  test.each([
    [
      'a request that is masked, or comes with another, is not lost',
      () =>
        program(
          '',
          'TIMER(source - 13, 0) = 0, TIMER(source - 13, 4) = 0',
          'tick(0, 50), tick(1, 50); spin(999); REG(ILR3) = 0x30700; status(0xff01); spin(99); CHECK(counts[13] == 1 && counts[14] == 1)',
        ),
    ],
    [
      'firmware can poll ISR',
      () => program('', '', 'tick(0, 500); while (REG(ISR) & 0x2000); TIMER(0, 4) = 0; CHECK(REG(ISR) == 0xffff)'),
    ],
    [
      'a handler can choose its device by ISR',
      () =>
        program(
          'volatile unsigned wrong = 0;',
          'wrong |= REG(ISR) ^ 0xffff ^ 1 << source; TIMER(source - 13, 4) = 0',
          'REG(ILR3) = 0x70700; tick(0, 500), tick(1, 730); status(0xff01); while (counts[14] < 2); CHECK(!wrong)',
        ),
    ],
  ])('on both boards, %s', async (_name, firmware) => {
    expect([await exitCode(firmware(), SIMULATOR), await exitCode(firmware(), HARDWARE)]).toEqual([0, 0]);
  });

  test('a level that is never acknowledged is named, once', async () => {
    const firmware = program('', '', 'REG(ILR3) = 0x700; tick(0, 500); status(0xff01); for (;;)');
    const { stderr } = await run(firmware, ...HARDWARE, ...setup.split(' '), '--max-instructions', '1e5');
    expect(stderr.match(/The interrupt from tmr0 \(source 13\) has been taken .* <main\+/g)).toHaveLength(1);
    expect((await run(firmware, ...SIMULATOR, '--max-instructions', '1e6')).stderr).not.toContain('The interrupt');
  });
});

describe('the real board', () => {
  const seconds = (stderr: string) => Number(/^seconds (.*)/m.exec(stderr)?.[1]);

  test("eCos's timer set-up ticks at 100 Hz", async () => {
    const firmware = program(
      '',
      'TIMER(0, 4) = 0',
      'REG(ILR3) = 0x700; tick(0, 15360); status(0xff01); while (counts[13] < 100)',
    );
    expect(seconds((await run(firmware, ...HARDWARE, '--stats')).stderr)).toBeCloseTo(1, 4);
  });

  test.each([
    ['timer 2 raises an NMI', 2, 0, 1],
    ['timer 2 resets the chip if the configuration register says so', 2, 1 << 27, 2],
    ['timer 1 does nothing', 1, 0, 0],
  ])('the watchdog of %s', async (_name, timer, configuration, code) => {
    // Exits with 1 if Status.NmI is set, and else with 2.
    const resetVector = `__asm__(".pushsection .boot, \\"ax\\"; mfc0 $8, $12; li $4, 2; srl $8, 20; andi $8, 1; subu $4, $8; break 1023; .popsection");`;
    const main = `REG(0xffffe000) = ${configuration};
      TIMER(${timer}, 8) = 500, TIMER(${timer}, 0x40) = 0x8000, TIMER(${timer}, 0) = 0x82;
      for (int n = 0; n < 99; n++) spin(20), TIMER(${timer}, 0x40) = 0x8001;
      BYTE(SIO + 32) = 'k'; spin(999)`;
    const firmware = program(resetVector, '', main);
    expect(await run(firmware, ...HARDWARE)).toMatchObject({ code, stdout: 'k' });
  });

  const BAUD_38400 = 'HALF(SIO) = 0x20, HALF(SIO + 0x14) = 0x105';

  test('a driver with a buffer of 128 bytes loses nothing of a paced line, and most of an unpaced one', async () => {
    const firmware = program(
      'volatile unsigned held = 0, lost = 0;',
      'while (HALF(SIO + 12) & 1) { (void)BYTE(SIO + 0x30); if (held < 128) held++; else lost++; }',
      `${BAUD_38400}; REG(ILR2) = 0x04000000; HALF(SIO + 8) = 1; unsigned taken = 0;
       while (taken + lost < 1000) { status(0xff01); spin(9); status(0); taken += held, held = 0; } return lost != 0`,
    );
    const feed = (...flags) => tx39(['run', firmware.path, '--stats', ...flags]).finish('x'.repeat(1000));
    const paced = await feed(...HARDWARE);
    expect(paced.code).toBe(0);
    expect(seconds(paced.stderr)).toBeGreaterThan(1000 / 3840);
    expect((await feed(...SIMULATOR, '--serial-paced')).code).toBe(0);
    expect((await feed(...SIMULATOR)).code).toBe(1);
    expect((await feed(...HARDWARE, '--no-serial-paced')).code).toBe(1);
  });

  test('output takes ten bits a byte, once the FIFO of eight is full', async () => {
    const firmware = program(
      '',
      '',
      `${BAUD_38400}; for (int n = 0; n < 392; n++) { while (!(HALF(SIO + 12) & 2)); BYTE(SIO + 32) = 'x'; }`,
    );
    const { stdout, stderr } = await run(firmware, ...HARDWARE, '--stats');
    expect(stdout).toBe('x'.repeat(392));
    expect(seconds(stderr)).toBeCloseTo(0.1, 4);
  });

  test.each([
    [HARDWARE, 'new'],
    [[...SIMULATOR, '--no-serial-backlog'], 'new'],
    [SIMULATOR, 'oldnew'],
  ])('a late TCP client of %s hears "%s"', async (flags, heard) => {
    const say = (port, text) => [...text].map((letter) => `BYTE(SIO + ${port} * 256 + 32) = '${letter}'`).join(',');
    const firmware = program(
      '',
      '',
      `${say(0, 'old')}; spin(9); ${say(1, '!')}; while (!(HALF(SIO + 12) & 1)); ${say(0, 'new')}`,
    );
    const child = tx39(['run', firmware.path, ...flags, '--serial', 'sio0=tcp:0']);
    const [, port] = await child.stderr.waitFor(/TCP port (\d+)/);
    await child.stdout.waitFor(/!/);
    const socket = connect(Number(port), '127.0.0.1');
    const transcript = new Transcript(socket);
    socket.write('?');
    await once(socket, 'close');
    expect(transcript.text).toBe(heard);
  });
});

test.each(['fast', 'accurate'])(
  'counts stay exact through a sleep of over 2^53 cycles, with %s timing',
  async (timing) => {
    const board = join(scratchFolder(), 'board.json');
    const devices = [{ type: 'timer', address: '0x10000000', divider: 1_000_003, interrupt: 0 }];
    writeFileSync(board, JSON.stringify({ version: 1, memory: [{ type: 'ram', address: 0, size: '2MB' }], devices }));
    const sleeps = async (wraps: number) => {
      const c = `#define TIMER ((volatile unsigned *)0xb0000000)
      static void wait(void) { while (!TIMER[2]) __asm__ volatile("mtc0 %0, $3" : : "r"(0x130)); TIMER[2] = 1; (void)TIMER[2]; }
      int main(void) {
        TIMER[1] = 3;
        for (int n = 0; n < ${wraps}; n++) wait();
        CHECK(TIMER[4] == 0 && TIMER[5] == ${wraps});
        TIMER[0] = 7;
        wait();
        CHECK(TIMER[4] == 7);
        return 0;
      }`;
      const { code, stderr } = await run(buildFirmware({ c }), '--board', board, '--timing', timing, '--stats');
      expect(code).toBe(0);
      return BigInt(/^cycles (\d+)/m.exec(stderr)[1]);
    };
    expect((await sleeps(42)) - (await sleeps(2))).toBe(40n * 2n ** 32n * 1_000_003n);
  },
);
