/* Work is queued for a handler, which a software interrupt then runs, as a driver defers work. */
#include "kernel.h"

static volatile u32 ring[8], head, tail, total;

static void drain(void) {
  while (tail != head) total = mix(total, ring[tail++ % COUNT(ring)]);
}

#ifdef BENCH_HOST
static void install_handler(void) {}
static void raise_interrupt(void) { drain(); }
#else
Frame *on_exception(Frame *frame) {
  ASSERT(get_cause() & SOFTWARE_INTERRUPT);
  set_cause(0);
  drain();
  return frame;
}

static void raise_interrupt(void) { set_cause(SOFTWARE_INTERRUPT); }
#endif

static NOINLINE u32 submit(u32 value) {
  ring[head % COUNT(ring)] = value;
  head++;
  raise_interrupt();
  while (tail != head) continue;
  return total;
}

static NOINLINE u32 prepare(u32 state) {
  u32 sum = 0;
  for (u32 n = 2 + state % 8; n > 0; n--) sum = mix(sum, next_random(&state));
  return submit(sum) ^ state;
}

u32 run_round(u32 seed) {
  u32 sum = total = 0;
  if (head == 0) install_handler();
  set_status(SOFTWARE_INTERRUPT | STATUS_ENABLE);
  for (int i = 0; i < 4000; i++) sum = mix(sum, prepare(next_random(&seed)));
  return sum;
}
