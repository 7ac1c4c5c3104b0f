/* Boots from a 16-bit flash, and logs each start in its last sector, which it erases after three. The driver runs from RAM. */
#include "host.h"

#ifndef DRIVER
#define DRIVER __attribute__((section(".data.driver"), long_call, noinline))
#endif
#ifndef FLASH
#define FLASH ((volatile unsigned short *) 0xbfc00000)
#endif
#define LOG (FLASH + 0x30000 / 2)

#define unlock() (FLASH[0x555] = 0xaa, FLASH[0x2aa] = 0x55)
#define wait_at(word) while ((*(word) ^ *(word)) & 0x40) polls++

int polls, starts;

DRIVER int query(int index)
{
    int value;

    FLASH[0x55] = 0x98;
    value = FLASH[index];
    FLASH[0] = 0xf0;
    return value;
}

DRIVER void program(volatile unsigned short *word, int value)
{
    unlock();
    FLASH[0x555] = 0xa0;
    *word = value;
    wait_at(word);
}

DRIVER void erase(volatile unsigned short *sector)
{
    unlock();
    FLASH[0x555] = 0x80;
    unlock();
    *sector = 0x30;
    wait_at(sector);
}

void done(void)
{
}

int main(void)
{
    CHECK(query(0x10) == 'Q' && query(0x27) == 18);
    while (starts < 3 && LOG[starts] != 0xffff)
        starts++;
    if (starts == 3) {
        erase(LOG);
        starts = 0;
    }
    program(LOG + starts, 0x1230 + starts);
    CHECK(LOG[starts] == 0x1230 + starts && LOG[starts + 1] == 0xffff && polls > 0);
    done();
#ifdef WEAR
    for (int turn = 0;; turn++) {
        erase(LOG);
        for (int n = 0; n < 256; n++)
            program(LOG + 128 * n, turn & 0x7fff);
        print("worn\n");
    }
#endif
    return starts;
}
