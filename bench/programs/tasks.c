/* Four tasks work on a shared value in turn, and yield by `syscall` from inside their calls. */
#include "kernel.h"

#define TASKS 4

static u32 stacks[TASKS][4096] __attribute__((aligned(16)));
static u32 running;
static volatile u32 shared;

static void worker(void);

/* Task 0 is the caller of run_round. The others start afresh in each round. */
#ifdef BENCH_HOST
#include <ucontext.h>

static ucontext_t contexts[TASKS];

static void create_tasks(void) {
  for (int task = 1; task < TASKS; task++) {
    getcontext(&contexts[task]);
    contexts[task].uc_stack = (stack_t){.ss_sp = stacks[task], .ss_size = sizeof stacks[task]};
    makecontext(&contexts[task], worker, 0);
  }
}

static void yield(void) {
  u32 from = running;
  running = (running + 1) % TASKS;
  swapcontext(&contexts[from], &contexts[running]);
}
#else
enum { CAUSE_CODE = 0x7C, SYSCALL = 8 << 2 };

static Frame *frames[TASKS];

static void create_tasks(void) {
  if (!frames[0]) install_handler();
  set_status(STATUS_ENABLE);
  for (int task = 1; task < TASKS; task++) frames[task] = NULL;
}

Frame *on_exception(Frame *frame) {
  ASSERT((get_cause() & CAUSE_CODE) == SYSCALL);
  frame->pc += 4;
  frames[running] = frame;
  running = (running + 1) % TASKS;
  if (!frames[running]) {
    Frame *first = frames[running] = (Frame *)&stacks[running][COUNT(stacks[0]) - 4] - 1;
    first->pc = (u32)worker;
    first->status = frame->status;
  }
  return frames[running];
}

static NOINLINE void yield(void) { __asm__ volatile("syscall" : : : "memory"); }
#endif

static NOINLINE u32 take_turn(u32 state) {
  for (u32 n = 2 + state % 8; n > 0; n--) shared = mix(shared, next_random(&state));
  yield();
  return state + (shared & 1);
}

static void worker(void) {
  for (u32 state = shared + running;;) state = take_turn(state);
}

u32 run_round(u32 seed) {
  shared = seed;
  create_tasks();
  for (int turn = 0; turn < 1000; turn++) seed = take_turn(seed);
  return mix(seed, shared);
}
