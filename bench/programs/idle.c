/* Idles for as many 100 Hz ticks as there are rounds, then prints how often the idle loop went round. */
#include "kernel.h"

#ifdef BENCH_HOST
u32 run_round(u32 seed) { return seed; } /* The handler ends the run, and the section checks the counts. */
#else
extern volatile const u32 rounds;
static volatile u32 ticks, loops;

Frame *on_exception(Frame *frame) {
  TIMER->expired = 1;
  if (++ticks != rounds) return frame;
  for (int shift = 28; shift >= 0; shift -= 4) UART[UART_DATA] = "0123456789abcdef"[loops >> shift & 15];
  leave(0);
}

/* eCos's idle thread passes its count to a hook that does nothing. */
__attribute__((noipa)) void idle_action(u32 count) {}

u32 run_round(u32 seed) {
  start_timer(100);
  for (;;) {
    if (COUNTING) idle_action(++loops);
  }
}
#endif
