/* The kernel of kernel.h, with the names and the shapes of RTEMS's structures. -DVERSION is 410, 411 or 500. */
#include "kernel.h"

#ifndef VERSION
#define VERSION 500
#endif

typedef struct {
    struct { void *next, *previous; } Node;
    unsigned id;
    union { const char *name_p; unsigned name_u32; } name;
} Objects_Control;

typedef struct {
    unsigned s0, s1, s2, s3, s4, s5, s6, s7, sp, fp, ra, c0_sr, c0_epc;
} Context_Control;

typedef struct {
    Objects_Control Object;
#if VERSION >= 500
    struct { struct { void *heads, *owner; const char *name; } Queue; } Join_queue;
    unsigned current_state;
    struct { void *Node[4]; unsigned long long priority; } Real_priority;
#else
    unsigned current_state, current_priority, real_priority;
#endif
    struct { void *entry; struct { unsigned size; void *area; } Initial_stack; } Start;
    Context_Control Registers;
} Thread_Control;

typedef struct {
    unsigned maximum_id;
#if VERSION < 500
    unsigned short maximum;
    _Bool is_string;
#endif
    Objects_Control **local_table;
} Objects_Information;

enum {
    SYSTEM_STATE_BEFORE_INITIALIZATION,
    SYSTEM_STATE_BEFORE_MULTITASKING,
#if VERSION == 410
    SYSTEM_STATE_BEGIN_MULTITASKING,
#endif
    SYSTEM_STATE_UP,
} _System_state_Current;

#if VERSION == 410
Thread_Control *_Thread_Executing;
#else
typedef struct { unsigned isr_nest_level; Thread_Control *executing, *heir; } Per_CPU_Control;
struct { Per_CPU_Control per_cpu; } _Per_CPU_Information[1];
#define _Thread_Executing _Per_CPU_Information[0].per_cpu.executing
#endif

#if VERSION >= 500
enum { FIRST_SLOT = 0, SEMAPHORE = 2, DORMANT = 0x80000000 };
BOOT_STACK(_ISR_Stack_area_begin, _ISR_Stack_area_end);
#else
enum { FIRST_SLOT = 1, SEMAPHORE = 0x200, DORMANT = 1 };
BOOT_STACK(_stack_limit, _stack_init);
#endif

Thread_Control threads[TASKS];
Objects_Control *slots[FIRST_SLOT + TASKS];
Objects_Information information = {
    .maximum_id = 0x0a010000 + TASKS,
#if VERSION < 500
    .maximum = TASKS,
#endif
    .local_table = slots,
};
Objects_Information *classic[2] = {0, &information};
Objects_Information **_Objects_Information_table[VERSION == 410 ? 5 : 4] = {0, 0, classic};

void _CPU_Context_switch(Context_Control *from, Context_Control *to);
__asm__(".pushsection .text; .globl _CPU_Context_switch; .ent _CPU_Context_switch; _CPU_Context_switch:\n"
        ".irp n, 0,1,2,3,4,5,6,7; sw $s\\n, 4 * \\n($a0); .endr\n"
        "sw $sp, 32($a0); sw $fp, 36($a0); sw $ra, 40($a0); mfc0 $t0, $12; sw $t0, 44($a0)\n"
        "lw $ra, 40($a1); lw $sp, 32($a1); lw $fp, 36($a1)\n"
        ".irp n, 0,1,2,3,4,5,6,7; lw $s\\n, 4 * \\n($a1); .endr\n"
        "jr $ra; .end _CPU_Context_switch; .popsection");

void _Thread_Handler(void)
{
    run_task();
}

static void create_task(int n, const char *name, int priority, unsigned *stack, unsigned size)
{
    Thread_Control *thread = &threads[n];

    thread->Object.id = 0x0a010001 + n;
    thread->Object.name.name_u32 = name[0] << 24 | name[1] << 16 | name[2] << 8 | (name[3] ? name[3] : ' ');
#if VERSION >= 500
    thread->Real_priority.priority = priority << 1;
#else
    thread->current_priority = priority;
#endif
    thread->Start.Initial_stack.area = stack;
    thread->Start.Initial_stack.size = size;
    thread->Registers.sp = (unsigned)stack + size - 16;
    thread->Registers.ra = (unsigned)_Thread_Handler;
    slots[FIRST_SLOT + n] = &thread->Object;
}

static void set_state(int n, enum state state)
{
    threads[n].current_state = state == READY ? 0 : state == WAITING ? SEMAPHORE : DORMANT;
}

static int is_ready(int n)
{
    return threads[n].current_state == 0;
}

/* The variable changes before the stack pointer. */
static void switch_task(int from, int to)
{
    _Thread_Executing = &threads[to];
    _CPU_Context_switch(&threads[from].Registers, &threads[to].Registers);
}

static void start_scheduler(void)
{
    static Context_Control boot;

    _System_state_Current = SYSTEM_STATE_UP;
    _Thread_Executing = &threads[ONE];
    _CPU_Context_switch(&boot, &threads[ONE].Registers);
}
