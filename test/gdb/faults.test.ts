import { describe, expect, test } from 'vitest';
import { buildFirmware, type Source } from '../support/firmware.js';
import { debug } from '../support/gdb.js';
import { run } from '../support/tx39.js';
import { VARIANTS } from '../support/variants.js';

const EXIT_CODES = { SIGILL: 132, SIGTRAP: 133, SIGBUS: 135, SIGFPE: 136, SIGSEGV: 139 } as const;

const GUARD_STACK: string =
  'li $t0, 0xff000010; sw $sp, 16($t0); li $t1, 0x120; sw $t1, 20($t0); li $t1, -4; sw $t1, 24($t0); ' +
  'li $t1, 0x100; sw $t1, 0($t0)';

const FAULTS: readonly [what: string, code: string, signal: keyof typeof EXIT_CODES, cause: string][] = [
  ['a load from nowhere', 'fault: lw $t0, 0($zero)', 'SIGBUS', 'DBE'],
  ['a store to nowhere', 'fault: sw $t0, 0($zero)', 'SIGBUS', 'DBE'],
  ['a misaligned load', 'fault: lw $t0, 1($sp)', 'SIGBUS', 'AdEL'],
  ['a misaligned store', 'fault: sh $t0, 1($sp)', 'SIGBUS', 'AdES'],
  ['a protected store', `${GUARD_STACK}; fault: sw $t0, 0($sp)`, 'SIGSEGV', 'TLBS'],
  ['kernel code in user mode', 'li $t0, 0x00400002; mtc0 $t0, $12; fault: nop', 'SIGSEGV', 'AdEL'],
  ['a reserved instruction', 'fault: .word 0x7c000000', 'SIGILL', 'RI'],
  ['an FPU instruction', 'fault: .word 0x46000000', 'SIGILL', 'CpU'],
  ['an overflow', 'li $t0, 0x7fffffff; fault: addi $t0, $t0, 1', 'SIGFPE', 'Ov'],
  ['a division by zero', 'fault: break 7', 'SIGFPE', 'Bp'],
  ['a break', 'fault: break 3', 'SIGTRAP', 'Bp'],
  ['a syscall', 'fault: syscall', 'SIGTRAP', 'Sys'],
];

function faulting(code: string): Source {
  return {
    c: 'void crash(void);\nint main(void) { crash(); return 0; }',
    asm: `.globl crash; .ent crash; crash: ${code}; jr $ra; nop; .end crash`,
  };
}

describe('a fault with no handler', () => {
  const rows = FAULTS.map((fault, n) => [...fault, VARIANTS[n % VARIANTS.length]] as const);

  test.each(rows)('%s stops at the instruction, and ends `tx39 run`', async (_, code, signal, cause, variant) => {
    const firmware = buildFirmware(faulting(code), variant);
    const gdb = await debug(firmware);
    const report = await gdb.run('continue');
    expect(report).toContain(`received signal ${signal}`);
    expect(report).toMatch(new RegExp(`\\b${cause}\\b`));
    expect(await gdb.value('$pc')).toBe(firmware.address('fault'));
    expect(await gdb.run('backtrace')).toMatch(/#1 .* in main/);

    const outcome = await run(firmware);
    expect(outcome).toMatchObject({ code: EXIT_CODES[signal], stdout: '' });
    expect(outcome.stderr).toMatch(new RegExp(`^tx39: .*\\b${cause}\\b.*<(crash|fault)`));
    expect(outcome.stderr).toMatch(new RegExp(`\\bpc +0x${firmware.address('fault').toString(16)}`));
  });

  test('a call through a null pointer shows its caller', async () => {
    const gdb = await debug(buildFirmware({ c: 'int (*hook)(void);\nint main(void) { return hook() + 1; }' }));
    expect(await gdb.run('continue')).toMatch(/IBE.*SIGBUS/s);
    expect(await gdb.value('$pc')).toBe(0);
    expect(await gdb.run('info symbol $ra')).toMatch(/^main/);
  });

  test('the program goes on once the cause is repaired', async () => {
    const gdb = await debug(buildFirmware(faulting('move $t1, $zero; fault: lw $t0, 0($t1)')));
    expect(await gdb.run('continue', 'continue')).toMatch(/SIGBUS.*SIGBUS/s);
    expect(await gdb.run('set $t1 = $sp', 'continue')).toContain('exited normally');
  });
});

describe.each(VARIANTS)('a fault with a handler, $name', (variant) => {
  const source = {
    fixture: 'handler.S',
    asm: `main:       move $s7, $ra
                      jal install
                      nop
          call:       syscall
          misaligned: lw $t0, 1($sp)
                      lw $v0, handled
                      jr $s7
                      nop`,
  };

  test('is delivered', async () => {
    const gdb = await debug(buildFirmware(source, variant));
    expect(await gdb.run('continue')).toContain('exited with code 02');
  });

  test('stops first after `monitor catch`, and is then delivered once', async () => {
    const gdb = await debug(buildFirmware(source, variant));
    expect(await gdb.run('monitor catch adel', 'continue')).toContain('SIGBUS');
    expect(await gdb.place()).toBe('misaligned');
    expect(await gdb.value('*(int *) &handled')).toBe(1);
    expect(await gdb.run('continue')).toContain('exited with code 02');
  });

  test('`catch all` stops at any, and `catch none` at none', async () => {
    const gdb = await debug(buildFirmware(source, variant));
    await gdb.run('monitor catch all', 'continue');
    expect(await gdb.place()).toBe('call');
    expect(await gdb.run('monitor catch none', 'continue')).toContain('exited with code 02');
  });

  test('a handler that the program has stored counts as one', async () => {
    const c = `int main(void) {
        unsigned *vector = (unsigned *)0x80000080;
        vector[0] = 0x24040009; /* li a0, 9 */
        vector[1] = 0x03ff000d; /* break 1023 */
        __asm__ volatile("mtc0 $0, $12; nop; syscall");
        return 0;
      }`;
    expect((await run(buildFirmware({ c }, variant))).code).toBe(9);
  });
});
