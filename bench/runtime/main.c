/* Rounds cycle through a few seeds, so a run of any length can be checked against a short table. */
#include "bench.h"

#define SEEDS 8

static u32 seed(u32 index) { return 0x2545F491u * (index + 1); }

#ifdef BENCH_HOST
#include <stdio.h>

int main(void) {
  for (u32 index = 0; index < SEEDS; index++) printf("%#xu,", run_round(seed(index)));
  return 0;
}
#else
/* What the host's build printed. */
static const u32 expected[SEEDS] = {EXPECTED};

/* 0 runs for ever. It is data, so that the code is the same at every length. */
volatile const u32 rounds = ROUNDS;

/* Each is written once in a long while, for a watchpoint to find far back. */
volatile u32 last_round, milestones[1024];

void start_tick(void), check_ticks(void);

int main(void) {
#ifdef TICK_HZ
  start_tick();
#endif
  for (u32 round = 0; rounds == 0 || round < rounds; round++) {
    milestones[round % COUNT(milestones)] = last_round = round;
    if (run_round(seed(round % SEEDS)) != expected[round % SEEDS]) return 1;
  }
#ifdef TICK_HZ
  check_ticks();
#endif
  return 0;
}
#endif
