/* A pre-emptive kernel for four tasks. It runs from ROM, with interrupts off. */

#include "hardware.h"
#include "system.h"

enum { TASKS = 4, TICK_MICROSECONDS = 1000, GUARD_BYTES = 256, STACK_BYTES = 768 };
enum { V0 = 2, A0 = 4, A1 = 5, SP = 29 };

struct task {
    struct context {
        unsigned registers[32], hi, lo, pc;
    } context; /* first, for start.S */
    const char *name;
    void (*entry)(void);
    enum { READY, SLEEPING, READING, ENDED } state;
    unsigned wake_at;
};

struct task tasks[TASKS] = {
    { .name = "ping", .entry = ping },
    { .name = "pong", .entry = pong },
    { .name = "diver", .entry = diver },
    { .name = "shell", .entry = shell },
};

/* A stack grows down towards its guard, which is aligned so that one address and mask cover it. */
struct stack {
    char guard[GUARD_BYTES], room[STACK_BYTES];
} stacks[TASKS] __attribute__((section(".bss.stacks"), aligned(GUARD_BYTES)));

struct task *current;
unsigned ticks;

static void print(const char *text)
{
    while (*text) {
        while (!(UART->line_status & UART_CAN_SEND))
            continue;
        UART->data = *text++;
    }
}

static struct task *first_task(unsigned state, unsigned from)
{
    for (unsigned n = from; n < from + TASKS; n++)
        if (tasks[n % TASKS].state == state)
            return &tasks[n % TASKS];
    return 0;
}

static void tick(void)
{
    TIMER->expired = 1;
    ticks++;
    for (struct task *task = tasks; task < tasks + TASKS; task++)
        if (task->state == SLEEPING && task->wake_at == ticks)
            task->state = READY;
}

static void serve_devices(void)
{
    struct task *reader = first_task(READING, 0);

    if (TIMER->expired)
        tick();
    if (reader && UART->line_status & UART_RECEIVED) {
        UART->interrupts = 0;
        reader->context.registers[V0] = UART->data;
        reader->state = READY;
    }
}

/* Halt stops the core until an interrupt line rises, masked or not. With no sleeper to wake, the tick stops too. */
static void idle(void)
{
    if (!first_task(SLEEPING, 0))
        TIMER->control = 0;
    write_cp0(CONFIG, read_cp0(CONFIG) | CONFIG_HALT);
    TIMER->control = TIMER_COUNTS | TIMER_INTERRUPTS;
    serve_devices();
}

static void switch_to(struct task *task)
{
    current = task;
    PROTECTION->address = (unsigned)stacks[task - tasks].guard;
}

static void schedule(void)
{
    struct task *next;

    while (!(next = first_task(READY, current - tasks + 1)))
        idle();
    switch_to(next);
}

static void serve_call(enum call call, unsigned argument)
{
    switch (call) {
    case PRINT:
        print((const char *)argument);
        break;
    case SLEEP:
        current->wake_at = ticks + argument;
        current->state = SLEEPING;
        break;
    case READ_KEY:
        UART->interrupts = UART_RECEIVED;
        current->state = READING;
        break;
    case END_TASK:
        current->state = ENDED;
        break;
    case POWER_OFF:
        print("kernel: goodbye\n");
        __asm__ volatile("move $4, $0; break 1023"); /* the emulator exits with the status in $a0 */
    }
}

static void end_faulty_task(const char *fault)
{
    print("kernel: ");
    print(current->name);
    print(fault);
    current->state = ENDED;
}

void handle_exception(void)
{
    enum exception cause = read_cp0(CAUSE) >> 2 & 31;

    if (cause == INTERRUPT) {
        serve_devices();
    } else if (cause == SYSTEM_CALL) {
        current->context.pc += 4;
        serve_call(current->context.registers[A0], current->context.registers[A1]);
    } else if (cause == PROTECTED_LOAD || cause == PROTECTED_STORE) {
        end_faulty_task(" hit its stack guard, and is ended\n");
    } else {
        end_faulty_task(" crashed, and is ended\n");
    }
    if (cause == INTERRUPT || current->state != READY)
        schedule();
}

static void copy(unsigned *to, const unsigned *end, const unsigned *from)
{
    while (to < end)
        *to++ = *from++;
}

/* Until this has run, no variable has its value. */
void set_up_memory(void)
{
    extern unsigned data_start[], data_end[], data_in_rom[], bss_start[], bss_end[];
    extern unsigned user_start[], user_end[], user_in_rom[];

    copy(data_start, data_end, data_in_rom);
    copy(user_start, user_end, user_in_rom);
    for (unsigned *word = bss_start; word < bss_end; word++)
        *word = 0;
}

/* When this returns, start.S enters the first task as if from an exception. */
int main(void)
{
    print("kernel: starting four tasks\n");
    for (unsigned n = 0; n < TASKS; n++) {
        tasks[n].context.pc = (unsigned)tasks[n].entry;
        tasks[n].context.registers[SP] = (unsigned)(stacks[n].room + STACK_BYTES - 16);
    }
    switch_to(&tasks[0]);

    PROTECTION->mask = -GUARD_BYTES;
    PROTECTION->control = WATCH_USER | WATCH_LOADS | WATCH_STORES;
    PROTECTION->status = PROTECTION_ON;

    TIMER->period = TICK_MICROSECONDS;
    TIMER->control = TIMER_COUNTS | TIMER_INTERRUPTS;
    write_cp0(STATUS, STATUS_BEV | STATUS_INT0 | STATUS_INT1 | STATUS_KUP | STATUS_IEP);
    return 0;
}
