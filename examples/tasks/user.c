/* The tasks. They run in user mode, so they can reach neither the kernel nor a device. */

#include "system.h"

/* Whose turn it is. This keeps the output in one order, wherever the ticks fall. */
volatile unsigned turn = 1;

static unsigned system_call(enum call call, unsigned argument)
{
    register unsigned a0 __asm__("$4") = call, a1 __asm__("$5") = argument, v0 __asm__("$2");

    __asm__ volatile("syscall" : "=r"(v0) : "r"(a0), "r"(a1) : "memory");
    return v0;
}

static void print(const char *text)
{
    system_call(PRINT, (unsigned)text);
}

/* This never gives up the CPU. Only the timer's interrupt lets the other tasks move. */
static void spin_until(unsigned my_turn)
{
    while (turn < my_turn)
        continue;
}

static void play(const char *sound, unsigned first_turn)
{
    for (unsigned stroke = 0; stroke < 3; stroke++) {
        spin_until(first_turn + 2 * stroke);
        print(sound);
        turn++;
    }
    system_call(END_TASK, 0);
}

void ping(void)
{
    play("ping\n", 1);
}

void pong(void)
{
    play("    pong\n", 2);
}

static unsigned dive(unsigned depth)
{
    return depth == 0 ? 0 : 1 + dive(depth - 1);
}

/* Its stack is far too small for this. Without the guard, it would overwrite pong's. */
void diver(void)
{
    spin_until(7);
    print("diver: going 1000 calls deep\n");
    dive(1000);
    system_call(END_TASK, 0);
}

void shell(void)
{
    system_call(SLEEP, 50);
    print("shell: type, and I shout it back; q quits\n");
    for (char key; (key = system_call(READ_KEY, 0)) != 'q';) {
        char echo[2] = { key >= 'a' && key <= 'z' ? key - 'a' + 'A' : key, 0 };

        print(echo);
    }
    system_call(POWER_OFF, 0);
}
