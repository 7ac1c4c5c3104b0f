/*
 * A small pre-emptive kernel and its tasks, for the board in ticker.json. Like RTEMS and eCos, it switches by a plain
 * call, inside the handler for a pre-emption. The file that includes this keeps the tasks in one kernel's structures.
 *
 * ONE and TWO spin, and take turns at each tick. WAIT blocks until ONE wakes it. LATE never runs, and nor do the
 * EXTRA tasks. ONE ends the program after `rounds` rounds.
 */
#ifndef EXTRA
#define EXTRA 0
#endif
#define TIMER ((volatile unsigned *)0xb0000000)
#define SAVED "16,17,18,19,20,21,22,23,30,31"
#define CLOBBERED "1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,24,25,31"

enum { ONE, TWO, WAIT, LATE, TASKS = 4 + EXTRA, STACK_WORDS = 512 };
enum state { READY, WAITING, NOT_STARTED };

static void create_task(int n, const char *name, int priority, unsigned *stack, unsigned size);
static void set_state(int n, enum state state);
static int is_ready(int n);
static void switch_task(int from, int to);
static void start_scheduler(void);

unsigned stacks[TASKS][STACK_WORDS] __attribute__((aligned(8)));
volatile unsigned ticks, counts[TASKS], rounds = 1000000;
int running;

/* The boot stack of start.S. */
#define BOOT_STACK(base, top) __asm__(".globl " #base ", " #top "; " #base " = 0x800ff000; " #top " = 0x80100000")

__asm__(".pushsection .general_vector, \"ax\"; .set push; .set noreorder; .set noat\n"
        "vector: addiu $sp, $sp, -160\n"
        ".irp n, " CLOBBERED "; sw $\\n, 16 + 4 * \\n($sp); .endr\n"
        "mfhi $8; mflo $9; mfc0 $10, $14; mfc0 $11, $12\n"
        "sw $8, 144($sp); sw $9, 148($sp); sw $10, 152($sp); sw $11, 156($sp)\n"
        "jal tick; nop\n"
        "lw $8, 144($sp); lw $9, 148($sp); lw $27, 152($sp); lw $11, 156($sp)\n"
        "mthi $8; mtlo $9; mtc0 $11, $12\n"
        ".irp n, " CLOBBERED "; lw $\\n, 16 + 4 * \\n($sp); .endr\n"
        "addiu $sp, $sp, 160; jr $27; rfe\n"
        ".set pop; .popsection");

static void allow_interrupts(int on)
{
    __asm__ volatile("mtc0 %0, $12; nop; nop" : : "r"(0x400 | on) : "memory");
}

void dispatch(void)
{
    int from = running;

    do
        running = (running + 1) % LATE;
    while (!is_ready(running));
    if (running != from)
        switch_task(from, running);
}

void tick(void)
{
    TIMER[2] = 1;
    ticks++;
    dispatch();
}

void block(void)
{
    allow_interrupts(0);
    set_state(running, WAITING);
    dispatch();
    allow_interrupts(1);
}

void spin(int task, int turns)
{
    for (int n = 0; n < turns; n++)
        counts[task]++;
}

void one(void)
{
    for (unsigned round = 0; round < rounds; round++) {
        spin(ONE, 1000);
        set_state(WAIT, READY);
    }
    __asm__ volatile("move $4, $0; break 1023");
}

void two(void)
{
    for (;;)
        spin(TWO, 700);
}

void waiter(void)
{
    for (int wakes = 0;; wakes++) {
        counts[WAIT] = wakes;
        block();
    }
}

static void run_task(void)
{
    allow_interrupts(1);
    (running == ONE ? one : running == TWO ? two : waiter)();
}

int main(void)
{
    static const char *const names[] = {"ONE", "TWO", "WAIT", "LATE"};

    running = ONE;
    for (int n = 0; n < TASKS; n++) {
        create_task(n, n <= LATE ? names[n] : "MORE", 10 + n % 4, stacks[n], sizeof stacks[n]);
        set_state(n, n < LATE ? READY : NOT_STARTED);
    }
    TIMER[0] = 3000;
    TIMER[1] = 3;
    start_scheduler();
    return 1;
}
