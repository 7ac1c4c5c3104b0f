/*
 * For the board in ticker.json: a main loop that works on several pages of memory, under a fast timer interrupt.
 * It prints, polls the console and the UART, halts now and then, and rewrites some of its own code.
 */
#include "host.h"

#define TIMER ((volatile unsigned *)0xb0000000)
#define UART ((volatile unsigned char *)0xb0001000)

volatile unsigned ticks;
unsigned table[6000];
unsigned sum, typed;
int rounds = 1000000;
unsigned patched[2] = {0x03e00008, 0x24020000}; /* jr ra; li v0, N */

__asm__(".pushsection .general_vector, \"ax\"\n"
        ".set push; .set noreorder; .globl vector\n"
        "vector: lui $k0, 0xb000; li $k1, 1; sw $k1, 8($k0); lw $k1, 8($k0)\n"
        "lui $k0, %hi(ticks); lw $k1, %lo(ticks)($k0); addiu $k1, $k1, 1; sw $k1, %lo(ticks)($k0)\n"
        "mfc0 $k0, $14; nop; jr $k0; rfe\n"
        ".set pop; .popsection");

static void halt(void)
{
    unsigned config;

    __asm__ volatile("mfc0 %0, $3" : "=r"(config));
    __asm__ volatile("mtc0 %0, $3; nop; nop" : : "r"(config | 0x100));
}

unsigned mix(unsigned value)
{
    value ^= value << 13;
    value ^= value >> 17;
    return value + ticks;
}

int main(void)
{
    TIMER[0] = 97;
    TIMER[1] = 3;
    __asm__ volatile("mtc0 %0, $12" : : "r"(0x0401));
    for (int round = 0; round < rounds; round++) {
        for (int n = 0; n < 40; n++) {
            sum = mix(sum + n);
            table[sum % 6000] += sum;
        }
        patched[1] = 0x24020000 | (round & 0xff);
        sum += ((int (*)(void))((unsigned)patched | 0x20000000))();
        typed = typed * 3 + MONITOR(2)(0);
        if (UART[5] & 1)
            UART[0] = UART[0] + 1;
        if (round % 4 == 0)
            print("round\n");
        if (round % 3 == 0)
            halt();
    }
    return 0;
}
