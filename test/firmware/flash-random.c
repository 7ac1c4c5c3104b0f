/*
 * For the board in flash-random.json: random commands, whole and broken, to two flashes under a fast timer interrupt.
 * It reads them through the cache and past it, sleeps while they work, and runs code that it programs into them.
 */
#include "host.h"

#define TIMER ((volatile unsigned *)0xb0000000)
#define CACHED(address) ((address) & ~0x20000000)
#define CODE 0x7000

/* The first has one 16-bit chip, and the second two. */
#define BASE(flash) ((flash) ? 0xbd000000 : 0xbc000000)

unsigned seed = 1, sum;

__asm__(".pushsection .general_vector, \"ax\"\n"
        ".set push; .set noreorder\n"
        "lui $k0, 0xb000; li $k1, 1; sw $k1, 8($k0); lw $k1, 8($k0)\n"
        "lui $k0, 0xbd00; lw $k1, 0x1000($k0); lw $k1, 0x1000($k0)\n"
        "mfc0 $k0, $14; nop; jr $k0; rfe\n"
        ".set pop; .popsection");

static unsigned random(unsigned range)
{
    seed = seed * 1664525 + 1013904223;
    return (seed >> 8) % range;
}

static void put(int flash, unsigned offset, unsigned value)
{
    if (flash)
        *(volatile unsigned *)(BASE(1) + (offset & ~3)) = value;
    else
        *(volatile unsigned short *)(BASE(0) + (offset & ~1)) = value;
}

static void command(int flash, unsigned offset, unsigned code)
{
    put(flash, 0x555 << (flash + 1), 0x00aa00aa);
    put(flash, 0x2aa << (flash + 1), 0x00550055);
    put(flash, offset ? offset : 0x555 << (flash + 1), code * 0x10001);
}

static void wait(int flash)
{
    volatile unsigned short *status = (void *)BASE(flash);

    for (int chip = 0; chip <= flash; chip++)
        while ((status[chip] ^ status[chip]) & 0x40)
            sum++;
}

/* From any state to reading the array. */
static void recover(int flash)
{
    static const unsigned codes[] = {-1, 0x00900090, 0, 0x00f000f0, 0x00f000f0, 0x00300030};

    for (int n = 0; n < 6; n++) {
        put(flash, 0, codes[n]);
        wait(flash);
    }
}

/* Has a new function in one flash send a command to the other, and read it. */
static void run_from(int flash)
{
    /* sh a1, 0(a0); lh v0, 0(a0); jr ra; addiu v0, v0, N */
    unsigned code[] = {0xa4850000, 0x84820000, 0x03e00008, 0x24420000 | random(4)};
    unsigned entry = BASE(flash) + CODE;

    recover(flash);
    command(flash, 0, 0x80);
    command(flash, CODE, 0x30);
    wait(flash);
    for (int at = 0; at < 16; at += 2 << flash) {
        command(flash, 0, 0xa0);
        put(flash, CODE + at, flash ? code[at / 4] : ((volatile unsigned short *)code)[at / 2]);
        wait(flash);
    }
    for (int n = 0; n < 4; n++)
        if (((volatile unsigned *)entry)[n] != code[n])
            return;
    for (int n = random(20); n >= 0; n--)
        sum += ((int (*)(unsigned, int))(random(2) ? entry : CACHED(entry)))(BASE(!flash) + 0xaa, random(2) ? 0x98 : 0xf0);
}

static void sleep(unsigned bit)
{
    unsigned config;

    __asm__ volatile("mfc0 %0, $3" : "=r"(config));
    __asm__ volatile("mtc0 %0, $3; nop; nop" : : "r"(config | bit));
}

int main(void)
{
    static const unsigned char singles[] = {0xf0, 0xb0, 0x30, 0x30, 0xa0, 0x90, 0x98, 0xaa};

    TIMER[0] = 397;
    TIMER[1] = 3;
    __asm__ volatile("mtc0 %0, $12" : : "r"(0x0401));
    for (;;) {
        int flash = random(2);
        unsigned offset = 0x1000 * random(4) + 4 * random(16) + 4, address = BASE(flash) + offset;

        switch (random(16)) {
        case 0:
            command(flash, 0, random(2) ? 0x90 : 0x20);
            break;
        case 1:
        case 2:
            command(flash, 0, 0xa0);
            put(flash, offset, seed);
            break;
        case 3:
            command(flash, 0, 0x80);
            random(8) ? command(flash, offset, 0x30) : command(flash, 0, 0x10);
            break;
        case 4:
        case 5:
            put(flash, random(2) ? offset : 0x55 << (flash + 1), singles[random(8)] * (random(4) ? 0x10001 : 1));
            break;
        case 6:
            *(volatile unsigned char *)(CACHED(address) + random(4)) = singles[random(8)];
            break;
        case 7:
            sleep(random(2) ? 0x100 : 0x200);
            break;
        case 8:
            /* The next refills of the data cache have 4 to 32 words, or one. */
            __asm__ volatile("mtc0 %0, $3; nop; nop" : : "r"(0x30 | random(2) << 6 | random(4)));
            break;
        case 9:
            random(3) ? wait(flash) : run_from(flash);
            break;
        case 10:
        case 11:
            recover(flash);
            break;
        case 12:
            /* The translator specialises a load that always goes to one memory. */
            for (int n = random(400); n >= 0; n--)
                sum = sum * 3 + ((volatile unsigned *)BASE(0))[n];
            break;
        default:
            for (int n = random(40); n >= 0; n--)
                sum = sum * 3 + ((volatile unsigned *)(offset & 4 ? address : CACHED(address)))[n];
        }
    }
}
