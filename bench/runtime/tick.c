/* A periodic interrupt beside any program. */
#include "kernel.h"

static volatile u32 ticks;

Frame *on_exception(Frame *frame) {
  TIMER->expired = 1;
  ticks++;
  return frame;
}

static u64 started;

static u64 now(void) { return (u64)TIMER->time_high << 32 | TIMER->time_low; }

void start_tick(void) {
  start_timer(TICK_HZ);
  started = now();
}

/* No tick was lost or taken twice. The last may have come after the mask. */
void check_ticks(void) {
  mask_interrupts();
  u32 due = (now() - started) / (CLOCK_HZ / TICK_HZ);
  ASSERT(due - ticks + 1 <= 2);
}
