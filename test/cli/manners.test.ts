import { join } from 'node:path';
import { expect, test } from 'vitest';
import { seconds } from '../../src/cli/flags.js';
import { buildFirmware } from '../support/firmware.js';
import { CHECKOUT, DEMO, TX39 } from '../support/paths.js';
import { Child } from '../support/process.js';
import { run, tx39 } from '../support/tx39.js';

const SPIN = { asm: 'main: b main; nop' };

test.for([
  [['rnu'], 'Did you mean run?'],
  [['run', '--timeuot', '1', DEMO], 'Did you mean --timeout?'],
  [['run', '--max-inst', '1', DEMO], 'Did you mean --max-instructions?'],
  [['run', '--no-semihostng', DEMO], 'Unknown option --no-semihostng. Did you mean --no-semihosting?'],
  [['run', '--hepl'], 'Did you mean --help?'],
  [['version'], 'Did you mean --version?'],
  [['run', '--port', '0', DEMO], 'Unknown option --port. It belongs to tx39 serve.'],
  [['debug', '-tui', DEMO], "Unknown option -tui. If it is GDB's, give it as --gdb-option=-tui."],
] as const)('%j gets the nearest word', async ([args, hint]) => {
  expect((await tx39([...args]).finish()).stderr).toContain(hint);
});

test('a word that is like no other gets no suggestion', async () => {
  const { stderr } = await tx39(['run', '--frobnicate', DEMO]).finish();
  expect(stderr).toBe('tx39: Unknown option --frobnicate. See `tx39 run --help`.\n');
});

test('a switch takes the same words after = as from the environment', async () => {
  expect((await run(DEMO, '--stats=yes')).stderr).toContain('instructions');
  expect((await run(DEMO, '--stats=0')).stderr).toBe('');
  expect((await run(DEMO, '--stats=maybe')).stderr).toBe('tx39: --stats takes true or false, not "maybe".\n');
});

test('a duration takes a unit, and is in seconds without one', () => {
  const texts = ['2', '1e1', '250ms', '1.5 M', '2min', '1h', '40us', '3s', 'ms', '1d', '0', '-1s', ''];
  const expected = [2, 10, 0.25, 90, 120, 3600, 0.00004, 3, ...Array(5).fill(undefined)];
  expect(texts.map(seconds('').parse)).toEqual(expected);
});

test('a duration can be any number that JavaScript reads, and has underscores like other numbers', () => {
  const texts = [
    '.5',
    '5.',
    '+5',
    '1E-3',
    '1e+1',
    '0x10',
    '0o17',
    '0b11',
    ' 5 ',
    '.5s',
    '1e-3ms',
    '0x10\tms',
    '1_000',
    '5 sec',
  ];
  expect(texts.map(seconds('').parse)).toEqual([0.5, 5, 5, 0.001, 10, 16, 15, 3, 5, 0.5, 1e-6, 0.016, 1000, 5]);
  expect(['0', '0.0', '0ms', '1e999', '1constructor'].map(seconds('', { orZero: true }).parse)).toEqual([
    0,
    0,
    0,
    undefined,
    undefined,
  ]);
});

test('the help names values, and gives examples', async () => {
  const { stdout } = await tx39(['run', '--help']).finish();
  expect(stdout).toMatch(/--timeout DURATION.*--coverage FILE.*Examples:\s+tx39 run app.elf/s);
  for (const usage of ['--swap bytes|halves|both', '--chip-width 8|16', '--root DIR']) expect(stdout).toContain(usage);
  expect((await tx39(['--help']).finish()).stdout).toMatch(/Examples:.*tx39 COMMAND --help/s);
});

test('debug passes options to GDB', async () => {
  const { stdout } = await tx39([
    'debug',
    DEMO,
    '--gdb-option',
    '-batch',
    '--gdb-option',
    '--eval-command=p 6*7',
  ]).finish();
  expect(stdout).toContain('= 42');
});

test("under --realtime, the board's time does not run ahead of the host's, and the counts are the same", async () => {
  const firmware = buildFirmware(SPIN);
  const counted = async (...flags) =>
    /^instructions \d+$/m.exec((await run(firmware, '--stats', ...flags)).stderr)?.[0];
  expect(await counted('--max-time', '100ms', '--realtime')).toBe('instructions 5000000');
  expect(await counted('--max-time', '100ms')).toBe('instructions 5000000');
  const { stderr } = await run(firmware, '--realtime', '--max-time', '5s', '--timeout', '1s');
  expect(stderr).toContain('Timed out after 1 s');
});

function onTerminal(...args: string[]): Child {
  const command = ['exec env TERM=xterm', ...[process.execPath, TX39, ...args].map((word) => `'${word}'`)].join(' ');
  return new Child('script', ['-qc', command, '/dev/null']);
}

test('progress goes below an unfinished line, and leaves the cursor at its end', async () => {
  const { path } = buildFirmware({ c: 'int main(void) { print("Testing..."); for (;;); }' });
  const { stdout } = await onTerminal('run', '--realtime', '--timeout', '3.2', path).finish();
  // Index, cursor up, save cursor, index, and then restore cursor, as the VT100 has them.
  expect(stdout.replaceAll('\x1b', '^')).toMatch(/^Testing\.\.\.\^D\^\[A\^7\^D\rtx39: [^^]+ instructions\^8\^\[J/);
});

test('there is none while firmware redraws a line of its own', async () => {
  const { path } = buildFirmware({ c: 'int main(void) { print("50%\\r"); for (;;); }' });
  expect((await onTerminal('run', '--realtime', '--timeout', '3.2', path).finish()).stdout).not.toContain('million');
});

test('a long, quiet run shows its progress on a terminal, and wipes it', async () => {
  const { stdout } = await onTerminal('run', '--realtime', '--timeout', '3.2', buildFirmware(SPIN).path).finish();
  expect(stdout).toMatch(/s of the board's time, \d+ million instructions.8.\[Jtx39: Timed out/);
  expect((await run(buildFirmware(SPIN), '--realtime', '--timeout', '2.7')).stderr).toMatch(/^tx39: Timed out/);
});

test('at a prompt under tx39 debug, GDB says how to type, and that works', async () => {
  const folder = join(CHECKOUT, 'examples/bring-up');
  const terminal = onTerminal(
    'debug',
    join(folder, 'rom.bin'),
    '--board',
    join(folder, 'board.json'),
    '--ex',
    'continue',
  );
  await terminal.stdout.waitFor(/rom> \r\n\[tx39: GDB has this terminal.*`monitor input TEXT`/s);
  terminal.process.stdin.write('\x03');
  await terminal.stdout.waitFor(/SIGINT.*\(gdb\) /s);
  terminal.process.stdin.write('monitor input hello\ncontinue\n');
  expect((await terminal.stdout.waitFor(/Continuing\.\r\n(h.*)\r\n/))[1]).toBe('hello');
});

test('in real time, a serial port gets each key as it is typed, with no echo but its own', async () => {
  const folder = join(CHECKOUT, 'examples/bring-up');
  const terminal = onTerminal('run', '--realtime', join(folder, 'rom.bin'), '--board', join(folder, 'board.json'));
  const type = async (keys: string, echo: RegExp): Promise<string> => {
    const from = terminal.stdout.text.length;
    terminal.process.stdin.write(keys);
    return (await terminal.stdout.waitFor(echo, from))[0];
  };
  // The line of progress comes long after the ROM has begun to wait.
  await terminal.stdout.waitFor(/rom> .*board's time/s);
  expect(await type('Q\r', /Q.*rom> /s)).toBe('Q\r\nrom> ');
  expect(await type('<\x16\x03\x16\x16>', /<.*>/)).toBe('<\x03\x16>');
  terminal.process.stdin.write('\x03');
  expect((await terminal.exited).stdout).toContain('Stopped by SIGINT');
});

test('in real time, semihosting still gets whole lines, which can be edited', async () => {
  const { path } = buildFirmware({
    c: `int main(void) { static char line[8]; print("? "); uhi(UHI_READ, 0, line, 7); print("["); print(line); return 0; }`,
  });
  const terminal = onTerminal('run', '--realtime', path);
  await terminal.stdout.waitFor(/\? .*board's time/s);
  terminal.process.stdin.write('ax\x7fb\r');
  expect((await terminal.exited).stdout).toContain('[ab\r\n');
});

test('firmware that only prints gets no advice on typing', async () => {
  const { path } = buildFirmware({
    c: `#define SIO(offset) (*(volatile unsigned char *)(0xfffff301 + offset))
        int main(void) { while (!(SIO(0xc) & 2)); SIO(0x1f) = '#'; for (volatile int n = 0; n < 8000000; n++); return 0; }`,
  });
  const flags = ['--board', 'jmr3904', '--realtime', '--gdb-option=-batch', '--ex', 'continue'];
  expect((await onTerminal('debug', path, ...flags).exited).stdout).toMatch(/#\[Inferior 1/);
});
