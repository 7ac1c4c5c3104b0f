/* The kernel of kernel.h, with the names and the shapes of eCos's structures. Anonymous members stand for base classes. */
#include "kernel.h"

typedef struct {
    unsigned d[32], hi, lo, vector, sr, pc, padding;
} HAL_SavedRegisters;

struct Cyg_Thread {
    struct { unsigned stack_base, stack_size, stack_limit; HAL_SavedRegisters *stack_ptr; };
    struct { struct { void *next, *prev; int priority; }; };
    unsigned state;
    unsigned short unique_id;
    enum { NONE, WAIT_REASON, DELAY } sleep_reason;
    const char *name;
    struct Cyg_Thread *list_next;
} threads[TASKS];

struct Cyg_Thread *current_thread[1] __asm__("_ZN18Cyg_Scheduler_Base14current_threadE");
struct Cyg_Thread *thread_list __asm__("_ZN10Cyg_Thread11thread_listE");
BOOT_STACK(cyg_interrupt_stack_base, cyg_interrupt_stack);

void hal_thread_switch_context(HAL_SavedRegisters **to, HAL_SavedRegisters **from);
__asm__(".pushsection .text; .globl hal_thread_switch_context; .ent hal_thread_switch_context\n"
        "hal_thread_switch_context: move $t0, $sp; addiu $sp, $sp, -152\n"
        ".irp n, " SAVED "; sw $\\n, 4 * \\n($sp); .endr\n"
        "sw $t0, 116($sp); sw $ra, 144($sp); mfc0 $t0, $12; sw $t0, 140($sp); sw $sp, 0($a1)\n"
        "lw $sp, 0($a0)\n"
        ".irp n, " SAVED ",29; lw $\\n, 4 * \\n($sp); .endr\n"
        "jr $ra; .end hal_thread_switch_context; .popsection");

void thread_entry(void)
{
    current_thread[0] = &threads[running];
    run_task();
}

static void create_task(int n, const char *name, int priority, unsigned *stack, unsigned size)
{
    struct Cyg_Thread *thread = &threads[n];
    HAL_SavedRegisters *frame = (HAL_SavedRegisters *)((char *)stack + size - 16) - 1;

    frame->d[29] = (unsigned)(frame + 1);
    frame->d[31] = frame->pc = (unsigned)thread_entry;
    thread->stack_base = (unsigned)stack;
    thread->stack_size = size;
    thread->stack_ptr = frame;
    thread->priority = priority;
    thread->unique_id = n + 1;
    thread->name = name;
    thread->list_next = threads;
    threads[n ? n - 1 : 0].list_next = thread;
    thread_list = thread;
    current_thread[0] = threads;
}

static void set_state(int n, enum state state)
{
    threads[n].state = state == READY ? 0 : state == WAITING ? 1 : 4;
}

static int is_ready(int n)
{
    return threads[n].state == 0;
}

/* The variable changes after the stack pointer. */
static void switch_task(int from, int to)
{
    hal_thread_switch_context(&threads[to].stack_ptr, &threads[from].stack_ptr);
    current_thread[0] = &threads[from];
}

static void start_scheduler(void)
{
    HAL_SavedRegisters *boot;

    hal_thread_switch_context(&threads[ONE].stack_ptr, &boot);
}
