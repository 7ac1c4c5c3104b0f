import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { demangle } from '../../src/program/demangle.js';
import { CHECKOUT, scratchFolder } from '../support/paths.js';
import { run, tx39 } from '../support/tx39.js';

const FLAGS =
  '-march=r3900 -msoft-float -mno-abicalls -fno-pic -G0 -fno-exceptions -nostdlib -static -g -Wl,--build-id=none';
const START = '.globl _start; _start: li $sp, 0x80100000; jal main; move $4, $2; break 1023\n';
const SCRIPT = `ENTRY(_start) SECTIONS {
  .text 0x80020000 : { *(.text .text.*) } .data : { *(.rodata* .data .bss) }
  window = 0x80040000;
  OVERLAY 0x80040000 : AT(0x80030000) { .one { *(.one) } .two { *(.two) } }
  /DISCARD/ : { *(.reginfo .MIPS.abiflags .eh_frame) } }`;
const COPY = `extern char __load_start_one[], __load_stop_one[], __load_start_two[], __load_stop_two[], window[];
  static void copy(char *from, char *end) { for (volatile char *to = window; from < end; ) *to++ = *from++; }
  #define LOAD(name) copy(__load_start_##name, __load_stop_##name)`;

function build(sources: Record<string, string>, ...flags: string[]): string {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries({ ...sources, 'start.s': START, 'link.ld': SCRIPT })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), `${text}\n`);
  }
  const args = [...FLAGS.split(' '), '-Tlink.ld', 'start.s', ...Object.keys(sources), ...flags, '-o', 'a.elf'];
  execFileSync('mips-linux-gnu-gcc', args, { cwd: folder, stdio: 'pipe' });
  return join(folder, 'a.elf');
}

async function coverage(elf: string, ...flags: string[]): Promise<string[]> {
  expect(await run(elf, '--coverage', `${elf}.info`, ...flags)).toMatchObject({ code: 0, stderr: '' });
  return readFileSync(`${elf}.info`, 'latin1').split('\n');
}

/** Each node of the profile as "name file", with its cycles. */
async function profile(elf: string): Promise<[string, number][]> {
  expect((await run(elf, '--profile', `${elf}.json`)).code).toBe(0);
  return JSON.parse(readFileSync(`${elf}.json`, 'utf8')).nodes.map(({ callFrame, hitCount }) => [
    `${callFrame.functionName} ${callFrame.url.split('/').at(-1)}`,
    hitCount,
  ]);
}

/** The symbol at each entry into a function of the range. */
async function entries(elf: string, range: string): Promise<string[]> {
  expect((await run(elf, '--trace', `${elf}.txt`, '--trace-range', range)).code).toBe(0);
  return [...readFileSync(`${elf}.txt`, 'utf8').matchAll(/^ *\d+ 0x\w+ <([^+\n]+?)> +\w{8} /gm)].map(
    ([, name]) => name,
  );
}

describe('overlays', () => {
  const overlays = (step: string): string =>
    build({
      'main.c': `__attribute__((section(".one"))) int first(int n) { return n + 1; }
        __attribute__((section(".two"))) int second(int n) { return n ${step}; }
        ${COPY}
        int main(void) {
          for (int n = 0; n < 3; n++) { LOAD(two); second(n); LOAD(one); for (int i = 0; i < 5000; i++) first(i); }
          return 0;
        }`,
    });

  test.each([[['--engine', 'interpreter']], [['--translate-after', '0']], [[]]])(
    'each has its own counts, with %j',
    async (flags) => {
      expect(await coverage(overlays('- 1'), ...flags)).toEqual(
        expect.arrayContaining(['FNDA:15000,first', 'FNDA:3,second', 'DA:1,15000', 'DA:2,3']),
      );
    },
  );

  test('each has its own name in a profile and a trace', async () => {
    const elf = overlays('- 1');
    const cycles = Object.fromEntries(await profile(elf));
    expect(cycles['first main.c'] / cycles['second main.c']).toBe(5000);
    expect(await entries(elf, 'second')).toEqual(['second', 'second', 'second']);
  });
});

test('a program that is loaded over the image does not count as the image', async () => {
  const elf = build({
    'main.c': `int old(int n) { return n + 1; }
      int main(void) {
        old(0);
        ((volatile int *)old)[0] = 0x03e00008, ((volatile int *)old)[1] = 0x24020007;
        return old(0) + old(0) - 14;
      }`,
  });
  expect(await coverage(elf)).toEqual(expect.arrayContaining(['FNDA:1,old', 'DA:1,1']));
  expect(await entries(elf, 'old')).toEqual(['old']);
  expect(await profile(elf)).toContainEqual(['0x80020000 ', 4]);
});

test('nor does one that GDB loads', async () => {
  const [first, second] = ['+', '-'].map((sign) =>
    build({ 'main.c': `int step(int n) { return n ${sign} 1; }\nint main(void) { step(1); return 0; }` }),
  );
  const cwd = dirname(first);
  writeFileSync(join(cwd, 'other.gdb'), `load ${second}\ncontinue\n`);
  expect((await tx39(['test', '--coverage', 'lcov', '--image', first, 'other.gdb'], { cwd }).finish()).code).toBe(0);
  expect(readFileSync(join(cwd, 'lcov'), 'utf8')).toContain('FNDA:0,step');
});

test('a function keeps its name through kseg1', async () => {
  const elf = build({
    'main.c':
      'void flash(void) {}\nint main(void) { ((void (*)(void))((int)flash | 0x20000000))(); flash(); return 0; }',
  });
  expect(await coverage(elf)).toContain('FNDA:2,flash');
  expect(await entries(elf, 'flash')).toEqual(['flash', 'flash']);
  expect((await profile(elf)).map(([name]) => name)).toEqual([
    '(root) ',
    '_start start.s',
    'main main.c',
    'flash main.c',
  ]);
});

test('static functions of one name stay apart in a profile', async () => {
  const elf = build({
    'a.c': 'static void poll(void) {} void (*other)(void) = poll;',
    'b.c':
      'extern void (*other)(void); static void poll(void) {} int main(void) { other(); other(); poll(); return 0; }',
  });
  const cycles = Object.fromEntries(await profile(elf));
  expect(cycles['poll a.c'] / cycles['poll b.c']).toBe(2);
});

test.each(['-O0 -gdwarf-2', '-O0 -gdwarf-5', '-O2 -gdwarf-4', '-O2 -gdwarf-5'])(
  'inlined copies add up with %s',
  async (flags) => {
    const source = `volatile int port;
    static inline __attribute__((always_inline)) void put(int value) {
      port = value;
    }
    int main(void) {
      put(1);
      put(2);
      if (port == 2) put(3);
      if (port == 2) put(4);
      return 0;
    }`;
    expect(await coverage(build({ 'main.c': source }, ...flags.split(' ')))).toEqual(
      expect.arrayContaining(['DA:3,3', 'DA:8,1', 'DA:9,1', 'FN:2,put', 'FNDA:3,put']),
    );
  },
);

test('a row left at the end of one function does not start the next', async () => {
  const source = `__attribute__((noipa)) int put(int n) { return n; }
    __attribute__((noipa)) int used(int n) {
      int result = put(n);
      return result;
    }
    __attribute__((noipa)) int next(int n) { return n; }
    int main(void) { return used(0) + next(0) + next(0); }`;
  const records = await coverage(build({ 'main.c': source }, '-O2'));
  expect(records).toEqual(expect.arrayContaining(['FN:6,next', 'DA:3,1', 'DA:6,2']));
  expect(records.join()).not.toMatch(/DA:4,[23]/);
});

test.each([[['--engine', 'interpreter']], [['--translate-after', '0']]])(
  'branches count both ways, with %j',
  async (flags) => {
    const source = `volatile int sum, three = 3;
    int main(void) {
      for (int n = 0; n < 3000; n++)
        if (n % three == 0 && n < 30)
          sum++;
      if (sum == 0)
        if (three) sum++;
      return 0;
    }`;
    const records = await coverage(build({ 'main.c': source }, '-mdivide-breaks'), ...flags);
    expect(records.filter((record) => record.startsWith('BRDA')).join(' ')).toBe(
      'BRDA:3,0,0,1 BRDA:3,0,1,3000 BRDA:4,0,0,1000 BRDA:4,0,1,2000 BRDA:4,0,2,10 BRDA:4,0,3,990 ' +
        'BRDA:6,0,0,0 BRDA:6,0,1,1 BRDA:7,0,0,- BRDA:7,0,1,-',
    );
    expect(records).toEqual(expect.arrayContaining(['BRF:10', 'BRH:7']));
  },
);

test('a loop at the start of a function is not a call', async () => {
  const source = `__attribute__((noipa)) void drain(volatile int *n) { while (--*n); }
    int main(void) { int n = 9; drain(&n); n = 9; drain(&n); return n; }`;
  expect(await coverage(build({ 'main.c': source }, '-O2'))).toContain('FNDA:2,drain');
});

describe('source paths', () => {
  const MAIN = 'int main(void) { return 0; }';

  test('a Windows folder stays', async () => {
    const elf = build({ 'src/main.c': MAIN }, '-fdebug-prefix-map=src=C:\\work\\Debug/../src');
    expect(await coverage(elf)).toContain('SF:C:\\work\\Debug/../src/main.c');
  });

  test('a path through a link still leads to the file', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'real/build'), { recursive: true });
    symlinkSync('real/build', join(folder, 'link'));
    writeFileSync(join(folder, 'real/main.c'), MAIN);
    expect(await coverage(build({}, `${folder}/link/../main.c`))).toContain(`SF:${folder}/link/../main.c`);
  });

  test('bytes that are not UTF-8 stay', async () => {
    expect(await coverage(build({ 'main.c': `#line 1 "/caf\\351/main.c"\n${MAIN}` }))).toContain('SF:/caf\xe9/main.c');
  });
});

test('code with stabs gets a warning', async () => {
  const elf = build({
    'main.c': 'int main(void) { return 0; }',
    'old.s': '.file 1 "old.c"\n.stabs "old.c",100,0,0,old\nold: .stabn 68,0,1,old\njr $31',
  });
  expect(await run(elf, '--coverage', `${elf}.info`)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('in stabs format'),
  });
});

describe('C++', () => {
  const SOURCE = `struct Uart { void put(const char *, int); void put(char); };
    void Uart::put(const char *, int) {}
    void Uart::put(char c) { if (!c) *(volatile int *)1 = 0; }
    int main() { Uart uart; uart.put("", 0); uart.put(LAST); return 0; }`;

  test('reports and --trace-range use the names of the source', async () => {
    const elf = build({ 'main.cc': SOURCE }, '-DLAST=1');
    expect(await coverage(elf)).toEqual(
      expect.arrayContaining(['FN:2,Uart::put(char const*; int)', 'FNDA:1,Uart::put(char)']),
    );
    expect((await profile(elf)).map(([name]) => name)).toContain('Uart::put(char const*, int) main.cc');
    expect(await entries(elf, 'Uart::put')).toEqual(['Uart::put(char const*, int)', 'Uart::put(char)']);
    for (const name of ['Uart::put(char)', '_ZN4Uart3putEc'])
      expect(await entries(elf, name)).toEqual(['Uart::put(char)']);
  });

  test('so do messages', async () => {
    expect((await run(build({ 'main.cc': SOURCE }, '-DLAST=0'))).stderr).toContain('Uart::put(char)+0x');
  });

  test.each(['_Zbad', '_Z', 'main', `_Z1f${'P'.repeat(1000)}`])('a name that is not mangled stays (%#)', (name) => {
    expect(demangle(name)).toBe(name);
  });
});

test("the README's genhtml line shows branches", async () => {
  const elf = build({ 'main.c': 'volatile int n;\nint main(void) { return n ? n : 0; }' });
  await run(elf, '--coverage', join(dirname(elf), 'lcov.info'));
  const [line] = /^genhtml .*$/m.exec(readFileSync(join(CHECKOUT, 'README.md'), 'utf8')) ?? [''];
  expect(execFileSync('sh', ['-c', line], { cwd: dirname(elf), encoding: 'utf8' })).toContain('(1 of 2 branches)');
});
