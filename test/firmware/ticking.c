/* For the jmr3904: a main loop under a timer that interrupts every 200 clocks. */

#define TIMER ((volatile unsigned *)0xfffff000)

volatile unsigned ticks, calls, work;

__asm__(".pushsection .general_vector, \"ax\"; .set push; .set noreorder; .set noat\n"
        "vector: mfc0 $k0, $13; andi $k0, 0x7c; bnez $k0, 1f; lui $k1, %hi(ticks)\n"
        "  sw $0, -0xffc($0)\n" /* TISR */
        "  lw $k0, %lo(ticks)($k1); addiu $k0, 1; sw $k0, %lo(ticks)($k1)\n"
        "  mfc0 $k0, $14; jr $k0; rfe\n"
        "1: mfc0 $k0, $14; addiu $k0, 4; jr $k0; rfe\n"
        ".set pop; .popsection");

static void busy(void)
{
    for (int n = 0; n < 100; n++)
        work++;
}

int main(void)
{
    *(volatile unsigned *)0xffffc01c = 0x700;
    TIMER[2] = 200, TIMER[4] = 0x8001, TIMER[0] = 0x80;
    __asm__ volatile("mtc0 %0, $12" : : "r"(0xff01));
    while (calls < 40) {
        busy();
        work++;
        calls++;
    }
    __asm__ volatile("call: syscall");
    return 0;
}
